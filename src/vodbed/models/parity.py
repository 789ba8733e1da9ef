"""What row and column parity costs, and how much loss it leaves. docs/fec.md derives these."""

from math import comb

import numpy as np
from numpy.typing import ArrayLike

from vodbed.domain.fec import Fec
from vodbed.domain.wire import CHUNK_TS_PACKETS
from vodbed.models.rates import Floats, Indices, Values


def overhead(fec: Fec) -> float:
    """Parity over video, in a long stream."""
    return 1 / fec.columns + 1 / fec.rows


def parity_packets(
    fec: Fec, first: ArrayLike, end: ArrayLike, since: ArrayLike, until: ArrayLike
) -> Indices:
    """Those sent beside the TS packets [since, until) of a stream that carries [first, end)."""
    first, end = np.asarray(first), np.asarray(end)
    first_chunk = first // CHUNK_TS_PACKETS
    length = -(-end // CHUNK_TS_PACKETS) - first_chunk
    total = -(-length // fec.columns) + fec.columns * -(-length // fec.size) * (length >= fec.size)

    def before(ts_packet: Indices) -> Indices:
        sent = ts_packet // CHUNK_TS_PACKETS - first_chunk
        so_far = sent // fec.columns + fec.columns * (sent // fec.size)
        return np.where(ts_packet < end, so_far, total)

    return before(np.asarray(until)) - before(np.asarray(since))


def residual_loss(fec: Fec, loss: Values) -> Floats:
    """The share of video still lost, if each packet of video or parity is lost independently.

    Take rows and columns as the vertices of a graph, and lost video packets as its edges. Decoding
    removes leaves whose parity arrived. So it reaches a lost packet exactly if what hangs from the
    packet's row, or from its column, is a tree all of whose parity arrived.
    """
    p = np.asarray(loss, float)
    by_row = _one_side(fec.rows, fec.columns, p)
    by_column = _one_side(fec.columns, fec.rows, p)
    by_both = sum(
        comb(fec.rows - 1, a - 1)
        * comb(fec.columns - 1, b - 1)
        * (_trees(a, b) * (a + b - 1) / (a * b))  # those with a given edge
        * p ** (a + b - 2)
        * (1 - p) ** (a * fec.columns + b * fec.rows - a * b + 1)
        for a in range(1, fec.rows + 1)
        for b in range(1, fec.columns + 1)
    )
    return np.asarray(p * np.maximum(1 - by_row - by_column + by_both, 0))


def repairs(fec: Fec | None, loss: Values) -> Floats:
    """Repair over video, for one receiver of a long stream. A lost repair is sent again."""
    return np.asarray((residual_loss(fec, loss) if fec else loss) / (1 - np.asarray(loss)))


def break_even_receivers(fec: Fec, loss: Values) -> Floats:
    """From how many receivers of a multicast the origin sends less with parity than without."""
    return np.asarray(overhead(fec) / (repairs(None, loss) - repairs(fec, loss)))


def _one_side(rows: int, columns: int, p: Floats) -> Values:
    """The chance that a tree, of a rows and b other columns, hangs from a lost packet's row."""
    return sum(
        comb(rows - 1, a - 1)
        * comb(columns - 1, b)
        * _trees(a, b)
        * p ** (a + b - 1)
        * (1 - p) ** (a * columns + b * rows - a * b)
        for a in range(1, rows + 1)
        for b in range(columns)
    )


def _trees(a: int, b: int) -> float:
    """Spanning trees of the complete bipartite graph on a and b vertices."""
    return float(a) ** (b - 1) * float(b) ** (a - 1)
