"""When `model` gives a closed form, and what it does otherwise."""

from dataclasses import replace

import pytest
from helpers import builders
from helpers.reference import percent_off
from helpers.written import experiment, outcome

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import DailyCycle, Demand, FlashCrowd, PopularityShift, RandomWorkload
from vodbed.domain.video import Video
from vodbed.models.broadcast import BROADCASTS
from vodbed.planning.closed_form import closed_form_rates
from vodbed.schemes.machinery.registry import builtin_schemes
from vodbed.simulation.engine import simulate_scheme
from vodbed.simulation.planner import make_plan

QUIET = {"rate": "1/min", "duration": "10min"}


def logged(folder, rows, *schemes):
    (folder / "log.csv").write_text("time,proxy,video\n" + "\n".join(rows))
    return experiment(*schemes, base=folder, workload={"log": "log.csv"})


@pytest.mark.parametrize(
    ("scheme", "reason"),
    [
        ("mmerge", "none is known"),
        ("cdc", "none is known"),
        ({"scheme": "abpc", "window": "adaptive"}, "the window adapts"),
        ({"scheme": "patch-cache", "window": "50s", "cache": "20%"}, "may need 4,500,000 bytes"),
        ({"scheme": "mmpatch-buffered", "prefix": "5s", "cache": "50%"}, "may need"),
        (
            {"scheme": "sbatch", "prefix": "auto", "cache": "9%", "reallocate": "1min"},
            "reallocated",
        ),
    ],
)
def test_without_a_closed_form_the_simulator_answers_and_says_why(scheme, reason):
    written = experiment(scheme, workload=QUIET)
    plan = make_plan(written)
    assert closed_form_rates(plan, plan.schemes[0]) is None
    result = outcome(written)
    assert result.summary["model"] == "simulated"
    assert reason in result.notes[-1]
    assert result.summary["origin_rate_low"] < result.summary["origin_rate"]
    assert result.summary["printed_origin_rate"] is None
    assert result.summary.keys() == outcome(experiment("mpatch")).summary.keys()


@pytest.mark.parametrize(
    "change",
    [
        {"daily": DailyCycle(600.0)},
        {"flash_crowds": (FlashCrowd(100.0, 50.0, 5.0),)},
        {"shift": PopularityShift(200.0)},
    ],
)
def test_changing_rates_have_no_closed_form_or_bound(change):
    written = experiment("mpatch", workload=QUIET)
    result = outcome(replace(written, workload=replace(written.workload, **change)))
    assert (result.summary["model"], result.summary["bound_rate"]) == ("simulated", None)
    assert "rates change with time" in result.notes[-1]


def test_a_short_log_gives_its_own_traffic_over_the_whole_run(tmp_path):
    scheme = {"scheme": "mpatch", "prefix": "10s", "threshold": "30s"}
    result = outcome(logged(tmp_path, ["0,1,1", "4,1,1", "25,1,1"], scheme))
    found = result.summary
    assert found["model"] == "simulated"
    assert (found["origin_rate"], found["client_rate"]) == (105 / 125, 129 / 125)
    assert (found["cost"], found["origin_bps"]) == pytest.approx((105 / 125, 168_000))
    assert "totals over 125 s" in result.notes[-1]


def test_a_log_of_one_request_caches_the_video_asked_for(tmp_path):
    scheme = {"scheme": "mmpatch-dynamic", "prefix": "auto", "cache": "10%", "grain": "10s"}
    result = outcome(logged(tmp_path, ["0,2,3"], scheme))
    assert list(result.tables["settings"]["prefix"]) == [0, 0, 0, 0, 0, 30]
    assert result.summary["origin_rate"] == pytest.approx(70 / 101)  # such a log lasts 1 s


@pytest.mark.parametrize("scheme", [name for name in builtin_schemes() if name not in BROADCASTS])
def test_no_requests_cost_nothing(scheme):
    idle = RandomWorkload(100.0, (Demand(0.0, (0.5, 0.3, 0.2)),) * 2)
    found = outcome(replace(experiment(scheme), workload=idle)).summary
    assert (found["origin_rate"], found["client_bps"], found["cost"]) == (0, 0, 0)
    assert found["byte_hit_ratio"] is None


def test_bytes_and_cost_weigh_each_video_by_its_bitrate():
    videos = (Video(0, "a", 100.0, 1e5), Video(1, "b", 50.0, 3e5))
    choice = builders.choice("unicast", prefix=20.0)
    found = outcome(builders.experiment(choice, catalogue=videos, rate=0.2)).summary
    assert found["origin_rate"] == pytest.approx(8 + 3)
    assert found["origin_bps"] == pytest.approx(8e5 + 9e5)
    assert found["cost"] == pytest.approx(1.7e6 / 2e5)
    assert found["byte_hit_ratio"] == pytest.approx(1 - 1.7e6 / 2.5e6)
    assert found["prefix_bytes"] == found["cache_mean_bytes"] == 1e6


def test_variable_rate_video_has_exact_streams_but_no_bit_rates():
    video = Video(0, "a", 16.0, 2e5, (3e5, 1e5))
    found = outcome(builders.experiment(builders.choice("unicast", prefix=8.0), catalogue=(video,)))
    assert (found.summary["origin_rate"], found.summary["origin_bps"]) == (0.8, None)
    assert found.summary["prefix_bytes"] == 3e5


def test_merging_lies_between_its_bound_and_patching():
    merging, patching = (outcome(experiment(name)).summary for name in ("mmerge", "mpatch"))
    assert merging["bound_rate"] == pytest.approx(patching["bound_rate"])
    assert merging["bound_rate"] < merging["origin_rate_low"] < patching["origin_rate"]


def test_a_simulation_too_large_is_refused_though_a_closed_form_is_not():
    huge = {"rate": "100000/s", "duration": "1h"}
    assert outcome(experiment("mpatch", workload=huge)).summary["model"] == "exact"
    with pytest.raises(InputError, match="no closed form here, and simulating it would take"):
        outcome(experiment("mmerge", workload=huge))


def test_xu_equation_6_counts_the_streams_around_the_prefix_twice():
    """Its second sum starts at V − U. Here λL = 10 and V = U = 6, in a video of 120."""
    choice = builders.choice("mmerge", prefix=12.0)
    video = builders.videos(1, 120.0)
    plan = make_plan(
        builders.experiment(choice, catalogue=video, rate=10 / 120, duration=120_000.0)
    )
    streams = simulate_scheme(plan, plan.schemes[0]).tables["streams"].query("route == 'multicast'")
    lengths = streams["end_s"] - streams["start_s"]
    origin = percent_off((lengths - 12).sum(), (lengths - 12).clip(lower=0).sum())
    client = percent_off(lengths[lengths <= 12].sum() + lengths.sum(), lengths.sum())
    assert (origin, client) == (pytest.approx(-13, abs=1), pytest.approx(6, abs=1))
