"""The little that planning needs of SciPy, which takes longer to import than most plans to make.

The tests hold each to SciPy's own.
"""

from __future__ import annotations

import numpy as np

from vodbed.models.rates import Floats, Values


def exprel(x: Values) -> Floats:
    """(eˣ − 1) / x, which is 1 at 0."""
    at_zero = np.equal(x, 0)
    return np.expm1(x) / (x + at_zero) + at_zero


class PiecewisePolynomial:
    """`coefficients` has a row for each power, the highest first, and a column for each piece."""

    def __init__(self, knots: Floats, coefficients: Floats) -> None:
        self._knots = knots
        self._coefficients = coefficients

    def __call__(self, x: Floats) -> Floats:
        """The first and last pieces go on beyond the knots."""
        piece = self._knots[1:-1].searchsorted(x, side="right")
        into = x - self._knots.take(piece)
        value, *lower = self._coefficients.take(piece, axis=1)
        for coefficient in lower:
            value *= into
            value += coefficient
        return value

    def antiderivative(self) -> PiecewisePolynomial:
        """The one that is 0 at the first knot."""
        powers = np.arange(len(self._coefficients), 0, -1)[:, None]
        raised = self._coefficients / powers
        areas = (raised * np.diff(self._knots) ** powers).sum(axis=0)
        before = np.append(0.0, areas[:-1].cumsum())
        return PiecewisePolynomial(self._knots, np.vstack([raised, before]))


def cubic_spline(knots: Floats, values: Floats) -> PiecewisePolynomial:
    """Through four or more points. The first two pieces are one cubic, and so are the last two."""
    widths = np.diff(knots)
    chords = np.diff(values) / widths

    def end(outer: int, inner: int) -> tuple[float, float, float]:
        """The equation at one end: the weights of its slope and its neighbour's, and their sum."""
        near, far = widths[outer], widths[inner]
        total = (3 * near + 2 * far) * far * chords[outer] + near**2 * chords[inner]
        return far, near + far, total / (near + far)

    first, last = end(0, 1), end(-1, -2)
    left, right = widths[:-1], widths[1:]
    slopes = _solve_tridiagonal(
        below=np.hstack([0.0, right, last[1]]),
        diagonal=np.hstack([first[0], 2 * (left + right), last[0]]),
        above=np.hstack([first[1], left, 0.0]),
        sums=np.hstack([first[2], 3 * (right * chords[:-1] + left * chords[1:]), last[2]]),
    )
    bend = (slopes[:-1] + slopes[1:] - 2 * chords) / widths
    square = (chords - slopes[:-1]) / widths - bend
    return PiecewisePolynomial(knots, np.stack([bend / widths, square, slopes[:-1], values[:-1]]))


def _solve_tridiagonal(below: Floats, diagonal: Floats, above: Floats, sums: Floats) -> Floats:
    """Thomas's algorithm."""
    ratio = value = 0.0
    reduced = []
    rows = zip(below.tolist(), diagonal.tolist(), above.tolist(), sums.tolist(), strict=True)
    for before, own, after, total in rows:
        pivot = own - before * ratio
        ratio, value = after / pivot, (total - before * value) / pivot
        reduced.append((ratio, value))
    solution = [0.0]
    for ratio, value in reversed(reduced):
        solution.append(value - ratio * solution[-1])
    return np.array(solution[:0:-1])
