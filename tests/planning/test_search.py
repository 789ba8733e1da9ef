"""`auto` against a grid of hand settings, where the simulator has to find it."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from helpers.written import experiment

import vodbed
from vodbed.planning import plan as planning
from vodbed.planning import sample, search
from vodbed.simulation.planner import make_plan, total_cost

ONE = {"topology": {"proxies": 1}, "media": {"videos": 1, "duration": "100s"}}
BUSY = {"rate": "20/min", "duration": "1h"}
CROWD = {
    "rate": "1/min",
    "duration": "2h",
    "flash_crowds": [{"start": "1h", "duration": "10min", "factor": 60}],
}
SPANS = (4, 8, 12, 16, 20, 26, 32, 40, 50, 64, 80)
HEADER = "from vodbed.schemes.mpatch import MPatch\n\nclass Mine(MPatch):\n    name = 'mine'\n"
LONG_PATCHES = """
    def relay(self, viewer, end):
        super().relay(viewer, min(6 * end, self.video.duration))
"""


def written(scheme, **sections):
    return experiment(scheme, **{**ONE, "workload": BUSY, **sections})


def cost(plan):
    return total_cost(plan, plan.schemes[0])


def against_grid(scheme, key, values=SPANS, **sections):
    """The cost of `auto` over that of the best hand setting, and its plan."""
    by_hand = [cost(make_plan(written({**scheme, key: f"{v}s"}, **sections))) for v in values]
    plan = make_plan(written({**scheme, key: "auto"}, **sections))
    return cost(plan) / min(by_hand), plan


@cache
def in_cache(name, size):
    return against_grid({"scheme": name, "slot": "2s"}, "window", cache=size)


def recorded(built):
    """A plan, and every sample that was simulated for it."""
    samples = []

    def simulate(plan, scheme_plan):
        samples.append(plan)
        return total_cost(plan, scheme_plan)

    return planning.make_plan(built, simulate=simulate), samples


@pytest.mark.parametrize(
    ("name", "size"),
    [("abpc", "20%"), ("abpc", "40%"), ("patch-cache", "20%")],
)
def test_a_window_in_a_cache_that_overflows(name, size):
    ratio, plan = in_cache(name, size)
    assert ratio < 1.05
    assert "found by simulation, because the cache can run out" in plan.schemes[0].notes[0]


def test_more_cache_costs_less():
    assert cost(in_cache("abpc", "40%")[1]) < cost(in_cache("abpc", "20%")[1])


@pytest.mark.parametrize(
    ("scheme", "key"),
    [
        ({"scheme": "mmpatch-dynamic"}, "threshold"),
        ({"scheme": "prefix-batch", "slot": "1s"}, "window"),
    ],
)
def test_a_flash_crowd(scheme, key):
    assert against_grid(scheme, key, topology={"proxies": 2}, workload=CROWD)[0] < 1.05


@pytest.mark.parametrize("size", [10, 50])
def test_stream_merging_is_allocated_well_by_the_lower_bound(size):
    sections = {"media": {"videos": 3, "duration": "100s"}, "cache": f"{size}%"}
    assert against_grid({"scheme": "mmerge"}, "prefix", (size / 2, size), **sections)[0] < 1


def test_a_log_whose_proxies_want_different_thresholds(tmp_path):
    rows = [f"{second / 2},1,1" for second in range(600)]
    rows += [f"{second},2,1" for second in range(0, 9000, 30)]
    (tmp_path / "log.csv").write_text("time,proxy,video\n" + "\n".join(rows))
    sections = {"base": tmp_path, "topology": {"proxies": 2}, "workload": {"log": "log.csv"}}
    ratio, plan = against_grid({"scheme": "mpatch"}, "threshold", **sections)
    assert ratio < 0.9
    assert "requests of the log itself" in plan.schemes[0].notes[0]


def test_a_users_prefix_leaves_room_for_what_else_the_scheme_keeps(tmp_path):
    example = Path(__file__).parents[2] / "docs/examples/interval_cache.py"
    text = example.read_text().replace('each video")', 'each video", words=("auto",))')
    (tmp_path / "mine.py").write_text(text)
    sections = {"base": tmp_path, "cache": "50%", "workload": {"rate": "6/min", "duration": "4h"}}
    assert against_grid({"scheme": "mine.py"}, "prefix", (0, 5, 20, 50), **sections)[0] < 1.05


def test_a_users_scheme_gets_its_own_best_threshold_among_those_it_accepts(tmp_path):
    refusal = """
    @classmethod
    def check(cls, settings, video):
        value = settings["threshold"]
        return "too short" if value != "auto" and value < 15 else None
"""
    (tmp_path / "mine.py").write_text(HEADER + LONG_PATCHES + refusal)
    short = {**BUSY, "duration": "5min"}
    plan = make_plan(written({"scheme": "mine.py"}, base=tmp_path, workload=short))
    assert 15 <= plan.schemes[0].proxies[0].settings[0]["threshold"] < 18


@pytest.mark.parametrize(
    "scheme",
    [
        {"scheme": "mpatch", "prefix": "auto", "cache": "10%"},
        {"scheme": "mmpatch-dynamic", "prefix": "auto", "cache": "10%"},
        {"scheme": "prefix-batch", "slot": "auto", "cache": "10%"},
        {"scheme": "abpc"},
        {"scheme": "ring-cache", "cache": "100%"},
        {"scheme": "mmerge", "prefix": "auto", "cache": "10%"},
    ],
)
def test_nothing_is_simulated_where_formulas_hold_or_nothing_is_auto(scheme):
    plan, samples = recorded(experiment(scheme))
    assert not samples
    assert plan.schemes == planning.make_plan(experiment(scheme)).schemes


def test_the_search_repeats_itself_on_requests_that_are_not_measured(monkeypatch):
    monkeypatch.setattr(search, "MOST_WORK", 10_000)
    built = written({"scheme": "obp", "slot": "2s"}, workload=CROWD)
    plan, samples = recorded(built)
    assert make_plan(built, repeat=2, draw_requests=False).schemes == plan.schemes
    assert not np.isin(samples[0].requests["time"], plan.requests["time"]).any()


def test_a_large_experiment_is_sampled_and_the_work_is_limited(monkeypatch):
    monkeypatch.setattr(search, "MOST_WORK", 10_000)
    monkeypatch.setattr(sample, "MOST_REQUESTS", 1_000)
    sections = {"topology": {"proxies": 20}, "media": {"videos": 40, "duration": "10min"}}
    scheme = {"scheme": "mmpatch-dynamic", "prefix": "auto", "cache": "5%"}
    plan, samples = recorded(written(scheme, workload=CROWD | {"rate": "0.5/min"}, **sections))
    assert 5_000 < sum(len(each.requests) for each in samples) <= 10_000
    assert "for a sample of the videos" in plan.schemes[0].notes[0]
    assert "limit of work" in plan.schemes[0].notes[0]


def test_too_many_requests_leave_the_formulas_settings_and_say_so():
    built = written({"scheme": "abpc", "slot": "2s", "cache": "40%"}, workload={"rate": "1000/s"})
    notes = make_plan(built, draw_requests=False).schemes[0].notes
    assert "too many requests to try `auto` settings out" in notes[-1]


def test_the_package_plans_only_with_the_simulator_at_hand():
    files = Path(vodbed.__file__).parent.rglob("*.py")
    by_formulas = re.compile(r"planning\.plan import .*make_plan")
    assert not [file.name for file in files if by_formulas.search(file.read_text())]
