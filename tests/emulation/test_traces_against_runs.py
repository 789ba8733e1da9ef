"""`trace` and `run` on one experiment, with viewers who leave and a rate that varies."""

import shutil
from collections import Counter

import pytest
from helpers import runs
from helpers.sandboxed import replay
from helpers.traces import trace, video_packets

from vodbed.capture.read import read_packets
from vodbed.cli.main import main

pytestmark = pytest.mark.emulation

SPEEDUP = 10
LOG = """time,proxy,video,viewer,action
0,1,1,a,play
0.5,1,2,b,play
1.2,2,2,c,play
3,1,1,d,play
4.1,2,2,c,leave
5,2,1,e,play
7.3,2,2,f,play
11,2,1,g,play
13.7,1,2,b,leave
16.3,2,2,f,leave
"""
LABELS = ("unicast", "mmpatch-baseline", "mmpatch-dynamic")
IDENTITY = ["ssrc", "sequence", "frame_bytes", "timestamp", "src", "dst", "src_port"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("both")
    (folder / "requests.csv").write_text(LOG)
    results = runs.run(
        folder,
        None,
        speedup=SPEEDUP,
        topology={"proxies": 2, "wan": {"delay": "2ms"}},
        media={"videos": 2, "duration": "20s", "bitrate": "100kbit", "variation": "30%"},
        schemes=["unicast", runs.BASELINE, runs.DYNAMIC],
    )
    for row in runs.rows(results).values():
        runs.assert_valid(row)
    trace(folder / "experiment.yaml", folder / "traces")
    return folder


@pytest.mark.parametrize("link", ["origin", "wan-1", "wan-2", "lan-1", "lan-2"])
@pytest.mark.parametrize("label", LABELS)
def test_trace_and_run_give_the_same_video_packets(folder, label, link):
    ran, traced = (
        Counter(video_packets(folder / kind / label / f"{link}.pcap")[IDENTITY].itertuples(False))
        for kind in ("out", "traces")
    )
    assert len(traced) > 200
    if label == "mmpatch-dynamic" and link.startswith("wan"):
        # A real proxy joins a little early and leaves a little late.
        assert all(packet.dst >> 24 == 239 for packet in ran - traced)
        assert (ran - traced).total() < 0.1 * traced.total()
        assert not traced - ran
    else:
        assert ran == traced


def test_export_rescales_a_runs_captures_to_the_traces_time(folder):
    assert main(["export", str(folder / "out"), "--video-time"]) == 0
    ran, exported, traced = (
        folder / kind / "mmpatch-dynamic" / "origin.pcap"
        for kind in ("out", "out/export", "traces")
    )
    (before,), (after,) = read_packets(ran), read_packets(exported)
    spans = [list(each.time - each.time[0]) for each in (before, after)]
    assert spans[1] == pytest.approx([SPEEDUP * each for each in spans[0]], abs=1e-4)
    assert ran.stat().st_size == exported.stat().st_size
    pairs = video_packets(exported).merge(video_packets(traced), on=IDENTITY)
    assert len(pairs) == len(video_packets(traced))
    late = pairs["time_x"] - pairs["time_y"]  # a real sender is never early, and seldom late
    assert -0.01 < late.quantile(0.05) < 0.2


def test_a_run_without_a_stored_clock_is_rescaled_from_its_first_packet(folder, capsys):
    old = shutil.copytree(folder / "out", folder / "old", ignore=shutil.ignore_patterns("clock.*"))
    assert main(["export", str(old), "--video-time", "--out", str(folder / "rescaled")]) == 0
    assert "first packet" in capsys.readouterr().out
    captures = (folder / "rescaled" / "unicast").glob("[!p]*.pcap")
    assert min(next(read_packets(each)).time[0] for each in captures) == pytest.approx(
        1e9, abs=1e-4
    )


@pytest.mark.parametrize("capture", ["headers", "whole"])
def test_tcpreplay_accepts_a_trace(folder, capture):
    flags = "--capture", capture, "--scheme", "mmpatch-dynamic", "--links", "origin"
    path = trace(folder / "experiment.yaml", folder / capture, *flags) / flags[3] / "origin.pcap"
    said = replay(path)
    assert f"Actual: {len(video_packets(path))} packets" in said
