import numpy as np
import pytest
from scipy import interpolate, special

from vodbed.models.numerics import cubic_spline, exprel


def test_exprel_is_scipys():
    x = np.array([0, 1e-300, -1e-300, -1e-17, -1e-9, 1e-9, -0.5, 3, -40, -1e6, -np.inf])
    assert exprel(x) == pytest.approx(special.exprel(x), rel=1e-15, abs=0)
    assert exprel(0.0) == 1


@pytest.mark.parametrize("count", [4, 5, 256])
@pytest.mark.parametrize("reach", [1e-6, 1.0, 15.0])
def test_a_spline_and_its_integral_are_scipys(count, reach):
    random = np.random.default_rng(count)
    knots, values = np.expm1(np.linspace(0, reach, count)), 1 + random.random(count)
    between = random.uniform(knots[:-1], knots[1:])
    x = np.array([[*knots, *between, -1e-3 * knots[1], knots[-1] * 1.0001]] * 2)
    ours, theirs = cubic_spline(knots, values), interpolate.CubicSpline(knots, values)
    assert ours(x) == pytest.approx(theirs(x), rel=1e-9)
    assert ours.antiderivative()(x) == pytest.approx(theirs.antiderivative()(x), rel=1e-9)
