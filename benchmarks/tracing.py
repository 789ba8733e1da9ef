"""Writing headers: the whole `vodbed trace` command, against scapy's wrpcap alone."""

import csv
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml
from figure import Figure
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.layers.rtp import RTP
from scapy.utils import wrpcap

from vodbed.domain import wire

# An hour of requests for 4 Mbit/s video: about 20 million packets at the origin, or 1.4 GB.
EXPERIMENT = {
    "seed": 1,
    "topology": {"proxies": 4},
    "media": {"videos": 10, "duration": "10min", "bitrate": "4Mbit"},
    "workload": {"rate": "24/h", "duration": "1h"},
    "schemes": ["unicast"],
}
WRPCAP_PACKETS = 5000
TIMES = 100


def run() -> list[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        ours, theirs = trace_rate(Path(scratch)), wrpcap_rate(Path(scratch))
    baseline = f"scapy's wrpcap, on {WRPCAP_PACKETS:,} packets"
    met = ours >= TIMES * theirs
    return [Figure("Writing headers", ours, "packets/CPU s", baseline, theirs, f"≥ {TIMES}×", met)]


def trace_rate(folder: Path) -> float:
    """Start-up, simulation and the kernel's time all count."""
    experiment, out = folder / "experiment.yaml", folder / "traces"
    experiment.write_text(yaml.safe_dump(EXPERIMENT))
    words = "trace", experiment, "--out", out, "--links", "origin"
    began = children_cpu_time()
    subprocess.run([sys.executable, "-m", "vodbed", *words], check=True, capture_output=True)
    seconds = children_cpu_time() - began
    with (out / "summary.csv").open() as file:
        (row,) = csv.DictReader(file)
    packets = int(row["packets"])
    if (out / row["file"]).stat().st_size != 24 + packets * (16 + wire.FRAME_OVERHEAD):
        raise RuntimeError(f"the trace does not hold {packets} packets")
    return packets / seconds


def wrpcap_rate(folder: Path) -> float:
    """The same headers. Making scapy's packets is not counted, only writing them."""
    packets = [
        Ether(src="02:00:00:00:00:01", dst="02:00:00:00:01:02")
        / IP(src=wire.ORIGIN_ADDRESS, dst=wire.proxy_address(0), flags="DF")
        / UDP(sport=wire.VIDEO_PORT, dport=wire.VIDEO_PORT, chksum=0)
        / RTP(payload_type=33, sequence=number, timestamp=237 * number, sourcesync=1)
        for number in range(WRPCAP_PACKETS)
    ]
    began = time.process_time()
    wrpcap(str(folder / "scapy.pcap"), packets)
    return WRPCAP_PACKETS / (time.process_time() - began)


def children_cpu_time() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
