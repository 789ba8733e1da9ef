"""From an experiment to a plan: requests drawn, and every `auto` resolved."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vodbed.experiment import Experiment, LoggedWorkload, SchemeChoice
from vodbed.plan import Plan, SchemePlan
from vodbed.planning.entry import Entry
from vodbed.planning.reallocation import revision_times, starting_rates, with_revisions
from vodbed.planning.refusals import check_entry, is_interactive
from vodbed.planning.settle import settle
from vodbed.schemes.records import ProxySetup, Request
from vodbed.workload.draw import draw, mean_rates


def make_plan(
    experiment: Experiment,
    repeat: int = 1,
    draw_requests: bool = True,
    settled: Plan | None = None,
) -> Plan:
    """Raises InputError for what is impossible.

    Without `draw_requests`, a random workload has no requests and no scheme has reallocations.
    `settled` is an earlier plan of this experiment, whose first allocations are used again.
    """
    workload = experiment.workload
    if draw_requests or isinstance(workload, LoggedWorkload):
        drawn = draw(experiment, repeat)
        notes = tuple(drawn.notes)
        plan = Plan(experiment, repeat, drawn.requests, drawn.duration, drawn.rates, (), notes)
    else:
        no_requests = pd.DataFrame([Request(0, 0.0, 0, 0, 0)]).iloc[:0]
        plan = Plan(experiment, repeat, no_requests, workload.duration, mean_rates(experiment), ())
    known = {each.label: each for each in settled.schemes} if settled else {}
    schemes = []
    for choice in experiment.schemes:
        scheme_plan = known.get(choice.label) or _first_allocation(plan, choice)
        if draw_requests and choice.reallocate:
            scheme_plan = with_revisions(plan, scheme_plan, choice.reallocate)
        schemes.append(scheme_plan)
    return replace(plan, schemes=tuple(schemes))


def _first_allocation(plan: Plan, choice: SchemeChoice) -> SchemePlan:
    entry = Entry(plan.experiment, choice)
    check_entry(entry, is_interactive(plan.experiment, plan.requests))
    rates, notes = plan.rates, list(entry.notes())
    if choice.reallocate:
        rates = starting_rates(plan.experiment, rates)
        if not revision_times(entry, choice.reallocate, plan.duration):
            notes.append("The workload ends before the first reallocation.")
    elif isinstance(plan.experiment.workload, LoggedWorkload) and None in (entry.head, entry.span):
        notes.append(
            "The `auto` settings are those for Poisson requests at the mean rates of the whole log."
        )
    found = settle(entry, np.asarray(rates, dtype=float))
    setups = tuple(map(ProxySetup, found.proxies, entry.capacities.tolist()))
    return SchemePlan(choice, setups, (*notes, *found.notes))
