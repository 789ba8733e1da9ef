"""From an experiment to a plan: requests drawn, and every `auto` resolved."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vodbed.domain.experiment import Experiment, LoggedWorkload, SchemeChoice
from vodbed.domain.plan import Plan, SchemePlan
from vodbed.domain.records import ProxySetup, Request
from vodbed.planning.broadcast import plan_auto_prefixes
from vodbed.planning.entry import Entry
from vodbed.planning.notes import notes_on
from vodbed.planning.reallocation import check_period, starting_rates, with_revisions
from vodbed.planning.refusals import check_entry
from vodbed.planning.resolve_auto import as_settings, resolve
from vodbed.planning.search import Simulate, search
from vodbed.planning.segment_demand import check_size
from vodbed.schemes.machinery.broadcast import PeriodicBroadcast
from vodbed.workload.draw import draw, mean_rates


def make_plan(
    experiment: Experiment,
    repeat: int = 1,
    draw_requests: bool = True,
    resolved: Plan | None = None,
    simulate: Simulate | None = None,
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
        no_requests = pd.DataFrame([Request(0, 0.0, 0, 0, 0)]).iloc[:0]
        plan = Plan(experiment, repeat, no_requests, workload.duration, mean_rates(experiment), ())
    known = {each.label: each for each in resolved.schemes} if resolved else {}
    schemes = []
    for choice in experiment.schemes:
        scheme_plan = known.get(choice.label) or _first_allocation(plan, choice, simulate)
        if draw_requests and (period := scheme_plan.choice.reallocate):
            scheme_plan = with_revisions(plan, scheme_plan, period)
        check_size(plan, scheme_plan)
        schemes.append(scheme_plan)
    return replace(plan, schemes=tuple(schemes))


def _first_allocation(plan: Plan, choice: SchemeChoice, simulate: Simulate | None) -> SchemePlan:
    entry = Entry(plan.experiment, choice, None if choice.reallocate else plan.requests)
    check_entry(entry)
    rates = plan.rates
    if entry.head is None and issubclass(entry.scheme, PeriodicBroadcast):
        return plan_auto_prefixes(entry, entry.scheme, rates)
    if entry.head is not None:  # the experiment's `reallocate` reaches its baselines too
        choice = replace(choice, reallocate=None)
    if choice.reallocate:
        check_period(entry, choice.reallocate, plan.duration)
        rates = starting_rates(plan.experiment, rates)
    found = resolve(entry, np.asarray(rates, dtype=float))
    searched = None
    # With reallocation, a search would foresee the demand.
    if simulate and plan.experiment.search and not choice.reallocate:
        searched = search(plan, entry, found.allocations, simulate)
    settings = as_settings(entry, searched.allocations) if searched else found.proxies
    setups = tuple(map(ProxySetup, settings, entry.capacities.tolist()))
    return SchemePlan(choice, setups, tuple(notes_on(plan, entry, found.quality, searched)))
