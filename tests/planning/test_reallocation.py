"""Allocating the cache again from the requests seen so far."""

from dataclasses import replace

import pytest
from helpers.written import experiment, outcome

from vodbed.domain.experiment import PopularityShift
from vodbed.simulation.engine import simulate
from vodbed.simulation.planner import make_plan

WHOLE = {"scheme": "full-cache", "cache": "34%", "reallocate": "100s"}


def revisions(folder, rows):
    (folder / "log.csv").write_text("time,proxy,video\n" + "\n".join(rows))
    plan = make_plan(experiment(WHOLE, base=folder, workload={"log": "log.csv"}))
    setup = plan.schemes[0].proxies[0]
    return [
        (time, [each["prefix"] for each in settings])
        for time, settings in ((0, setup.settings), *setup.revisions)
    ]


def test_an_allocation_knows_nothing_of_later_requests(tmp_path):
    early = [f"{time},1,2" for time in range(0, 100, 10)]
    late = [f"{time},1,3" for time in range(100, 350, 5)]
    assert revisions(tmp_path, early + late) == [
        (0, [100, 0, 0]),
        (100, [0, 100, 0]),
        (200, [0, 0, 100]),
    ]


def test_a_period_without_requests_changes_nothing(tmp_path):
    assert revisions(tmp_path, ["5,1,2", "950,1,1"]) == [(0, [100, 0, 0]), (100, [0, 100, 0])]


@pytest.mark.parametrize("scheme", ["sbatch", "mmpatch-dynamic", "prefix-batch"])
def test_following_a_shift_in_popularity_pays_for_its_refills(scheme):
    fixed = {"scheme": scheme, "prefix": "auto", "cache": "25%", "grain": "10s"}
    written = experiment(
        fixed,
        {**fixed, "reallocate": "500s", "label": "following"},
        media={"videos": 4, "duration": "100s"},
    )
    demands = tuple(
        replace(d, popularity=(0.94, 0.02, 0.02, 0.02)) for d in written.workload.demands
    )
    workload = replace(written.workload, duration=12e3, demands=demands, shift=PopularityShift(3e3))
    plan = make_plan(replace(written, workload=workload))
    assert plan.schemes[1].proxies[0] == plan.schemes[1].proxies[1]
    static, following = (result.summary for result in simulate(plan))
    assert static["refill_s"] == 0 < following["refill_s"]
    assert following["wan_s"] < 0.8 * static["wan_s"]


def test_a_baseline_with_a_fixed_prefix_is_left_alone_and_keeps_its_closed_form():
    written = experiment(
        {"scheme": "sbatch", "prefix": "5s"}, cache={"size": "20%", "reallocate": "1min"}
    )
    assert not make_plan(written).schemes[0].proxies[0].revisions
    result = outcome(written)
    assert result.summary["model"] == "exact"
    assert "`reallocate` does nothing" in result.notes[0]
