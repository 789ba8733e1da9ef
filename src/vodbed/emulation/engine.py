"""Runs a plan's schemes, one after another, on one emulated network."""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from vodbed.emulation import casting, verdict
from vodbed.emulation.demand import Demand, assess
from vodbed.emulation.estimate import SPEEDUPS, choose_speedup, congested_links
from vodbed.emulation.measures import Subject, measure
from vodbed.emulation.remote import RemoteStage, remote_stage
from vodbed.emulation.script import write_script
from vodbed.experiment import Experiment
from vodbed.plan import Fault, Outcome, Plan
from vodbed.simulation.engine import simulate_scheme
from vodbed.video.library import prepare

Progress = Callable[[str, float], None]

_MOST_ATTEMPTS = 4
_SET_UP_SHARE = 0.05  # of the progress bar


def emulate(
    plan: Plan, folders: Mapping[str, Path], progress: Progress
) -> Generator[Outcome, None, None]:
    """Captures go in each label's folder. Closing the generator ends the sandbox."""
    encoded = prepare(
        plan.experiment.videos, lambda what, done: progress(what, done * _SET_UP_SHARE)
    )
    scripts = [write_script(plan, scheme) for scheme in plan.schemes]
    plan, unreached = _without_late_events(plan, max(script.ends_at for script in scripts))
    experiment = plan.experiment
    demands = [assess(experiment, script) for script in scripts]
    speedup = choose_speedup(experiment, demands)
    progress("building the network", _SET_UP_SHARE)
    with remote_stage() as stage:
        stage.build(casting.site(plan, demands, speedup))
        pace = _Pace(experiment, stage, speedup)
        share = (1 - _SET_UP_SHARE) / len(plan.schemes)
        for index, (scheme, script) in enumerate(zip(plan.schemes, scripts, strict=True)):

            def advance(what: str, done: float, index: int = index) -> None:
                progress(what, _SET_UP_SHARE + share * (index + done))

            simulated = simulate_scheme(plan, scheme, script.trace)
            folder = folders[scheme.label].resolve()
            simulated.notes += stage.built.notes
            if unreached:
                simulated.notes.append(
                    f"Link events after the last stream were left out: {unreached}."
                )
            subject = Subject(plan, scheme, script, simulated, encoded, stage.built, folder)
            yield pace.play(subject, demands[index], advance)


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
class _Pace:
    """With `speedup: auto`, an overloaded attempt is thrown away, and the run slows down."""

    experiment: Experiment
    stage: RemoteStage
    speedup: float
    caution: float = 1.0

    def play(self, subject: Subject, demand: Demand, progress: Progress) -> Outcome:
        plan, scheme, script = subject.plan, subject.scheme, subject.script
        setbacks: list[str] = []
        while True:
            slower = self._slower(demand) if len(setbacks) + 1 < _MOST_ATTEMPTS else None
            attempt = casting.attempt(self.experiment, scheme, demand, self.speedup, self.caution)
            show = casting.show(
                plan, scheme, script, attempt.timing, subject.encoded, subject.folder
            )
            what = scheme.label + (f", again at speedup {self.speedup:g}" if setbacks else "")
            performance = self.stage.play(
                replace(show, stop_if_late=bool(slower) and not attempt.has_cuts),
                partial(_relay, progress, what),
            )
            faults = list(verdict.overload_faults(performance, attempt))
            if not (slower and _overloads(faults)):
                outcome = measure(subject, attempt, performance)
                faults = outcome.faults
            if not (slower and _overloads(faults)):
                outcome.notes += setbacks
                return outcome
            cause = _overloads(faults)[0].cause
            setbacks.append(f"Speedup {self.speedup:g} was too fast, so it was lowered: {cause}.")
            self.speedup, self.caution = slower, self.caution * 1.5

    def _slower(self, demand: Demand) -> float | None:
        if self.experiment.emulation.speedup:
            return None
        # Slow motion would take away the congestion that the links were set to have.
        least = 1 if congested_links(self.experiment, demand, 1) else 0
        return next((each for each in SPEEDUPS if least <= each <= self.speedup / 2), None)


def _relay(progress: Progress, what: str, done: float, _epoch: float | None) -> None:
    progress(what, done)


def _overloads(faults: Sequence[Fault]) -> list[Fault]:
    return [fault for fault in faults if fault.overload]
