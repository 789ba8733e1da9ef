"""One link of 20 ms: the relay against vde's wirefilter, with the same frames and queue room.

wirefilter sits directly between two tap interfaces, its fastest arrangement. A rate is lossless if
a second of it all arrives, the last frame no more than 50 ms late.
"""

import json
import os
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np
from figure import Figure

from vodbed.domain import wire
from vodbed.domain.topology import Channel
from vodbed.network import sandbox
from vodbed.network.links.frame_receiver import FrameReceiver
from vodbed.network.links.frame_sender import FrameSender, address_of
from vodbed.network.requirements import in_namespaces
from vodbed.system.namespaces import ip, set_sysctls

DELAY_S = 0.020
GRACE_S = 0.050
QUEUE_FRAMES = 65536
DELAY_RATE = 10_000  # frames per second, while delay is measured
DELAY_TRIALS = 3
HEADER = bytes.fromhex("020000000002 020000000001 88b5")  # a type reserved for experiments
FRAME = HEADER.ljust(wire.FRAME_OVERHEAD + wire.CHUNK_BYTES, b"\0")
STAMP = struct.Struct("d")


def run() -> list[Figure]:
    (rate, error), (their_rate, their_error) = (_in_sandbox(name) for name in EMULATORS)
    return [
        Figure(
            "Userspace link: highest lossless rate",
            rate,
            "packets/s",
            "wirefilter",
            their_rate,
            "> 1×",
            rate > their_rate,
        ),
        Figure(
            "Userspace link: 99th-percentile delay error",
            error * 1000,
            "ms",
            "wirefilter",
            their_error * 1000,
            "< 1×",
            error < their_error,
        ),
    ]


def _in_sandbox(emulator: str) -> list[float]:
    argv = in_namespaces(sys.executable, __file__, emulator)
    return json.loads(subprocess.run(argv, stdout=subprocess.PIPE, check=True).stdout)


@contextmanager
def relay() -> Iterator[None]:
    ip("link add left type veth peer name near", "link add right type veth peer name far")
    ip(*(f"link set {name} up" for name in ("left", "near", "far", "right")))
    channel = asdict(Channel(delay=DELAY_S))
    link = {"id": "link", "a": "near", "b": "far", "down": channel, "up": channel}
    argv = [sys.executable, "-m", "vodbed.network.links.relay"]
    with subprocess.Popen(argv, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        settings = {"seed": 1, "packet_rate": 1e6, "links": [link]}
        print(json.dumps(settings), file=child.stdin, flush=True)
        child.stdout.readline()
        yield


@contextmanager
def wirefilter() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder:
        for name in ("left", "right"):
            ip(f"tuntap add {name} mode tap", f"link set {name} txqueuelen {QUEUE_FRAMES} up")
            Path(folder, name).write_text(f"tap://{name}\n")  # -v cannot take a colon in a name
        argv = ["wirefilter", "-v", "./left:./right", "-d", f"{DELAY_S * 1000:g}"]
        child = subprocess.Popen(argv, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
        try:
            time.sleep(0.5)
            yield
        finally:
            child.kill()


EMULATORS = {"relay": relay, "wirefilter": wirefilter}


def arrived() -> int:
    row = next(row for row in Path("/proc/net/dev").read_text().splitlines() if "right:" in row)
    return int(row.split(":")[1].split()[1])


def offer(outlet: FrameSender, rate: float, stamped: bool = False) -> bool:
    """Send evenly for a second, and say whether that rate was held."""
    left, sent, start = address_of(socket.if_nametoindex("left")), 0, time.monotonic()
    while sent < rate:
        now = time.monotonic()
        due = min(int((now - start) * rate) + 1, int(rate) + 1) - sent
        frame = FRAME[: -STAMP.size] + STAMP.pack(now) if stamped else FRAME
        outlet.send([frame] * due, [left] * due)
        sent += due
        time.sleep(0.00005)
    return time.monotonic() - start < 1.02


def is_lossless(outlet: FrameSender, rate: int) -> bool:
    before = arrived()
    held = offer(outlet, rate)
    time.sleep(DELAY_S + GRACE_S)
    count = latest = arrived()
    while True:  # let any backlog clear before the next trial
        time.sleep(0.1)
        if latest == (latest := arrived()):
            return held and count - before >= rate


def highest_rate(outlet: FrameSender) -> int:
    """Bisect to within 4%. A rate gets two tries, since other programs can spoil one."""
    low, high = 5_000, 1_280_000
    while high / low > 1.04:
        middle = round((low * high) ** 0.5)
        good = is_lossless(outlet, middle) or is_lossless(outlet, middle)
        low, high = (middle, high) if good else (low, middle)
    return low


def delay_error(outlet: FrameSender) -> float:
    """The median of several trials' 99th percentiles, from the kernel's stamps on arrival."""
    inlet = FrameReceiver([socket.if_nametoindex("right")], 2 * DELAY_RATE)
    percentiles = []
    for _ in range(DELAY_TRIALS):
        offer(outlet, DELAY_RATE, stamped=True)
        time.sleep(DELAY_S + GRACE_S)
        errors = [
            abs(arrival - STAMP.unpack(frame[-STAMP.size :])[0] - DELAY_S)
            for _, arrival, frames in inlet.read(2 * DELAY_RATE)
            for frame in frames[:1]  # only the first of a run has its own time
        ]
        percentiles.append(np.percentile(errors, 99))
    return float(np.median(percentiles))


def measure(emulator: str) -> tuple[float, float]:
    set_sysctls(sandbox.NO_IPV6)
    with suppress(PermissionError):  # as in a run; the sender and either emulator share it
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))
    outlet = FrameSender()
    with EMULATORS[emulator]():
        error = delay_error(outlet)
        return highest_rate(outlet), error


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1])))
