"""Live timing on the wire: what viewers wait for, and that every scheme's bytes are explained."""

import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
from helpers import runs

import vodbed
from vodbed.domain import wire
from vodbed.schemes.machinery.registry import builtin_schemes

pytestmark = pytest.mark.emulation

OWN_SCHEME = Path(__file__).parents[2] / "docs" / "examples" / "interval_cache.py"
VALUES = {"prefix": 0.2, "slot": 0.1, "segment": 0.2, "threshold": 0.4, "window": 0.4}
BUFFER = 0.2
BITRATE = 1_000_000
SLOW_ORIGIN = """
import sys, time
from vodbed.schemes import OriginHalf, Scheme

class Dozing(OriginHalf):
    def on_request(self, settings):
        if "origin" in sys.argv and self.now < 1:
            time.sleep(7)

class Slow(Scheme):
    origin_half = Dozing

    def on_request(self, viewer):
        self.relay(viewer, self.video.duration)
"""


def live(duration, **changes):
    return {
        "speedup": "auto",
        "network": {"timing": "live", "margin": "auto"},
        "player": {"buffer": f"{BUFFER}s"},
        "media": {"videos": 1, "duration": duration, "bitrate": "1Mbit"},
        **changes,
    }


def entry(name, scheme):
    if name == "full-cache":
        return {"scheme": name, "cache": "100%"}
    keys = {parameter.name for parameter in scheme.parameters} & VALUES.keys()
    return {"scheme": name, **{key: f"{VALUES[key]}s" for key in keys}}


ENTRIES = {name: entry(name, scheme) for name, scheme in builtin_schemes().items()}
ENTRIES["own"] = {"scheme": str(OWN_SCHEME), "prefix": "0.1s", "interval": "0.4s"}


@pytest.fixture(scope="module")
def every_scheme(tmp_path_factory):
    arrivals = [(0, 1, 1), (0.14, 1, 1), (0.25, 2, 1)]
    schemes = [{**each, "label": label} for label, each in ENTRIES.items()]
    return runs.run(tmp_path_factory.mktemp("live"), arrivals, **live("1s", schemes=schemes))


@pytest.mark.parametrize("label", ENTRIES)
def test_every_viewer_is_intact_and_every_byte_explained(every_scheme, label):
    row = runs.rows(every_scheme)[label]
    assert row["valid"], row["fault"]
    assert row["intact"] == row["requests"] == 3
    streams = every_scheme.table("streams", label)
    on_lan = streams["route"].isin(["unicast", "multicast"])
    for place, planned in (("origin", streams[~on_lan]), ("client", streams[on_lan])):
        rounding = 188 * len(planned)  # each end is on a whole TS packet
        assert row[f"{place}_bytes"] == pytest.approx(planned["bytes"].sum(), abs=rounding)


def start_delay_by_tshark(capture):
    """From the client's first control message to the packet that completes its buffer."""
    fields = "frame.time_epoch", "udp.dstport", "udp.length", "ip.src"
    argv = ["tshark", "-n", "-r", capture, "-Y", "udp", "-T", "fields"]
    argv += [word for field in fields for word in ("-e", field)]
    lines = subprocess.run(argv, capture_output=True, text=True, check=True).stdout.splitlines()
    rows = [line.split() for line in lines]
    asked = next(float(row[0]) for row in rows if row[3] == wire.LAN_CLIENT_ADDRESS)
    video_bytes = 0
    for seen, port, length, _ in rows:
        video_bytes += (int(length) - 8 - 12) * (int(port) == wire.VIDEO_PORT)
        if video_bytes >= BUFFER * BITRATE / 8:
            return float(seen) - asked
    raise AssertionError("the buffer never filled")


def test_delay_adds_its_round_trip_to_start_up_unless_a_prefix_hides_it(tmp_path):
    topology = {"proxies": [{"wan": {"delay": delay}} for delay in ("5ms", "305ms")]}
    schemes = [{"scheme": "unicast", "prefix": length, "label": length} for length in ("0s", "3s")]
    changes = live("3.5s", topology=topology, schemes=schemes)
    results = runs.run(tmp_path, [(0, 1, 1), (0, 2, 1)], **changes)
    for label, added in (("0s", 0.6), ("3s", 0.0)):
        row, viewers = runs.rows(results)[label], results.table("viewers", label)
        runs.assert_valid(row)
        near, far = delays = viewers.sort_values("proxy")["start_delay_s"].tolist()
        assert far - near == pytest.approx(added, abs=0.04)
        assert row["start_delay_mean_s"] == pytest.approx((near + far) / 2, abs=0.001)
        assert row["predicted_start_delay_mean_s"] == pytest.approx((near + far) / 2, abs=0.06)
        captures = [results.folder / label / f"lan-{proxy}.pcap" for proxy in (1, 2)]
        assert list(map(start_delay_by_tshark, captures)) == pytest.approx(delays, abs=0.04)


@pytest.fixture(scope="module")
def held_up(tmp_path_factory):
    """The switch is paused for less than a scheduled run's margin. Then the origin goes quiet."""
    tmp_path = tmp_path_factory.mktemp("held-up")
    (tmp_path / "slow.py").write_text(SLOW_ORIGIN)
    schemes = ["unicast", {"scheme": "slow.py", "label": "slow"}]
    changes = live("1s", topology={"proxies": 1}, schemes=schemes, speedup=1)
    experiment = runs.write(tmp_path, [(0, 1, 1), (2.5, 1, 1)], **changes)
    with runs.start(experiment, tmp_path / "out") as process:
        capture = tmp_path / "out" / "unicast" / "origin.pcap"
        while not capture.exists():
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.02)
        (pid,) = (n for n, line in runs.descendants(process.pid).items() if "vswitchd" in line)
        time.sleep(1.5)
        os.kill(pid, signal.SIGSTOP)
        time.sleep(0.12)
        os.kill(pid, signal.SIGCONT)
        process.stdout.read()
    return runs.rows(vodbed.load_results(tmp_path / "out"))


def test_a_pause_of_the_switch_does_not_pass_as_start_up_delay(held_up):
    assert not held_up["unicast"]["valid"]
    assert "past the 40 ms margin" in held_up["unicast"]["fault"]


def test_an_origin_that_is_slow_to_answer_gives_an_invalid_row(held_up):
    assert "the origin ran up to" in held_up["slow"]["fault"]
    assert held_up["slow"]["late_ms"] > 6000
