"""Which proxies receive which positions of the origin's multicasts."""

import numpy as np

from vodbed.simulation.trace import Floats, Integers, Rows, rows_of


def members_of(origin: Rows, joins: Rows) -> Rows:
    """By `stream`, which is now a row of `origin`. A proxy that comes back is listed again."""
    # A multicast that sent nothing has no row, and gets no members.
    ends = np.zeros(max(origin["id"].max(initial=0), joins["stream"].max(initial=0)) + 1)
    ends[origin["id"]] = origin["end"]
    end = np.minimum(joins["end"], ends[joins["stream"]])
    real = (joins["start"] < end) & np.isin(joins["stream"], origin["id"])
    proxies = int(joins["proxy"].max(initial=0)) + 1
    pair = joins["stream"].astype(np.int64) * proxies + joins["proxy"]
    pair, start, end = united(pair[real], joins["start"][real], end[real])
    row = np.searchsorted(origin["id"], pair // proxies).astype(np.int32)
    return rows_of(start=start, end=end, stream=row, proxy=(pair % proxies).astype(np.int32))


def united(group: Integers, start: Floats, end: Floats) -> tuple[Integers, Floats, Floats]:
    """Each group's ranges, with those that overlap or touch made one. They come by group."""
    starts, end = _sorted_pairs(group, start), _sorted_pairs(group, end).imag
    group, start = starts.real.astype(np.int64), starts.imag
    # With starts and ends sorted apart, a gap is where a start is beyond the end before it.
    is_first = np.ones(len(group), bool)
    is_first[1:] = (group[1:] != group[:-1]) | (start[1:] > end[:-1])
    return group[is_first], start[is_first], end[np.roll(is_first, -1)]


def audience_stretches(members: Rows) -> tuple[Integers, Floats, Floats, Integers]:
    """(stream, start, end, members) of each stretch in which some receive and none come or go."""
    stream = np.tile(members["stream"].astype(np.int64), 2)
    position = np.concatenate([members["start"], members["end"]])
    order = (stream + 1j * position).argsort(kind="stable")
    stream, position = stream[order], position[order]
    # Each stream's comings and goings add up to nothing, so one running sum serves them all.
    count = np.repeat([1, -1], len(members))[order].cumsum()[:-1]
    real = (count > 0) & (position[:-1] < position[1:])
    return stream[:-1][real], position[:-1][real], position[1:][real], count[real]


def _sorted_pairs(first: Integers, second: Floats) -> Rows:
    """Complex numbers sort by their real part and then by the other, far quicker than `lexsort`."""
    return np.sort(first + 1j * second, kind="stable")
