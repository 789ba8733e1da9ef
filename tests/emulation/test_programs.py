"""Users' programs beside the video, on real links."""

import os
import re
import sys

import pandas as pd
import pytest
from helpers import runs

from vodbed.emulation import jobs
from vodbed.emulation.expected_traffic import expect_traffic
from vodbed.emulation.packet_load import packet_load_of
from vodbed.network.host_program import FIRST_BYTES, LAST_BYTES
from vodbed.simulation.planner import make_plan
from vodbed.spec.load import load_study

pytestmark = pytest.mark.emulation

SHORT = {"videos": 1, "duration": "3s", "bitrate": "300kbit"}
SEND = """
import socket, sys
sock = socket.socket(type=socket.SOCK_DGRAM)
for _ in range(50):
    sock.sendto(b"\\x80\\x21" + bytes(956), (sys.argv[1], 7000))
"""
LISTEN = """
import socket, time
sock = socket.socket(type=socket.SOCK_DGRAM)
sock.bind(("", 7000))
print(sum(len(sock.recv(2000)) for _ in range(50)))
time.sleep(600)
"""


def table(results, label, name):
    return pd.read_parquet(results.folder / label / f"{name}.parquet")


def test_tcp_that_fills_a_narrow_link_harms_viewers_and_the_run_is_valid(tmp_path):
    results = runs.run(
        tmp_path,
        [(0, 1, 1), (0.5, 1, 1)],
        speedup="auto",
        topology={"proxies": 1, "wan": {"delay": "10ms", "bandwidth": "1Mbit", "queue": 10}},
        media=SHORT,
        schemes=["unicast"],
        network={"repair": False},
        programs=[
            {"host": "proxy 1", "run": ["iperf", "-s"]},
            {"host": "origin", "run": ["iperf", "-c", "{proxy 1}", "-t", 60], "time": 0},
        ],
    )
    row = runs.rows(results)["unicast"]
    assert row["valid"], row["fault"]
    assert row["speedup"] == 1
    assert row["lost_s"] > 0
    assert row["origin_s"] == pytest.approx(6, abs=0.02)
    assert row["backbone_bytes"] == row["origin_bytes"] + row["wan_bytes"]
    sizes = table(results, "unicast", "bytes").set_index(["place", "kind"])["bytes"]
    assert sizes["wan", "programs"] > 100_000 > 5 * sizes["wan", "control"]
    assert sizes["client", "programs"] == 0
    assert list(table(results, "unicast", "programs")["ending"]) == ["stopped", "stopped"]
    assert "10.1.0.1 port 5001" in (results.folder / "unicast/program-2-iperf.txt").read_text()


def test_each_scheme_gets_the_same_programs_and_each_ending_is_told(tmp_path):
    python = [sys.executable, "-S", "-c"]
    results = runs.run(
        tmp_path,
        [(0, 1, 1)],
        speedup=3,
        media=SHORT,
        schemes=["unicast", {"scheme": "unicast", "label": "again"}],
        programs=[
            # If any of the first scheme's were left, the second's could not have the port.
            {"host": "proxy 2", "run": ["sh", "-c", 'setsid "$@" & wait', "sh", *python, LISTEN]},
            {"host": "proxy 1", "run": [*python, SEND, "{proxy 2}"], "time": "1s"},
            {"host": "client 1", "run": ["cat", "requests.csv", "$HOME"]},
            {"host": "origin", "run": ["seq", 400_000]},
            {"host": "origin", "run": ["true"], "time": "1h"},
        ],
    )
    for label, row in runs.rows(results).items():
        assert not row["valid"]
        assert re.search(r"program 3 \(cat on the client of proxy 1\).* 1: .*\$HOME", row["fault"])
        assert row["program_bytes"] == 2 * 50 * 1000  # frames of 1,000 bytes, on two links
        programs = table(results, label, "programs")
        endings = ["stopped", "finished", "failed", "finished", "not started"]
        assert list(programs["ending"]) == endings
        outputs = [(results.folder / label / name).read_text() for name in programs["output"][:4]]
        assert outputs[0].split()[0] == str(50 * 958)
        assert outputs[2].startswith("time,proxy,video")
        assert outputs[3].startswith("1\n2\n")
        assert outputs[3].endswith("\n400000\n")
        assert 0 < len(outputs[3]) - FIRST_BYTES - LAST_BYTES < 100
    assert "program 5 (true on the origin), so it never started" in str(results.manifest["notes"])


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can stand in for sudo")
def test_under_sudo_a_program_has_the_rights_of_the_user_who_called_it(tmp_path, monkeypatch):
    monkeypatch.setenv("SUDO_UID", "65534")
    monkeypatch.setenv("SUDO_GID", "65534")
    monkeypatch.setenv("VODBED_CACHE", str(tmp_path / "cache"))
    status = {"host": "origin", "run": ["cat", "/proc/self/status"]}
    results = runs.run(tmp_path, [(0, 1, 1)], media=SHORT, schemes=["unicast"], programs=[status])
    said = (results.folder / "unicast/program-1-cat.txt").read_text()
    assert re.search(r"Uid:(\s+65534){4}\nGid:(\s+65534){4}\n", said)
    assert re.search(r"CapEff:\s+0+\n", said)
    assert runs.rows(results)["unicast"]["program_bytes"] == 0


def test_a_limited_link_excuses_stalls_only_if_programs_used_it(tmp_path):
    narrow = {"proxies": 2, "wan": {"bandwidth": "2Mbit", "queue": 200}}

    def attempt(**programs):
        file = runs.write(tmp_path, topology=narrow, speedup=1, **programs)
        plan = make_plan(load_study(file).points[0].experiment)
        load = packet_load_of(plan.experiment, expect_traffic(plan, plan.schemes[0]))
        return plan.experiment, jobs.attempt(plan.experiment, plan.schemes[0], load, 1, 1)

    _, alone = attempt()
    experiment, shared = attempt(programs=[{"host": "origin", "run": ["true"]}])
    full_queue = 200 * 1370 * 8 / 2e6
    assert not alone.wan.impaired
    assert shared.timing.wan.retry == pytest.approx(alone.timing.wan.retry + full_queue)
    # A request may meet a full queue on its way to the origin.
    assert shared.timing.origin_decides > alone.timing.origin_decides + full_queue
    idle = {link.id: 0 for link in shared.shared}
    assert not jobs.as_shared(shared, experiment, idle).wan.impaired
    assert jobs.as_shared(shared, experiment, idle | {shared.shared[0].id: 1500}).wan.impaired
