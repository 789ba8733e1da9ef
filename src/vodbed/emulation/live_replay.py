"""Runs the simulator on the times at which a live run decided, and adds what the WAN forced.

The result says what every capture should hold, to the byte. The scheme's streams still come from
the simulator alone, so a proxy that decides anything else is caught as in scheduled timing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from vodbed.domain.plan import Plan, SchemePlan
from vodbed.domain.records import Join, Record, Route, Stream, exact
from vodbed.nodes.live.log import OriginLog, ProxyLog, Reason
from vodbed.simulation.event_loop import Trace, simulate_trace

_ON_LAN = Route.UNICAST, Route.MULTICAST
_ADDED = "added_patch_s", "added_past_cut_s", "added_lan_s"


@dataclass(frozen=True)
class Replay:
    plan: Plan  # its requests have the times that the proxies gave them
    trace: Trace
    columns: dict[str, float]  # what live timing added to the scheme's own plan


def replay(plan: Plan, scheme: SchemePlan, origin: OriginLog, logs: Sequence[ProxyLog]) -> Replay:
    """A request that was never decided, in a run that was given up, keeps the time it had."""
    requests = plan.requests
    decided = {request: time for log in logs for request, time in log.requests.items()}
    times = requests["id"].map(decided).astype(float).fillna(requests["time"])
    requests = requests.assign(time=times.groupby(requests["proxy"]).cummax())
    asked = requests["id"].map(origin.requests).astype(float).fillna(requests["time"])
    asked = asked.groupby(requests["proxy"]).cummax().sort_values(kind="stable")
    in_order = replace(plan, requests=requests.loc[asked.index])
    planned = simulate_trace(in_order, scheme, asked.tolist())
    added = dict.fromkeys(_ADDED, 0.0)
    for stream in planned.origin:
        if stream.id in origin.stops:
            added["added_past_cut_s"] += origin.stops[stream.id] - stream.end
            stream.end = origin.stops[stream.id]
    records = [_as_sent(*each, added) for each in zip(planned.proxies, logs, strict=True)]
    columns = {name: round(seconds, 6) for name, seconds in added.items()}
    columns["sent_early_s"] = round(max(log.early_s for log in logs), 3)
    return Replay(replace(plan, requests=requests), Trace(planned.origin, records), columns)


def _as_sent(records: list[Record], log: ProxyLog, added: dict[str, float]) -> list[Record]:
    sent = []
    for record in records:
        if isinstance(record, Stream) and (moved := log.moved_ends.get(record.id)):
            record.end = max(exact(record.end + moved), record.start)
            added[_column(record)] += moved
        elif isinstance(record, Join):
            record.start = max(record.start, log.late_joins.get(record.stream.id, 0.0))
            for stream_id, planned, real in log.late_returns:
                if stream_id == record.stream.id and planned <= record.start < real:
                    record.start = real
            record.end = log.late_leaves.get((record.stream.id, record.end), record.end)
        sent.append(record)
    for reason, stream in log.added:
        column = "added_patch_s" if reason is Reason.LATE_JOIN else _column(stream)
        added[column] += stream.end - stream.start
        sent.append(stream)
    return sent


def _column(stream: Stream) -> str:
    return "added_lan_s" if stream.route in _ON_LAN else "added_past_cut_s"
