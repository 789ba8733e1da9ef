"""What `make_plan` resolves, cuts to size and refuses."""

from dataclasses import replace

import pytest
from helpers import builders
from helpers.written import column, experiment, outcome

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Demand, Interaction, RandomWorkload, SchemeChoice
from vodbed.domain.video import Video
from vodbed.planning import search
from vodbed.schemes.machinery.registry import builtin_schemes
from vodbed.simulation.engine import simulate
from vodbed.simulation.planner import make_plan

MIXED = (Video(0, "film", 100.0, 2e5), Video(1, "clip", 25.0, 4e5), Video(2, "logo", 6.0, 1e5))
ALLOCATORS = ("optimal", "proportional", "trimming", "whole-videos")


def mixed(*schemes):
    return replace(experiment(*schemes), videos=MIXED)


@pytest.mark.parametrize("scheme", builtin_schemes().values(), ids=builtin_schemes())
def test_any_allocation_can_be_simulated_even_with_idle_proxies_and_videos(scheme, monkeypatch):
    monkeypatch.setattr(search, "MOST_WORK", 8_000)
    parameters = {p.name: "auto" if "auto" in p.words else p.default for p in scheme.parameters}
    choices = [
        SchemeChoice(allocator, scheme.name, parameters, (1.5e6, 4e5, 0.0), allocator, 2.0)
        for allocator in ALLOCATORS
    ]
    demands = Demand(0.2, (0.6, 0.0, 0.4)), Demand(0.0, (0.2, 0.3, 0.5)), Demand(0.1, (0, 1, 0))
    workload = RandomWorkload(150.0, demands)
    plan = make_plan(builders.experiment(*choices, proxies=3, catalogue=MIXED, workload=workload))
    for result in simulate(plan):
        assert "auto" not in result.tables["settings"].to_numpy()
        used = result.tables["settings"].groupby("proxy")["prefix_bytes"].sum()
        assert (used <= [1.5e6 + 0.5, 4e5 + 0.5, 0]).all()
        assert result.summary["requests"] == len(plan.requests)


@pytest.mark.parametrize("scheme", ["mpatch", "mmpatch-dynamic"])
def test_a_prefix_and_threshold_are_cut_to_each_video(scheme):
    written = mixed({"scheme": scheme, "prefix": "20s", "threshold": "60s"})
    assert column(written, "prefix") == [20, 20, 6]
    assert column(written, "threshold") == [60, 25, 6]


def test_a_window_is_cut_to_whole_slots_of_each_video():
    written = mixed({"scheme": "patch-cache", "slot": "10s", "window": "45s"})
    assert column(written, "slot") == column(written, "prefix") == [10, 10, 6]
    assert column(written, "window") == [40, 10, 0]


def test_an_adaptive_window_is_left_to_the_scheme():
    assert set(column(experiment({"scheme": "abpc", "window": "adaptive"}), "window")) == {
        "adaptive"
    }


def test_the_best_threshold_without_a_cache_is_the_textbook_one():
    written = experiment("mpatch", media={"videos": 1, "duration": "120s"})
    assert column(written, "threshold") == [(2 * 0.1 * 120 + 1) ** 0.5 / 0.1 - 10]


def test_every_video_gets_the_fixed_prefix_and_popular_ones_a_segment_more():
    scheme = {"scheme": "segmented-batch", "slot": "auto", "min_prefix": "5s", "cache": "20%"}
    slots = column(experiment({**scheme, "allocator": "proportional"}), "slot")
    assert slots[0] > slots[1] > slots[2] > 5
    assert sum(slots) == 60


def test_full_cache_keeps_the_most_requested_videos_whole():
    assert column(experiment({"scheme": "full-cache", "cache": "80%"}), "prefix") == [100, 100, 0]


def test_a_cache_as_large_as_the_catalogue_silences_the_origin():
    for scheme in "mpatch", "mmpatch-baseline", "patch-cache", "ring-cache":
        written = experiment({"scheme": scheme, "prefix": "auto", "cache": "100%"})
        assert outcome(written).summary["origin_rate"] == 0


def test_a_cache_that_nothing_uses_is_pointed_out():
    assert "cache is unused" in outcome(experiment({"scheme": "mpatch", "cache": "10%"})).notes[0]
    assert not outcome(experiment("mpatch")).notes


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        ({"scheme": "mpatch", "prefix": "101s"}, "prefix of 101 s is longer than every video"),
        ({"scheme": "upatch", "threshold": "3min"}, "threshold of 180 s is longer than every"),
        ({"scheme": "obp", "slot": "10s", "window": "95s"}, "make the window at most 90 s"),
        ({"scheme": "sbatch", "prefix": "11s", "cache": "10%"}, "`prefix` takes 825,000 bytes"),
        ({"scheme": "ring-cache", "cache": "5%"}, "`slot` takes 750,000 bytes"),
        (
            {"scheme": "mmerge", "prefix": "auto", "min_prefix": "11s", "cache": "10%"},
            "`min_prefix`",
        ),
        ({"scheme": "mpatch", "prefix": "auto", "cache": "50%", "grain": "0.00001s"}, "grain"),
        ({"scheme": "mpatch", "prefix": "auto", "cache": "9%", "reallocate": "1s"}, "at least 2 s"),
    ],
)
def test_the_impossible_is_refused_by_name(scheme, message):
    with pytest.raises(InputError, match=message):
        make_plan(experiment(scheme), draw_requests=False)


def test_every_scheme_takes_viewers_who_pause():
    def plan(scheme):
        written = experiment(scheme)
        workload = replace(written.workload, interaction=Interaction(pause_rate=0.01))
        return make_plan(replace(written, workload=workload))

    assert "pause" in set(plan("cdc").requests["action"])
    assert plan("mpatch").requests.equals(plan("cdc").requests)


def test_a_later_repeat_draws_anew_and_keeps_the_settled_allocation():
    written = experiment({"scheme": "mpatch", "prefix": "auto", "cache": "10%"})
    resolved = make_plan(written, draw_requests=False)
    first, second = (make_plan(written, repeat, resolved=resolved) for repeat in (1, 2))
    assert resolved.requests.empty
    assert first.schemes[0] is resolved.schemes[0]
    assert first.schemes == second.schemes == make_plan(written).schemes
    assert not first.requests.equals(second.requests)


def test_a_users_scheme_gets_the_settings_of_the_nearest_built_in_one(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "MOST_WORK", 8_000)
    (tmp_path / "mine.py").write_text(
        "from vodbed.schemes.mpatch import MPatch\n\nclass Mine(MPatch):\n    name = 'mine'\n"
    )
    settings = {"prefix": "auto", "cache": "10%"}
    mine = experiment({"scheme": "mine.py", **settings}, base=tmp_path)
    built_in = experiment({"scheme": "mpatch", **settings})
    assert make_plan(mine).schemes[0].proxies == make_plan(built_in).schemes[0].proxies
    result = outcome(mine)
    assert result.summary["model"] == "simulated"
    assert "found by simulation, because this scheme has no closed form" in result.notes[0]
    for measure in "origin_rate", "client_bps", "cost", "byte_hit_ratio", "cache_mean_bytes":
        exact = outcome(built_in).summary[measure]
        assert result.summary[measure] == pytest.approx(exact, rel=0.05)
