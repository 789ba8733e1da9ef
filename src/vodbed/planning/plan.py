"""From an experiment to a plan: requests drawn, and every `auto` resolved."""

from dataclasses import replace

import numpy as np

from vodbed.domain.experiment import Experiment, LoggedWorkload, SchemeChoice
from vodbed.domain.plan import Outline, Plan, Progress, SchemePlan, no_progress
from vodbed.domain.records import ProxySetup, Request
from vodbed.planning.broadcast import plan_auto_prefixes
from vodbed.planning.entry import Entry
from vodbed.planning.notes import notes_on
from vodbed.planning.progress import Step
from vodbed.planning.reallocation import check_period, starting_rates, with_revisions
from vodbed.planning.refusals import check_entry
from vodbed.planning.resolve_auto import as_settings, resolve
from vodbed.planning.search import Simulate, search
from vodbed.planning.segment_demand import check_size, surely_fits
from vodbed.schemes.machinery.broadcast import PeriodicBroadcast
from vodbed.workload.count import count_requests
from vodbed.workload.draw import draw, mean_rates


def make_plan(
    experiment: Experiment,
    repeat: int = 1,
    draw_requests: bool = True,
    resolved: Plan | Outline | None = None,
    simulate: Simulate | None = None,
    progress: Progress = no_progress,
) -> Plan:
    """Raises InputError for what is impossible.

    Without `draw_requests`, a random workload has no requests and no scheme has reallocations.
    `resolved` is an earlier plan of this experiment, whose first allocations are used again.
    Without `simulate`, every `auto` comes from formulas, even where they do not hold. So callers
    use `vodbed.simulation.planner.make_plan`, which supplies it.
    """
    workload = experiment.workload
    if draw_requests or isinstance(workload, LoggedWorkload):
        drawn = draw(experiment, repeat)
        notes = tuple(drawn.notes)
        plan = Plan(experiment, repeat, drawn.requests, drawn.duration, drawn.rates, (), notes)
    else:
        plan = without_requests(Outline(experiment, workload.duration, mean_rates(experiment)))
        plan = replace(plan, repeat=repeat)
    known = {each.label: each for each in resolved.schemes} if resolved else {}
    schemes = []
    for choice, step in _steps(experiment, progress):
        scheme_plan = known.get(choice.label) or _first_allocation(plan, choice, simulate, step)
        if draw_requests and (period := scheme_plan.choice.reallocate):
            scheme_plan = with_revisions(plan, scheme_plan, period, step.part(1, 2, "reallocating"))
        check_size(plan, scheme_plan)
        schemes.append(scheme_plan)
    return replace(plan, schemes=tuple(schemes))


def make_outline(
    experiment: Experiment, draw_requests: bool, simulate: Simulate, progress: Progress
) -> tuple[Outline, int]:
    """The outline of the first repeat's plan, and its number of requests.

    It refuses what `make_plan` does, but makes the table of requests only if a scheme needs it.
    """
    workload, outline = experiment.workload, None
    reallocates = draw_requests and any(choice.reallocate for choice in experiment.schemes)
    if not (isinstance(workload, LoggedWorkload) or reallocates):
        count = count_requests(experiment) if draw_requests else 0
        demand = Outline(experiment, workload.duration, mean_rates(experiment))
        schemes = tuple(
            _first_allocation(demand, choice, simulate, step)
            for choice, step in _steps(experiment, progress)
        )
        outline = replace(demand, schemes=schemes)
        if all(surely_fits(experiment, each, count) for each in schemes):
            return outline, count
    plan = make_plan(experiment, 1, draw_requests, outline, simulate, progress)
    return plan.outline, len(plan.requests)


def without_requests(outline: Outline) -> Plan:
    """A plan of the first repeat, whose table of requests is empty."""
    import pandas as pd  # slow to import, and an outline does without it

    empty = pd.DataFrame([Request(0, 0.0, 0, 0, 0)]).iloc[:0]
    return Plan(
        outline.experiment,
        1,
        empty,
        outline.duration,
        outline.rates,
        outline.schemes,
        outline.notes,
    )


def _steps(experiment: Experiment, progress: Progress) -> list[tuple[SchemeChoice, Step]]:
    count = len(experiment.schemes)
    return [
        (choice, Step(progress).part(index, count, choice.label))
        for index, choice in enumerate(experiment.schemes)
    ]


def _first_allocation(
    plan: Plan | Outline, choice: SchemeChoice, simulate: Simulate | None, step: Step
) -> SchemePlan:
    """An outline will do for a random workload, whose requests are never looked at."""
    known = plan.requests if isinstance(plan, Plan) and not choice.reallocate else None
    entry = Entry(plan.experiment, choice, known)
    check_entry(entry)
    rates = plan.rates
    if entry.head is None and issubclass(entry.scheme, PeriodicBroadcast):
        return plan_auto_prefixes(entry, entry.scheme, rates)
    if entry.head is not None:  # the experiment's `reallocate` reaches its baselines too
        choice = replace(choice, reallocate=None)
    if choice.reallocate:
        check_period(entry, choice.reallocate, plan.duration)
        rates = starting_rates(plan.experiment, rates)
    found = resolve(entry, np.asarray(rates, dtype=float), step.part(0, 2, "choosing settings"))
    searched = None
    # With reallocation, a search would foresee the demand.
    if simulate and plan.experiment.search and not choice.reallocate:
        trying = step.part(1, 2, "trying settings out")
        searched = search(plan, entry, found.allocations, simulate, trying)
    settings = as_settings(entry, searched.allocations) if searched else found.proxies
    setups = tuple(map(ProxySetup, settings, entry.capacities.tolist()))
    return SchemePlan(choice, setups, tuple(notes_on(plan, entry, found.quality, searched)))
