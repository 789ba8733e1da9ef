"""Loss, repair, narrow links, backbones with cycles and failures."""

import pytest
from helpers import runs
from helpers.runs import BASELINE, DYNAMIC, MPATCH

from vodbed.capture.read import read_packets
from vodbed.domain.wire import VIDEO_PORT

pytestmark = pytest.mark.emulation

LOSSY = {"proxies": 2, "wan": {"delay": "40ms", "loss": "2%"}}
BUSY = [(time, 1 + time % 2, 1) for time in range(0, 24, 1)]
RING = {
    "origin": "A",
    "proxies": ["B", "C", "D"],
    "links": [
        {"between": ends, "delay": delay}
        for ends, delay in [
            (["A", "B"], "5ms"),
            (["B", "C"], "5ms"),
            (["C", "D"], "12ms"),
            (["A", "D"], "8ms"),
            (["A", "C"], "30ms"),
        ]
    ],
}
LONG = {"videos": 1, "duration": "60s", "bitrate": "100kbit"}
SPREAD = [(0, 1, 1), (1, 2, 1), (6, 3, 1), (7, 2, 1)]


def test_repair_hides_two_percent_loss(tmp_path):
    results = runs.run(tmp_path, BUSY, topology=LOSSY, schemes=[MPATCH, BASELINE, DYNAMIC])
    for label, row in runs.rows(results).items():
        runs.assert_valid(row)
        lost = row["expected_wan_s"] - row["wan_s"]
        assert 0.004 < lost / row["expected_wan_s"] < 0.06
        rounding = 2 * len(results.table("streams", label)) * 188 * 8 / 100_000  # to whole cells
        assert row["preload_s"] == pytest.approx(4, rel=0.005)
        assert row["repair_s"] >= lost - rounding


def test_without_repair_viewers_see_the_loss_and_the_run_is_valid(tmp_path):
    row = runs.rows(runs.run(tmp_path, BUSY, topology=LOSSY, network={"repair": False}))
    row = row["mmpatch-dynamic"]
    assert row["valid"], row["fault"]
    assert row["repair_s"] == 0
    assert row["intact"] < row["requests"]
    assert 0.002 < row["lost_s"] / (20 * row["requests"]) < 0.08
    assert row["damaged_frames"] > 0
    assert row["stalls"] == 0


def test_jitter_bursts_and_a_lossy_lan_are_repaired(tmp_path):
    wan = {"delay": "20ms", "jitter": "5ms", "loss": "2%", "burst": 3}
    topology = {"proxies": 2, "wan": wan, "lan": {"loss": "2%", "delay": "1ms"}}
    row = runs.rows(runs.run(tmp_path, BUSY, topology=topology, network={"igmp": 2}))
    runs.assert_valid(row["mmpatch-dynamic"])
    assert row["mmpatch-dynamic"]["lan_repair_s"] > 0


def test_a_narrow_link_stalls_viewers_and_the_run_is_valid(tmp_path):
    # Three streams at once need 3.1 Mbit/s; then the link is idle for a while.
    topology = {"proxies": 1, "wan": {"delay": "5ms", "bandwidth": "1800kbit"}}
    arrivals = [(0, 1, 1), (0, 1, 1), (0, 1, 1), (40, 1, 1)]
    results = runs.run(tmp_path, arrivals, speedup=10, topology=topology, schemes=["unicast"])
    row = runs.rows(results)["unicast"]
    assert row["valid"], row["fault"]
    assert row["intact"] == 4
    assert (results.table("viewers", "unicast")["stalls"] > 0).tolist() == [True] * 3 + [False]
    assert row["stall_ratio"] == pytest.approx(row["stall_s"] / row["client_s"], rel=0.01)
    # Each stall lasts until the link has brought a whole buffer, so they are few and long.
    assert row["stall_s"] / row["stalls"] > 0.5


