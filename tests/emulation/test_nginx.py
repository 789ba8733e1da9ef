"""`server: nginx`, on real links."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from helpers import runs

pytestmark = pytest.mark.emulation

NGINX = {"scheme": "lru", "segment": "4s", "server": "nginx", "label": "nginx"}
SEGMENT_BYTES = 50_000
HABITS = """time,proxy,video,viewer,action,position
0,1,1,1,play,0
0,1,1,2,play,0
1,2,2,3,play,0
2,2,1,4,play,0
5,1,1,2,pause,
6,2,2,3,seek,13
9,1,1,2,resume,
10,2,1,4,leave,
"""


def table(results, name):
    return pd.read_parquet(results.folder / "nginx" / f"{name}.parquet")


def logged(results, host):
    """nginx's own account of what it sent to viewers or their proxies: (bytes, hit or miss)."""
    lines = (results.folder / "nginx" / f"nginx-{host}.txt").read_text().splitlines()
    return [(int(w[4]), w[5]) for w in map(str.split, lines) if w[1:2] == ["5080"]]


def test_with_room_for_everything_nginx_fetches_what_lru_does(tmp_path):
    (tmp_path / "habits.csv").write_text(HABITS)
    results = runs.run(
        tmp_path,
        None,
        media={"videos": 2, "duration": "20s", "bitrate": "100kbit"},
        workload={"log": "habits.csv"},
        cache="100%",
        schemes=[NGINX, "lru"],
    )
    nginx, lru = (runs.rows(results)[label] for label in ("nginx", "lru"))
    runs.assert_valid(nginx)
    runs.assert_valid(lru)
    assert nginx["decoded"]
    # Proxy 1 fetches 5 segments. Proxy 2 fetches 4 for the seeker, and 3 for the one who leaves.
    assert nginx["expected_origin_s"] == 48
    for column in ("origin_bytes", "wan_bytes", "backbone_bytes", "backbone_bps"):
        assert nginx[column] == pytest.approx(lru[column], rel=0.02)
    assert nginx["origin_bytes"] == sum(size for size, _ in logged(results, "origin"))
    served = logged(results, "proxy-1") + logged(results, "proxy-2")
    assert nginx["client_bytes"] == sum(size for size, _ in served)
    assert [status for _, status in served].count("MISS") == 12
    assert nginx["nginx_cache_peak_bytes"] == pytest.approx(12 * SEGMENT_BYTES, rel=0.03)
    assert "programs" not in set(table(results, "bytes")["kind"])
    assert "programs" not in set(pd.read_parquet(results.folder / "lru/bytes.parquet")["kind"])


def test_ffmpeg_plays_through_nginx_and_changes_no_count(tmp_path):
    url = "http://{proxy 1}:5081/1/index.m3u8"
    ffmpeg = ["ffmpeg", "-nostdin", "-v", "warning", "-xerror", "-i", url, "-f", "framecrc", "seen"]
    results = runs.run(
        tmp_path,
        [(0, 1, 1)],
        speedup=2,
        topology={"proxies": 1, "wan": {"delay": "5ms"}},
        media={"videos": 1, "duration": "10s", "bitrate": "100kbit"},
        schemes=[NGINX],
        programs=[{"host": "client 1", "run": ffmpeg}],
    )
    row = runs.rows(results)["nginx"]
    runs.assert_valid(row)
    assert list(table(results, "programs")["ending"]) == ["finished"]
    assert (results.folder / "nginx/program-1-ffmpeg.txt").read_text() == ""
    frames = [line for line in (tmp_path / "seen").read_text().splitlines() if line[:2] == "0,"]
    assert len(frames) == 100


def test_what_tcp_sends_again_is_repair_and_without_a_cache_every_request_is_fetched(tmp_path):
    results = runs.run(
        tmp_path,
        [(0, 1, 1), (1, 1, 1)],
        topology={"proxies": 1, "wan": {"delay": "5ms", "loss": "3%"}},
        media={"videos": 1, "duration": "20s", "bitrate": "100kbit"},
        schemes=[{**NGINX, "cache": 0}],
    )
    row = runs.rows(results)["nginx"]
    assert row["valid"], row["fault"]
    assert row["intact"] == 2
    assert row["origin_s"] == row["wan_s"] == pytest.approx(40, abs=0.02)
    assert 0 < row["repair_s"] < 10
    assert row["backbone_bytes"] > row["origin_bytes"] + row["wan_bytes"]


def test_a_run_whose_nginx_dies_is_invalid(tmp_path):
    with ThreadPoolExecutor() as pool:
        run = pool.submit(runs.run, tmp_path, [(0, 1, 1), (0, 2, 1)], speedup=10, schemes=[NGINX])
        while not (run.done() or (tmp_path / "out/nginx/origin.pcap").exists()):
            time.sleep(0.02)
        for pid, command in runs.descendants(os.getpid()).items():
            if command.startswith("nginx: master") and "/proxy-2/" in command:
                os.kill(pid, signal.SIGKILL)
        row = runs.rows(run.result())["nginx"]
    assert not row["valid"]
    assert "nginx at proxy 2" in row["fault"]
    assert row["intact"] == 1
