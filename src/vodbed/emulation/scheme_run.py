"""Takes one scheme from preload to its last viewer, watching every process on the way."""

from __future__ import annotations

import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping
from math import inf

from vodbed.capture import run_files
from vodbed.domain.errors import RunError
from vodbed.domain.topology import LinkEvent
from vodbed.emulation.processes import Processes
from vodbed.emulation.program_run import ProgramRun
from vodbed.emulation.sandbox_messages import NodeReports, SchemeJobs
from vodbed.network.network import Network
from vodbed.nodes.playback import Playback
from vodbed.nodes.timing import Clock
from vodbed.system.children import Children
from vodbed.system.pauses import Pause
from vodbed.system.pipe import Line, Parent, unpack

_PREPARE_S = 60
_ANSWER_S = 30  # a process that is silent for this long is taken to be frozen
_SLOW_ANSWER_S = 5  # and one that takes this long, beyond ten margins, will never catch up
_LEAST_NOTICE_S = 0.2  # for every node to hear of the epoch
_CHECK_EVERY_S = 1.0
_PROGRESS_EVERY_S = 0.25
_PRELOAD_STUCK_S = 30
_COUNTER_RACE = 4  # packets that an interface may have counted and the tap not yet seen


class SchemeRun:
    def __init__(
        self, children: Children, network: Network, processes: Processes, parent: Parent
    ) -> None:
        self._children = children
        self._network = network
        self._processes = processes
        self._parent = parent

    def play(self, scheme_jobs: SchemeJobs) -> NodeReports:
        timing = self._timing = scheme_jobs.proxies[0].timing  # the origin's has a shorter tick
        self._switching_pauses: list[Pause] = []
        node_reports = NodeReports()
        if self._network.shaping.restore():
            self._children.sleep_until(time.monotonic() + 1 + timing.margin)
        self._prepare(scheme_jobs, node_reports)

        self._network.shaping.reset()
        self._record({name: name for name in self._processes.taps}, scheme_jobs)
        packets, dropped = self._packets(), self._drops()
        programs = ProgramRun(self._children, self._network, scheme_jobs)
        epoch = time.monotonic() + max(timing.margin / 3, _LEAST_NOTICE_S)
        node_reports.epoch = epoch + time.time() - time.monotonic()
        for node in self._processes.nodes:
            node.order("start", epoch=epoch)
        programs.begin(epoch)
        node_reports.late_s = self._follow(scheme_jobs, epoch)
        self._collect(node_reports, epoch)
        programs.finish(node_reports, self._packets)
        in_flight = max(job.timing.wan.overdue for job in scheme_jobs.proxies)
        self._children.sleep_until(time.monotonic() + in_flight)

        overload = self._network.shaping.overload()
        node_reports.late_s["the link emulator"] = overload.late_s
        node_reports.shared_pauses += [
            _since(epoch, pauses) for pauses in (overload.pauses, self._switching_pauses)
        ]
        node_reports.dropped = (
            self._drops() - dropped + Counter({"the link emulator": overload.dropped})
        )
        counted = self._packets() - packets
        for name, tap in self._finish_recording().items():
            unseen = counted[name] - tap["packets"]
            node_reports.uncaptured[name] += max(tap["dropped"], unseen * (unseen > _COUNTER_RACE))
        return node_reports

    def _prepare(self, scheme_jobs: SchemeJobs, node_reports: NodeReports) -> None:
        processes = self._processes
        self._record({run_files.ORIGIN_CAPTURE: run_files.PRELOAD_CAPTURE}, scheme_jobs)
        processes.prepare(scheme_jobs)
        least, progress_at = inf, time.monotonic()
        while True:
            pongs = self._check()[1]
            if not (left := sum(pong["preloading"] for pong in pongs)):
                break
            if left < least:
                least, progress_at = left, time.monotonic()
            elif time.monotonic() > progress_at + _PRELOAD_STUCK_S:
                raise RunError("the prefixes do not reach the proxies: check the links' settings")
            self._parent.tell("progress", fraction=0.0)
            self._children.sleep_until(time.monotonic() + 0.02 + 0.005 * len(processes.nodes))
        if any(pong["preloaded_twice"] for pong in pongs):  # let any second copy pass
            self._children.sleep_until(time.monotonic() + self._timing.wan.retry)
        tap = self._finish_recording()[run_files.ORIGIN_CAPTURE]
        node_reports.uncaptured[run_files.PRELOAD_CAPTURE] = tap["dropped"]

    def _follow(self, scheme_jobs: SchemeJobs, epoch: float) -> dict[str, float]:
        """Waits until the nodes are done or out of time. Returns how late the network ran."""
        timing = self._timing
        ends = Clock(epoch + timing.lead, timing.speedup).wall(scheme_jobs.ends_at)
        events = self._events(epoch)
        check_at, events_late, switching_late = epoch, 0.0, 0.0
        out_of_time = ends + timing.give_up_after + _CHECK_EVERY_S
        out_of_time += timing.live.overtime if timing.live else 0
        while (now := time.monotonic()) < out_of_time:
            event_at = events[0][0] if events else inf
            if now >= event_at:
                done_at = self._network.shaping.apply(events.popleft()[1])
                events_late = max(events_late, done_at - event_at)
                continue
            if now >= ends or (now >= check_at and event_at > now + timing.margin):
                check_at = now + max(_CHECK_EVERY_S, 20 * timing.tick)
                controller, pongs = self._check()
                switching_late = max(switching_late, controller["late_s"])
                late = max(pong["late_s"] for pong in (controller, *pongs)) > timing.margin
                hopeless = time.monotonic() - now > _SLOW_ANSWER_S + 10 * timing.margin
                if (late and (hopeless or scheme_jobs.stop_if_late)) or (
                    now >= ends and not any(p["busy"] for p in pongs)
                ):
                    break
            self._parent.tell("progress", fraction=(now - epoch) / (ends - epoch), epoch=epoch)
            pause = max(ends - now, 0.05, timing.tick)
            pause = min(pause, _PROGRESS_EVERY_S)
            self._children.sleep_until(min(now + pause, event_at))
        return {"the link events": events_late, "the switch or its controller": switching_late}

    def _events(self, epoch: float) -> deque[tuple[float, list[LinkEvent]]]:
        """Grouped by when they happen: as the video of their time is being sent on their link."""
        topology, timing = self._network.topology, self._timing
        lans = {lan.id for lan in topology.lans}
        timed = defaultdict(list)
        for event in topology.events:
            hop = timing.lan if event.link.id in lans else timing.wan
            timed[Clock(epoch + hop.send, timing.speedup).wall(event.time)].append(event)
        return deque(sorted(timed.items()))

    def _check(self) -> tuple[Line, list[Line]]:
        """Every process must answer. Returns what the controller says, and what the nodes say."""
        everyone = [self._processes.recorder, self._network.controller, *self._processes.nodes]
        timeout = _ANSWER_S + 10 * self._timing.margin
        _, controller, *nodes = self._children.ask(everyone, "ping", "pong", timeout)
        self._switching_pauses += controller["pauses"]
        return controller, nodes

    def _collect(self, node_reports: NodeReports, epoch: float) -> None:
        reports = self._processes.finish()
        for name, report in zip(self._processes.names.values(), reports, strict=True):
            node_reports.late_s[name] = report["late_s"]
            node_reports.counts.update(report["counts"])
        count = len(self._network.topology.lans)
        origin, proxies, clients = reports[0], reports[1 : 1 + count], reports[1 + count :]
        node_reports.shared_pauses.append(_since(epoch, origin["pauses"]))
        for proxy, client in zip(proxies, clients, strict=True):
            node_reports.playbacks_by_proxy.append([Playback(*row) for row in client["playbacks"]])
            node_reports.own_pauses.append([_since(epoch, n["pauses"]) for n in (proxy, client)])
        if self._timing.live:
            node_reports.origin_log = unpack(origin["log"])
            node_reports.proxy_logs = [unpack(proxy["log"]) for proxy in proxies]

    def _record(self, files: Mapping[str, str], scheme_jobs: SchemeJobs) -> None:
        paths = {tap: str(scheme_jobs.folder / name) for tap, name in files.items()}
        self._processes.recorder.order("record", files=paths)
        self._children.expect([self._processes.recorder], "recording", _PREPARE_S)

    def _finish_recording(self) -> dict[str, dict[str, int]]:
        return self._children.ask([self._processes.recorder], "finish", "finished", _PREPARE_S)[0][
            "taps"
        ]

    def _packets(self) -> Counter[str]:
        taps = self._processes.taps
        counters = self._network.counters(list(taps.values()))
        return Counter({name: each.packets for name, each in zip(taps, counters, strict=True)})

    def _drops(self) -> Counter[str]:
        network = self._network
        drops = Counter({"the switch": network.switch.dropped() + network.trunk_drops()})
        for host, name in self._processes.names.items():
            drops[f"the sockets of {name}"] = network.socket_overflows(host)
        cut = {event.link.id for event in network.topology.events if not event.working}
        for cable in network.wiring.cables:
            if cable.link.id not in cut:
                place = f"the interfaces of {network.topology.describe(cable.link)}"
                drops[place] = sum(each.dropped for each in network.counters(cable.ends))
        return drops


def _since(epoch: float, pauses: Iterable[Pause]) -> list[Pause]:
    return [(start - epoch, end - epoch) for start, end in pauses if end > epoch]
