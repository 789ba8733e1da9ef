"""Plans every point, and refuses what cannot be done, before any work starts.

`vodbed check` needs no more than this module, so it imports no engine and no table library.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Experiment
from vodbed.domain.plan import Outline, Progress, no_progress
from vodbed.network import requirements
from vodbed.planning.plan import make_outline
from vodbed.planning.server import check_server, nginx_schemes
from vodbed.runner.messages import swept_values
from vodbed.runner.pool import Pool
from vodbed.simulation.planner import make_plan, total_cost
from vodbed.spec.study import Study

if TYPE_CHECKING:
    from vodbed.emulation.estimate import Estimate


@dataclass(frozen=True)
class Checked:
    """A point that has passed every check that can be made before starting."""

    outline: Outline  # a long sweep has no room to keep the requests
    requests: int
    estimate: Estimate | None = None  # of an emulated point

    @property
    def cores(self) -> float:
        return self.estimate.cores if self.estimate else 1.0

    @property
    def disk_bytes(self) -> float:
        return self.estimate.disk_bytes if self.estimate else 0.0


def check_points(
    study: Study, checks: Callable[[Progress], Iterable[Checked]], progress: Progress
) -> list[Checked]:
    """`checks` answers the points in order, and tells how far it is with the next one."""
    checked: list[Checked] = []

    def within_point(what: str, fraction: float) -> None:
        doing = f"checking {what}".rstrip()
        progress(doing, (len(checked) + fraction) / len(study.points))

    within_point("", 0.0)
    try:
        for each in checks(within_point):
            checked.append(each)
            within_point("", 0.0)
    except InputError as error:
        values = study.points[len(checked)].values
        if not values:
            raise
        where = ", ".join(map(" = ".join, swept_values(values, study.units).items()))
        raise InputError(f"at point {len(checked) + 1} ({where}): {error}") from None
    return checked


def check_here(
    study: Study, engine: str, disk: Path, pool: Pool, progress: Progress
) -> Generator[Checked, None, None]:
    """On this machine, in the order of the points."""
    calls = [partial(check, engine, point.experiment, disk) for point in study.points]
    if min(pool.jobs, len(calls)) == 1 or engine == "run":
        yield from (call(progress) for call in calls)
        return
    for future in [pool.submit(call) for call in calls]:
        pool.wait_for_any({future}, partial(progress, "", 0.0))
        yield pool.result(future)


def check(
    engine: str, experiment: Experiment, disk: Path, progress: Progress = no_progress
) -> Checked:
    if engine != "run":
        return Checked(*make_outline(experiment, engine != "model", total_cost, progress))
    for choice in nginx_schemes(experiment):
        requirements.require_nginx(choice.place)
    check_server(experiment)
    plan = make_plan(experiment, progress=progress)
    requirements.require_programs(experiment.programs)
    requirements.require()

    from vodbed.emulation.estimate import check_fits  # only this engine needs Linux

    return Checked(plan.outline, len(plan.requests), check_fits(plan, disk))
