"""Multicast against unicast, on a trace small enough to work out on paper."""

import subprocess

import pytest
from helpers import runs
from helpers.sandboxed import replay

pytestmark = pytest.mark.emulation

SETTINGS = {"prefix": "10s", "threshold": "30s"}
MAIN = {
    "arrivals": [(0, 1, 1), (20, 1, 1), (25, 2, 1), (40, 3, 1)],
    "topology": {"proxies": 3, "wan": {"delay": "20ms"}},
    "media": {"videos": 1, "duration": "100s", "bitrate": "100kbit"},
}
# origin, WAN and LAN seconds, worked out by hand from the schemes' rules
WORKED = {
    "unicast": (400, 400, 400),
    "mpatch": (280, 280, 320),
    "mmpatch-baseline": (205, 565, 320),
    "mmpatch-dynamic": (205, 280, 320),
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    schemes = ["unicast", *({"scheme": name, **SETTINGS} for name in list(WORKED)[1:])]
    return runs.run(tmp_path_factory.mktemp("main"), schemes=schemes, **MAIN)


@pytest.mark.parametrize("label", WORKED)
def test_captured_seconds_are_the_worked_ones(results, label):
    row = runs.rows(results)[label]
    runs.assert_valid(row)
    origin, wan, client = WORKED[label]
    assert row["origin_s"] == pytest.approx(origin, rel=0.005)
    assert row["wan_s"] == pytest.approx(wan, rel=0.02)
    assert row["client_s"] == pytest.approx(client, rel=0.02)
    assert row["preload_s"] == pytest.approx(0 if label == "unicast" else 30, rel=0.005)
    assert row["backbone_bytes"] == pytest.approx((origin + wan) * 12_500, rel=0.02)
    assert row["expected_backbone_bytes"] == pytest.approx((origin + wan) * 12_500, rel=1e-3)
    assert row["decoded"]


def tshark(capture, *fields):
    argv = ["tshark", "-r", capture, "-d", "udp.port==5004,rtp", "-T", "fields"]
    argv += [part for field in fields for part in ("-e", field)]
    lines = subprocess.run(argv, capture_output=True, text=True, check=True).stdout.splitlines()
    return [line.split("\t") for line in lines]


def test_tshark_counts_the_origin_capture_as_we_do(results):
    label = "mmpatch-dynamic"
    capture = results.path(label) / "origin.pcap"
    frames = tshark(capture, "frame.len", "udp.srcport", "udp.length", "rtp.p_type")
    video = sum(int(size) - 20 for _, port, size, kind in frames if (port, kind) == ("5004", "33"))
    assert video == runs.rows(results)[label]["origin_bytes"]
    explained = results.table("bytes", label).query("place == 'origin'")["bytes"].sum()
    assert sum(int(frame[0]) for frame in frames) == explained


def test_tcpreplay_accepts_a_capture(results):
    capture = results.path("mpatch") / "origin.pcap"
    said = replay(capture)
    assert f"Actual: {len(tshark(capture, 'frame.len'))} packets" in said


def test_proxies_join_by_igmp_and_nothing_else_reaches_them(results):
    frames = tshark(
        results.path("mmpatch-dynamic") / "wan-3.pcap", "igmp.maddr", "ip.dst", "rtp.seq"
    )
    joined = {group for groups, _, _ in frames for group in groups.split(",")}
    joined -= {"", "0.0.0.0", "239.1.255.254"}  # queries, and the channel that is always joined
    received = {to for _, to, sequence in frames if sequence and to.startswith("239.")}
    assert joined == received == {"239.1.0.2"}


def test_round_trips_are_measured(results):
    delays = results.table("delays", "unicast")
    wan = delays[delays["configured_rtt_ms"] > 0]
    assert len(wan) == 3
    assert wan["measured_rtt_ms"].between(39, 45).all()


def test_one_seed_sends_the_same_video_bytes(results, tmp_path):
    scheme = {"scheme": "mmpatch-dynamic", **SETTINGS}
    again = runs.run(tmp_path, schemes=[scheme], network={"capture": "whole"}, **MAIN)
    digests = [runs.rows(each)["mmpatch-dynamic"]["video_sha256"] for each in (results, again)]
    assert digests[0] == digests[1] != runs.rows(results)["mpatch"]["video_sha256"]

    capture = again.path("mmpatch-dynamic") / "origin.pcap"
    video = (again.path("mmpatch-dynamic") / "viewer.ts").read_bytes()
    frames = tshark(capture, "udp.srcport", "rtp.seq", "udp.payload", "mp2t.pid")
    frames = [frame[1:] for frame in frames if frame[0] == "5004"]
    sent = [(int(seq), bytes.fromhex(data)[12:], pid) for seq, data, pid in frames]
    assert len(sent) > 1900
    assert all(pid and data in video[seq * 1316 : (seq + 1) * 1316] for seq, data, pid in sent)


def test_cost_is_priced_from_the_captures(tmp_path):
    results = runs.run(
        tmp_path,
        [(time, 1 + time % 3, 1 + time % 2) for time in range(0, 91, 1)],
        topology={"proxies": 3, "wan": {"delay": "20ms"}},
        media={"videos": [{"bitrate": "100kbit"}, {"bitrate": "200kbit"}], "duration": "20s"},
        cost={"server": 2, "client": 0.3, "beta": 0.7},
        schemes=[runs.BASELINE, runs.DYNAMIC],
    )
    for row in runs.rows(results).values():
        runs.assert_valid(row)
        assert row["cost"] == pytest.approx(row["expected_cost"], rel=0.02)
        assert row["cost"] != row["expected_cost"]
