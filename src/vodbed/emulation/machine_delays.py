"""Finds the start-up delays and stalls that the machine may have made, and not the network.

Each process notes its own pauses. One pause longer than the margin makes a run invalid by itself.
Shorter ones can still add up, since a request and its video pass through several processes, and
through most of them more than once. So for each wait of each viewer, this adds up the pauses that
may have lengthened it.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from heapq import nlargest

from vodbed.domain.plan import Fault
from vodbed.emulation.sandbox_messages import NodeReports
from vodbed.nodes.timing import Timing
from vodbed.system.pauses import Pause

_PASSES = 4  # through one process: a request, an answer, a fetch or NACK, and the video


def held_up(processes: Sequence[Sequence[Pause]], start: float, end: float) -> float:
    """The most that these processes' pauses can have delayed anything between those times."""
    longest: list[Pause] = []
    for pauses in processes:
        first = bisect_right(pauses, start, key=lambda pause: pause[1])
        last = bisect_left(pauses, end, key=lambda pause: pause[0])
        within = ((max(a, start), min(b, end)) for a, b in pauses[first:last])
        longest += nlargest(_PASSES, within, key=lambda pause: pause[1] - pause[0])
    total, reached = 0.0, start
    for a, b in sorted(longest):  # processes that pause together cost that time once
        total += max(b - max(a, reached), 0.0)
        reached = max(reached, b)
    return total


def pause_faults(node_reports: NodeReports, timing: Timing, remedy: str) -> Iterator[Fault]:
    # A lead hides pauses up to the margin. Without one, the nodes' own ticks hide far less.
    harmless = 2 * timing.tick if timing.live else timing.margin
    # From a request, or from a loss, to the video that answers it.
    chain = timing.live.lag + timing.wan.retry if timing.live else timing.lead
    worst, doubtful = 0.0, 0
    for proxy, playbacks in enumerate(node_reports.playbacks_by_proxy):
        path = [*node_reports.shared_pauses, *node_reports.own_pauses[proxy]]
        for playback in playbacks:
            if playback.asked_at is not None and playback.start_delay is not None:
                asked_at = playback.asked_at
                worst = max(worst, held_up(path, asked_at, asked_at + playback.start_delay))
            for time, late_by, length in playback.stall_times:
                wall = timing.lead + time / timing.speedup
                held = held_up(path, wall - chain, wall + length / timing.speedup)
                doubtful += held > max(harmless, late_by / timing.speedup)
                if timing.live:
                    worst = max(worst, held)
    if worst > timing.margin:
        cause = (
            f"short pauses of the machine may have added {worst * 1e3:.0f} ms to a viewer's wait, "
            f"past the {timing.margin * 1e3:.0f} ms margin"
        )
        yield Fault(cause, remedy, overload=True)
    elif doubtful:
        cause = f"pauses of the machine were long enough to cause {doubtful} of the stalls"
        yield Fault(cause, remedy, overload=True)
