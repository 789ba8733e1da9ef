"""Plans what `vodbed shell` and `vodbed watch` bring to life: an experiment's first point."""

from __future__ import annotations

from vodbed.cli.text import say
from vodbed.domain.errors import InputError
from vodbed.domain.plan import Plan
from vodbed.network.requirements import require, require_programs
from vodbed.planning.server import uses_nginx
from vodbed.simulation.planner import make_plan
from vodbed.spec.load import load_study


def shell(experiment: str) -> int:
    plan = _first_plan(experiment)
    require()

    from vodbed.cli import live

    return live.shell(plan)


def watch(experiment: str, label: str | None, viewer: int | None, player: str | None) -> int:
    plan = _first_plan(experiment)
    labels = [scheme.label for scheme in plan.schemes]
    if label is not None and label not in labels:
        known = ", ".join(map(repr, labels))
        raise InputError(f"--scheme: {experiment} has no label {label!r}. It has {known}.")
    if uses_nginx(plan.schemes[labels.index(label or labels[0])].choice):
        raise InputError(
            "`watch` cannot show a scheme with `server: nginx`: choose another with --scheme"
        )
    if viewer is not None and not (plan.requests["viewer"] == viewer - 1).any():
        viewers = plan.requests["viewer"].nunique()
        raise InputError(f"--viewer: {experiment} has {viewers} viewers, so no viewer {viewer}.")
    require_programs(plan.experiment.programs)
    require()

    from vodbed.cli import live

    return live.watch(plan, label or labels[0], viewer, player)


def _first_plan(experiment: str) -> Plan:
    study = load_study(experiment)
    if len(study.points) > 1:
        say(f"This is the first of the sweep's {len(study.points)} points.")
    return make_plan(study.points[0].experiment)
