import shutil
from types import SimpleNamespace

import pytest
from helpers.builders import choice, plan, star, videos

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Emulation
from vodbed.domain.topology import Channel
from vodbed.emulation.estimate import check_fits, describe_runs
from vodbed.video.library import encoding_time, prepare

UNICAST = choice("unicast", prefix=0.0)
AUTO = Emulation()


def test_the_estimate_follows_the_traffic(tmp_path):
    estimate = check_fits(plan([0, 50], UNICAST), tmp_path)
    per_stream = 200_000 / 8 / 1316 * 20
    assert estimate.packet_rate == pytest.approx(3 * 2 * per_stream)  # two streams, three links
    assert 150 / 20 < estimate.seconds < 20


def test_the_estimate_counts_each_video_that_is_yet_to_be_encoded_once(tmp_path, monkeypatch):
    monkeypatch.setenv("VODBED_CACHE", str(tmp_path))
    catalogue = videos(2000, duration=1.0, bitrate=64_000.0)
    estimate = check_fits(plan([0], UNICAST, catalogue=catalogue), tmp_path)
    assert "to encode videos" in describe_runs([(estimate, 1)], catalogue, 0)
    assert describe_runs([(estimate, 1)], catalogue * 3, 0) == describe_runs(
        [(estimate, 1)], catalogue, 0
    )
    assert encoding_time(catalogue[:1]) > 0
    prepare(catalogue[:1])
    assert encoding_time(catalogue[:1]) == 0


def test_the_estimate_counts_the_lead_and_building_the_network(tmp_path):
    def seconds(**more):
        return check_fits(plan([0], UNICAST, **more), tmp_path).seconds

    assert seconds(proxies=100) > seconds(proxies=1) + 5
    assert seconds(emulation=Emulation(speedup=20, margin=5.0)) > seconds() + 4 * 5


def test_auto_goes_slower_as_the_load_grows(tmp_path):
    loads = (1, 200, 2000)
    speedups = [check_fits(plan([0] * n, UNICAST, emulation=AUTO), tmp_path).speedup for n in loads]
    assert speedups == sorted(set(speedups), reverse=True)


def test_auto_slows_down_for_a_link_that_only_late_joins_load(tmp_path):
    def speedup(arrivals):
        scheme = choice("mmpatch-dynamic", prefix=50.0, threshold=60.0)
        planned = plan(arrivals, scheme, emulation=Emulation(margin=2.0), topology=star(2))
        return check_fits(planned, tmp_path).speedup

    # Proxy 1's twenty whole streams would hide proxy 2's one late join in the total.
    leaders = [(200 * cycle, 0) for cycle in range(20)]
    assert speedup([*leaders, (3855, 1)]) == 10
    assert speedup(leaders) == 50


def test_auto_does_not_congest_a_link(tmp_path):
    topology = star(1, Channel(bandwidth=3e6))
    assert (
        check_fits(plan([0, 1], UNICAST, emulation=AUTO, topology=topology), tmp_path).speedup == 5
    )


def test_a_rate_that_a_link_cannot_carry_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"s1 – p1 cannot carry unicast.* speedup to 4\.8"):
        check_fits(plan([0], UNICAST, topology=star(1, Channel(bandwidth=1e6))), tmp_path)


def test_the_speedup_that_a_refusal_suggests_is_accepted(tmp_path):
    with pytest.raises(InputError, match="write `speedup: ") as refusal:
        check_fits(plan([0] * 500, UNICAST, emulation=Emulation(speedup=1000)), tmp_path)
    speedup = float(str(refusal.value).partition("`speedup: ")[2].partition("`")[0])
    fitting = plan([0] * 500, UNICAST, emulation=Emulation(speedup=speedup))
    assert check_fits(fitting, tmp_path).speedup == speedup


def test_a_small_disk_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1e6))
    with pytest.raises(InputError, match="has 1 MB free"):
        check_fits(plan([0], UNICAST), tmp_path)


@pytest.mark.parametrize(
    ("arrivals", "more", "said"),
    [
        ([0, 1e7], {}, "the limit is 48 h"),
        ([0], {"catalogue": videos(duration=50_000)}, "use 1s to 13h"),
        ([(0, 600)], {}, "at most 500 proxies"),
    ],
)
def test_limits(tmp_path, arrivals, more, said):
    with pytest.raises(InputError, match=said):
        check_fits(plan(arrivals, UNICAST, **more), tmp_path)


def test_a_live_run_is_in_real_time_and_has_a_limit_on_proxies(tmp_path, monkeypatch):
    live = Emulation(timing="live")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1})
    assert check_fits(plan([0], UNICAST, proxies=32, emulation=live), tmp_path).speedup == 1
    with pytest.raises(InputError, match="16 proxies for each core"):
        check_fits(plan([0], UNICAST, proxies=33, emulation=live), tmp_path)
