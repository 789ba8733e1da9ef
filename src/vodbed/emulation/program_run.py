"""Inside the sandbox: runs the experiment's programs beside one scheme, each at its time."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

from vodbed.domain.program import Program
from vodbed.emulation.sandbox_messages import NodeReports, ProgramEnding, SchemeJobs, output_name
from vodbed.network import hosts
from vodbed.network.host_program import HostProgram, stop
from vodbed.network.network import Network
from vodbed.nodes.timing import Clock
from vodbed.system.children import Children
from vodbed.system.namespaces import inside, set_sysctls

_LISTEN_S = 0.5  # for servers to open their sockets, beyond the margin before time 0
_QUIET_S = 0.25  # longer than TCP's shortest time-out


class ProgramRun:
    def __init__(self, children: Children, network: Network, scheme_jobs: SchemeJobs) -> None:
        """Starts the programs that have no time."""
        self._late_s = 0.0
        self._children, self._network = children, network
        self._jobs, self._folder = scheme_jobs.programs, scheme_jobs.folder
        self._timing = scheme_jobs.proxies[0].timing
        self._started: dict[Program, HostProgram | OSError] = {}
        self._over = threading.Event()
        self._timetable: threading.Thread | None = None
        self._prepare_hosts()
        for program in self._jobs.programs:
            if program.time is None:
                self._start(program)
        if self._started:
            children.sleep_until(time.monotonic() + _LISTEN_S)

    def begin(self, epoch: float) -> None:
        """Each other program starts as the video of its time is sent on its host's link."""
        timing, clients = self._timing, {lan.b for lan in self._network.topology.lans}
        due = {}
        for program in self._jobs.programs:
            if program.time is not None:
                hop = timing.lan if program.host in clients else timing.wan
                due[program] = Clock(epoch + hop.send, timing.speedup).wall(program.time)
        self._timetable = threading.Thread(target=self._start_on_time, args=(due,), daemon=True)
        self._timetable.start()

    def finish(self, reports: NodeReports, packets: Callable[[], object]) -> None:
        """Ends what still runs, and waits until `packets`, a count of the links', stands still."""
        self._over.set()
        if self._timetable:
            self._timetable.join()
        if self._started:
            stop(each for each in self._started.values() if isinstance(each, HostProgram))
            self._wait_for_quiet(packets)
            reports.late_s["starting the programs"] = self._late_s
        reports.programs = [self._ending(program) for program in self._jobs.programs]

    def _prepare_hosts(self) -> None:
        network, programs, user = self._network, self._jobs.programs, self._jobs.user
        involved = {host for program in programs for host in (program.host, *program.peers)}
        hosts.introduce_proxies(network.net, network.wiring, among=involved)
        for host in involved:
            with inside(network.pid(host)):
                # Or TCP would start from what it learnt beside the scheme before.
                set_sysctls({"ipv4/tcp_no_metrics_save": 1})
                if user:
                    set_sysctls({"ipv4/ping_group_range": f"{user.group} {user.group}"})

    def _start_on_time(self, due: dict[Program, float]) -> None:
        for program, wall in sorted(due.items(), key=lambda item: item[1]):
            if self._over.wait(max(wall - time.monotonic(), 0)):
                return
            self._start(program)
            self._late_s = max(self._late_s, time.monotonic() - wall)

    def _start(self, program: Program) -> None:
        host, output = self._network.pid(program.host), self._folder / output_name(program)
        try:
            self._started[program] = HostProgram(
                host, program.command, output, program.folder, self._jobs.user
            )
        except OSError as error:
            self._started[program] = error

    def _wait_for_quiet(self, packets: Callable[[], object]) -> None:
        """The kernel sends what a killed program had written, until the far end resets it."""
        hops = self._timing.wan, self._timing.lan
        deadline = time.monotonic() + 3 * max(hop.overdue for hop in hops)
        before = None
        while before != (before := packets()) and time.monotonic() < deadline:
            self._children.sleep_until(time.monotonic() + _QUIET_S + self._jobs.round_trip)

    def _ending(self, program: Program) -> ProgramEnding:
        started = self._started.get(program)
        if started is None:
            return ProgramEnding("not started")
        if isinstance(started, OSError):
            return ProgramEnding("failed", failure=f"could not be started: {started}")
        if failure := started.failure():
            return ProgramEnding("failed", started.status, failure)
        return ProgramEnding("stopped" if started.status is None else "finished", started.status)
