"""Counting a capture: `vodbed analyze --no-report`, start-up included, against tshark and scapy."""

import csv
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from figure import Figure
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import ARP, Ether
from scapy.utils import rdpcap

from vodbed.domain import wire

PACKETS = 1_000_000
RDPCAP_PACKETS = 20_000  # it keeps every packet in memory: a million would need gigabytes
MEMORY_PACKETS = 10_000_000
MEMORY_LIMIT_MB = 300
TIMINGS = 5  # ours is so short that one hiccup would show, so the median is taken
BLOCK = 10_000
SNAP = 96
STREAMS = 200
SHORT_SHARE = 0.02


def run() -> list[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        capture = write_capture(folder / "capture.pcap", PACKETS)
        timings = sorted(analyze(capture, folder / f"timed-{n}") for n in range(TIMINGS))
        ours_s, _, ours_bytes = timings[TIMINGS // 2]
        tshark_s, tshark_bytes = tshark(capture)
        if ours_bytes != tshark_bytes:
            raise RuntimeError(f"vodbed counts {ours_bytes} bytes, and tshark {tshark_bytes}")

        write_capture(capture, RDPCAP_PACKETS)
        began = time.perf_counter()
        rdpcap_rate = len(rdpcap(str(capture))) / (time.perf_counter() - began)

        _, megabytes, _ = analyze(write_capture(capture, MEMORY_PACKETS), folder / "large")

    rate = PACKETS / ours_s
    baselines = [
        ("tshark", PACKETS / tshark_s, 20),
        (f"scapy's rdpcap, on {RDPCAP_PACKETS:,} packets", rdpcap_rate, 200),
    ]
    name = "Counting a million packets"
    return [
        *(
            Figure(name, rate, "packets/s", other, base, f"≥ {times}×", rate >= times * base)
            for other, base, times in baselines
        ),
        Figure(
            "Peak memory counting ten million packets",
            megabytes,
            "MB",
            "the limit",
            MEMORY_LIMIT_MB,
            "< 1×",
            megabytes < MEMORY_LIMIT_MB,
        ),
    ]


def write_capture(path: Path, packets: int) -> Path:
    """Like a run's: snapped video of many streams, with shorter control frames scattered in it."""
    ethernet = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
    video = [
        bytes(
            ethernet
            / IP(src=wire.ORIGIN_ADDRESS, dst=f"239.1.0.{stream + 1}")
            / UDP(sport=wire.VIDEO_PORT, dport=wire.VIDEO_PORT)
            / wire.RTP_HEADER.pack(wire.RTP_MPEG_TS, 0, 0, stream)
            / np.random.default_rng(stream).bytes(wire.CHUNK_BYTES)
        )
        for stream in range(STREAMS)
    ]
    to_origin = IP(src=wire.proxy_address(0), dst=wire.ORIGIN_ADDRESS)
    short = [
        bytes(ethernet / to_origin / UDP(sport=wire.CONTROL_PORT, dport=wire.CONTROL_PORT) / b"{}"),
        bytes(ethernet / ARP(hwsrc=ethernet.src, psrc=to_origin.src, pdst=to_origin.dst)),
    ]
    random = np.random.default_rng(1)
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, SNAP, 1))
        for block in range(packets // BLOCK):
            second = 1_800_000_000 + block
            draws = zip(
                random.random(BLOCK).tolist(), random.permutation(BLOCK).tolist(), strict=True
            )
            for index, (chance, which) in enumerate(draws):
                frames = short if chance < SHORT_SHARE else video
                frame = frames[which % len(frames)]
                sizes = min(len(frame), SNAP), len(frame)
                file.write(struct.pack("<IIII", second, index * 100, *sizes) + frame[:SNAP])
    return path


def analyze(capture: Path, out: Path) -> tuple[float, float, int]:
    """Seconds, peak megabytes, and the bytes counted."""
    # A child's peak memory starts at its parent's, unless a small process comes between them.
    launcher = (
        "import resource, subprocess, sys, time; began = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    vodbed = Path(sys.executable).with_name("vodbed")
    command = [sys.executable, "-c", launcher, vodbed, "analyze", capture, "--out", out]
    command.append("--no-report")
    seconds, kibibytes = map(float, subprocess.check_output(command).split())
    with (out / "flows.csv").open() as file:
        counted = sum(int(row["frame_bytes"]) for row in csv.DictReader(file))
    return seconds, kibibytes * 1024 / 1e6, counted


def tshark(capture: Path) -> tuple[float, int]:
    """Seconds, and the bytes counted. Its table of conversations is the nearest to flows.csv."""
    began = time.perf_counter()
    command = ["tshark", "-n", "-q", "-r", str(capture), "-z", "conv,udp", "-z", "io,phs"]
    output = subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True)
    seconds = time.perf_counter() - began
    ethernet = next(line for line in output.splitlines() if line.startswith("eth "))
    return seconds, int(ethernet.rpartition("bytes:")[2])