@pytest.mark.parametrize("controller", ["multicast", "steiner"])
def test_each_backbone_link_carries_what_the_simulator_predicts(tmp_path, controller):
    network = {"controller": controller}
    results = runs.run(tmp_path, SPREAD, speedup=10, topology=RING, media=LONG, network=network)
    runs.assert_valid(runs.rows(results)["mmpatch-dynamic"])
    links = results.table("links", "mmpatch-dynamic")
    assert links["video_bytes"].tolist() == pytest.approx(
        links["expected_bytes"].tolist(), rel=0.02
    )
    assert (links["video_bytes"] == 0).any()


def test_a_cut_link_is_routed_round(tmp_path):
    events = [{"time": "20s", "link": ["A", "B"], "state": "down"}]
    topology = {**RING, "events": events}
    results = runs.run(tmp_path, SPREAD, topology=topology, media=LONG, schemes=[DYNAMIC, MPATCH])
    for label, row in runs.rows(results).items():
        runs.assert_valid(row)
        carried = results.table("links", label).set_index("link")["video_bytes"]
        assert 0 < carried["s1-s2"] < carried["s2-p1"] * 0.9
        assert carried["s4-s3"] > 0


def test_an_outage_takes_the_video_of_its_own_time(tmp_path):
    """Once on the origin's link, which must not lower origin_s, and once on the LAN."""
    events = [
        {"time": "20s", "for": "10s", "link": "origin", "state": "down"},
        {"time": "80s", "for": "10s", "lan": 1, "state": "down"},
    ]
    results = runs.run(
        tmp_path,
        [(0, 1, 1), (60, 1, 1)],
        speedup=10,
        topology={"proxies": 1, "events": events},
        media={**LONG, "duration": "40s"},
        schemes=["unicast"],
        network={"repair": False},
    )
    row = runs.rows(results)["unicast"]
    assert row["valid"], row["fault"]
    assert row["origin_s"] == pytest.approx(80, rel=0.005)
    assert row["byte_hit_ratio"] == pytest.approx(0, abs=0.005)
    assert results.table("viewers", "unicast")["lost_s"].between(5, 16).all()
    rates = results.table("rates", "unicast").set_index("time_s")
    assert rates.loc[84:88, "client_bps"].sum() == 0 < rates.loc[70:76, "client_bps"].sum()


def video_times(capture):
    """When each packet of video passed, by its stream and timestamp."""
    times = {}
    for packets in read_packets(capture):
        video = packets.is_rtp & (packets.src_port == VIDEO_PORT)
        keys = zip(packets.ssrc[video], packets.timestamp[video], strict=True)
        times |= dict(zip(keys, packets.time[video], strict=True))
    return times


def test_video_crosses_many_links_in_the_time_that_was_set(tmp_path):
    links = [{"between": [f"r{n}", f"r{n + 1}"], "delay": "2ms"} for n in range(12)]
    topology = {"origin": "r0", "proxies": ["r12"], "links": links}
    results = runs.run(tmp_path, [(0, 1, 1)], speedup=10, topology=topology)
    runs.assert_valid(runs.rows(results)["mmpatch-dynamic"])
    measured = results.table("delays", "mmpatch-dynamic")["measured_rtt_ms"][0]
    assert measured == pytest.approx(48, rel=0.05)
    folder = results.path("mmpatch-dynamic")
    sent, received = video_times(folder / "origin.pcap"), video_times(folder / "wan-1.pcap")
    # The quickest, since a busy machine can hold up any packet at the first and last switch.
    assert min(received[key] - sent[key] for key in sent) == pytest.approx(0.024, rel=0.05)


def test_a_dip_that_ends_after_the_last_stream_was_due_still_ends(tmp_path):
    # Left at 20% of the video's rate, the link would need 50 s for the last 10 s.
    media = {"videos": 1, "duration": "20s", "bitrate": "100kbit"}
    dip = {"time": "10s", "for": "12s", "proxy": 1, "bandwidth": "200kbit", "queue": 100}
    topology = {"proxies": 1, "events": [dip]}
    changes = {"speedup": 10, "media": media, "topology": topology, "schemes": ["unicast"]}
    row = runs.rows(runs.run(tmp_path, [(0, 1, 1)], **changes))["unicast"]
    assert row["valid"], row["fault"]
    assert row["intact"] == 1
    assert row["stall_s"] < 14
