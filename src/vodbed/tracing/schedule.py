"""A link's packets in time order, a batch at a time, so that memory does not grow with them."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from vodbed.domain.video import TS_PACKET_BYTES
from vodbed.domain.wire import CHUNK_BYTES, CHUNK_TS_PACKETS
from vodbed.simulation.flows import Scenes
from vodbed.simulation.trace import Floats, Integers
from vodbed.tracing.links import TracedLink


class Batch(NamedTuple):
    """Packet i is of the link's stream `stream[i]`, and holds TS packets [first[i], end[i])."""

    time: Floats
    stream: Integers
    first: Integers
    end: Integers
    position: Floats  # of its first TS packet


def batches(link: TracedLink, scenes: Scenes, size: int) -> Iterator[Batch]:
    """Of about `size` packets. As in a run, a chunk is sent when its last TS packet is due."""
    offset, end_s, video, first_ts, end_ts = (
        np.ascontiguousarray(link.streams[name])
        for name in ("offset", "end_s", "video", "first", "end")
    )
    next_chunk, end_chunk = link.chunks

    def due(rows: Integers, chunk: Integers) -> Floats:
        position = scenes.position_of(video[rows], (chunk + 1) * CHUNK_BYTES)
        return offset[rows] + np.minimum(position, end_s[rows])

    every = np.arange(len(video))
    starts, ends = due(every, next_chunk), due(every, end_chunk - 1)
    by_start = np.argsort(starts, kind="stable")
    cuts = _cuts(starts, ends, end_chunk - next_chunk, size)
    begun = np.searchsorted(starts[by_start], cuts, "right").tolist()
    active, latest = every[:0], -inf
    for cut, before, now in zip(cuts.tolist(), [0, *begun], begun, strict=False):
        active = np.append(active[next_chunk[active] < end_chunk[active]], by_start[before:now])
        played = np.minimum(cut - offset[active], end_s[active])
        whole = (scenes.bytes_before(video[active], played) // CHUNK_BYTES).astype(np.int64)
        low, high = next_chunk[active], end_chunk[active]
        stop = np.where(ends[active] <= cut, high, whole.clip(low, high))
        counts = stop - low
        if not counts.any():
            continue
        next_chunk[active] = stop
        rows = np.repeat(active, counts)
        chunk = np.arange(len(rows)) + np.repeat(stop - counts.cumsum(), counts)
        sent = due(rows, chunk)
        order = np.argsort(sent, kind="stable")
        sent, rows, chunk = sent[order], rows[order], chunk[order]
        time = sum((delay.at(sent) for delay in link.delays), sent)
        # When a delay shrinks, no packet overtakes another.
        time = np.maximum.accumulate(np.maximum(time, latest))
        latest = time[-1]
        first = np.maximum(chunk * CHUNK_TS_PACKETS, first_ts[rows])
        end = np.minimum((chunk + 1) * CHUNK_TS_PACKETS, end_ts[rows])
        yield Batch(
            time, rows, first, end, scenes.position_of(video[rows], first * TS_PACKET_BYTES)
        )


def _cuts(starts: Floats, ends: Floats, packets: Integers, size: int) -> Floats:
    """Times with about `size` packets between them, if each stream kept to its mean rate."""
    if not len(starts):
        return starts
    ends = np.maximum(ends, starts + 1e-3)  # a stream may be a single packet
    rates = packets / (ends - starts)
    times = np.concatenate([starts, ends])
    order = np.argsort(times)
    rate = np.concatenate([rates, -rates])[order].cumsum().clip(0)
    sent = np.append(0, (rate[:-1] * np.diff(times[order])).cumsum())
    return np.append(np.interp(np.arange(size, sent[-1], size), sent, times[order]), inf)
