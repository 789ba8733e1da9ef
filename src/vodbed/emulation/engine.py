"""Runs a plan's schemes, one after another, on one emulated network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from vodbed.domain.experiment import Experiment
from vodbed.domain.plan import Fault, Folders, Outcome, Outcomes, Plan, Progress
from vodbed.emulation import jobs, validity
from vodbed.emulation.expected_traffic import expect_traffic
from vodbed.emulation.http.jobs import nginx_jobs, over_tcp, with_room_for_bursts
from vodbed.emulation.http.measures import measure_http
from vodbed.emulation.live_measures import measure_live
from vodbed.emulation.measures import SchemeContext, measure
from vodbed.emulation.packet_load import PacketLoad, packet_load_of
from vodbed.emulation.sandbox_client import SandboxClient, open_sandbox
from vodbed.emulation.speedup import SPEEDUPS, choose_speedup, congested_links
from vodbed.planning.server import uses_nginx
from vodbed.simulation.engine import simulate_scheme
from vodbed.video.library import prepare

_MOST_ATTEMPTS = 4
_SET_UP_SHARE = 0.05  # of the progress bar


def emulate(plan: Plan, folders: Folders, progress: Progress) -> Outcomes:
    """Captures go in each label's folder. Closing the generator ends the sandbox."""
    encoded = prepare(
        plan.experiment.videos, lambda what, done: progress(what, done * _SET_UP_SHARE)
    )
    expected = [expect_traffic(plan, scheme) for scheme in plan.schemes]
    plan, unreached = _without_late_events(plan, max(each.ends_at for each in expected))
    experiment = plan.experiment
    packet_loads = [packet_load_of(experiment, each) for each in expected]
    speedup = choose_speedup(experiment, packet_loads)
    progress("building the network", _SET_UP_SHARE)
    with open_sandbox() as sandbox:
        network_spec = jobs.network_spec(plan, packet_loads, speedup)
        sandbox.build(with_room_for_bursts(network_spec, plan, speedup))
        retries = _SpeedupRetries(experiment, sandbox, speedup)
        share = (1 - _SET_UP_SHARE) / len(plan.schemes)
        for index, (scheme, expected_traffic) in enumerate(
            zip(plan.schemes, expected, strict=True)
        ):

            def advance(what: str, done: float, index: int = index) -> None:
                progress(what, _SET_UP_SHARE + share * (index + done))

            simulated = simulate_scheme(plan, scheme, expected_traffic.trace)
            folder = folders[scheme.label].resolve()
            simulated.notes += sandbox.built.notes
            if unreached:
                simulated.notes.append(
                    f"Link events after the last stream were left out: {unreached}."
                )
            context = SchemeContext(
                plan, scheme, expected_traffic, simulated, encoded, sandbox.built, folder
            )
            yield retries.play(context, packet_loads[index], advance)


def _without_late_events(plan: Plan, ends_at: float) -> tuple[Plan, int]:
    """A cut that never comes must not excuse loss.

    A link that is cut or limited may still hold video back at the end, so its events stay.
    """
    topology = plan.experiment.topology
    changed = {event.link.id for event in topology.events if event.time <= ends_at}
    changed |= {link.id for link in topology.links + topology.lans if link.down.capacity}
    events = tuple(
        event
        for event in topology.events
        if event.time <= ends_at or (event.working and event.link.id in changed)
    )
    experiment = replace(plan.experiment, topology=replace(topology, events=events))
    return replace(plan, experiment=experiment), len(topology.events) - len(events)


@dataclass
class _SpeedupRetries:
    """With `speedup: auto`, an overloaded attempt is thrown away, and the run slows down."""

    experiment: Experiment
    sandbox: SandboxClient
    speedup: float
    margin_factor: float = 1.0

    def play(self, context: SchemeContext, packet_load: PacketLoad, progress: Progress) -> Outcome:
        plan, scheme, expected_traffic = context.plan, context.scheme, context.expected_traffic
        slowdowns: list[str] = []
        by_nginx = uses_nginx(scheme.choice)
        while True:
            slower = self._slower(packet_load) if len(slowdowns) + 1 < _MOST_ATTEMPTS else None
            attempt = jobs.attempt(
                self.experiment, scheme, packet_load, self.speedup, self.margin_factor
            )
            if by_nginx:
                attempt = over_tcp(attempt, self.experiment, scheme)
            scheme_jobs = jobs.scheme_jobs(
                plan, scheme, expected_traffic, attempt.timing, context.encoded, context.folder
            )
            if by_nginx:
                scheme_jobs = nginx_jobs(scheme_jobs, scheme, expected_traffic)
            again = ", again" if attempt.timing.live else f", again at speedup {self.speedup:g}"
            what = scheme.label + (again if slowdowns else "")
            node_reports = self.sandbox.play(
                replace(scheme_jobs, stop_if_late=bool(slower) and not attempt.has_cuts),
                partial(_relay, progress, what),
            )
            faults = list(validity.overload_faults(node_reports, attempt))
            if not (slower and _overloads(faults)):
                measured = measure_live if attempt.timing.live else measure
                outcome = (measure_http if by_nginx else measured)(context, attempt, node_reports)
                faults = outcome.faults
            if not (slower and _overloads(faults)):
                outcome.notes += slowdowns
                return outcome
            cause = _overloads(faults)[0].cause
            if attempt.timing.live:
                slowdowns.append(f"An attempt was thrown away and played again: {cause}.")
                continue
            slowdowns.append(f"Speedup {self.speedup:g} was too fast, so it was lowered: {cause}.")
            self.speedup, self.margin_factor = slower, self.margin_factor * 1.5

    def _slower(self, packet_load: PacketLoad) -> float | None:
        if self.experiment.emulation.speedup or self.experiment.programs:
            return None
        if self.experiment.emulation.live:  # it cannot slow down, but the pause may not recur
            return self.speedup
        # Slow motion would take away the congestion that the links were set to have.
        least = 1 if congested_links(self.experiment, packet_load, 1) else 0
        return next((each for each in SPEEDUPS if least <= each <= self.speedup / 2), None)


def _relay(progress: Progress, what: str, done: float, _epoch: float | None) -> None:
    progress(what, done)


def _overloads(faults: Sequence[Fault]) -> list[Fault]:
    return [fault for fault in faults if fault.overload]
