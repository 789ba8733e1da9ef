"""Over 16 proxies: nodes share processes and, in userspace, links share a trunk."""

import sys

import pytest
from helpers import runs
from helpers.runs import DYNAMIC

import vodbed
from vodbed.capture.read import read_packets

pytestmark = pytest.mark.emulation

PROXIES = 18
EVERYONE = [(proxy / 3, proxy, 1) for proxy in range(1, PROXIES + 1)]
ECHO = "import socket; s = socket.socket(type=2); s.bind(('', 7000)); print(len(s.recv(2000)))"
FULL_FRAME = "import socket, sys; socket.socket(type=2).sendto(bytes(1472), (sys.argv[1], 7000))"


def test_each_link_keeps_its_own_delay_loss_and_events(tmp_path):
    links = [{"between": ["hub", f"r{n}"], "delay": "5ms"} for n in (1, 2)]
    proxies = [
        {"at": f"r{1 + n % 2}", "wan": {"delay": f"{5 + 3 * n}ms", "loss": "20%" if n == 4 else 0}}
        for n in range(PROXIES)
    ]
    events = [{"time": "8s", "for": "2s", "proxy": 9, "state": "down"}]
    topology = {"origin": "hub", "proxies": proxies, "links": links, "events": events}
    results = runs.run(tmp_path, EVERYONE, speedup=5, topology=topology, network={"repair": False})
    row = runs.rows(results)["mmpatch-dynamic"]
    assert row["valid"], row["fault"]
    viewers = results.table("viewers", "mmpatch-dynamic")
    assert viewers["proxy"][viewers["lost_s"] > 1].tolist() == [5, 9]
    trips = results.table("delays", "mmpatch-dynamic")["measured_rtt_ms"][::2]
    # The paths differ by 6 ms, so each is nearest to its own setting.
    assert trips.tolist() == pytest.approx([10 + 6 * n for n in range(PROXIES)], abs=3, rel=0.05)


def test_a_crowd_gets_its_video_in_long_batches(tmp_path):
    crowd = [(n / 40, 1 + n % PROXIES, 1 + n % 25) for n in range(400)]
    results = runs.run(
        tmp_path,
        crowd,
        speedup=2,
        topology={"proxies": PROXIES, "wan": {"delay": "10ms"}},
        media={"videos": 25, "duration": "12s", "bitrate": "90kbit"},
        network={"margin": "800ms"},
        schemes=[{**DYNAMIC, "prefix": "1s"}],
        programs=[
            {"host": "proxy 2", "run": [sys.executable, "-c", ECHO]},
            {
                "host": "proxy 17",
                "run": [sys.executable, "-c", FULL_FRAME, "{proxy 2}"],
                "time": "6s",
            },
        ],
    )
    row = runs.rows(results)["mmpatch-dynamic"]
    runs.assert_valid(row)
    assert row["wan_s"] == pytest.approx(row["expected_wan_s"], rel=0.02)
    assert row["client_s"] == pytest.approx(row["expected_client_s"], rel=0.005)
    folder = results.path("mmpatch-dynamic")
    assert next(folder.glob("program-1-*.txt")).read_text() == "1472\n"
    largest = max(packets.frame_bytes.max() for packets in read_packets(folder / "wan-2.pcap"))
    assert largest == 1514  # so without a tag


def test_a_shared_process_that_is_held_up_makes_the_run_invalid(tmp_path):
    arrivals = [(time, 1 + time % PROXIES, 1) for time in range(0, 60, 2)]
    topology = {"proxies": PROXIES, "wan": {"delay": "5ms"}}
    experiment = runs.write(tmp_path, arrivals, topology=topology, schemes=["unicast"])
    with runs.start(experiment, tmp_path / "out") as process:
        runs.wait_for_video(tmp_path / "out" / "unicast" / "origin.pcap", process)
        nodes = {n: line for n, line in runs.descendants(process.pid).items() if "nodes." in line}
        assert 2 <= len(nodes) <= 9
        runs.hold_up(next(pid for pid, line in nodes.items() if "proxies 1-" in line))
        process.stdout.read()
    row = runs.rows(vodbed.load_results(tmp_path / "out"))["unicast"]
    assert not row["valid"]
    assert "ran up to" in row["fault"] and "proxy" in row["fault"]
