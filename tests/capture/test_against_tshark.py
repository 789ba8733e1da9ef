"""Flows as `analyze` counts them, against those made from tshark's reading of each frame."""

import csv
import gzip
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import pytest
from helpers.capture_files import interface, packet, pcap, section, simple_packet
from scapy.contrib.mpls import MPLS
from scapy.layers import inet6
from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption_Router_Alert, fragment
from scapy.layers.l2 import (
    ARP,
    LLC,
    SNAP,
    STP,
    CookedLinux,
    CookedLinuxV2,
    Dot1AD,
    Dot1Q,
    Dot3,
    Ether,
)
from scapy.layers.ppp import PPP, PPPoE

from vodbed.cli import analyze

SAMPLES = sorted((Path(__file__).parents[3] / "shared/data/pcap").glob("*"))
FIELDS = "ip.src ipv6.src ip.dst ipv6.dst udp.srcport tcp.srcport udp.dstport tcp.dstport"

MACS = {"src": "02:00:00:00:00:01", "dst": "02:00:00:00:00:02"}
ETHER = Ether(**MACS)
V4 = IP(src="192.0.2.1", dst="239.1.2.3")
V6 = inet6.IPv6(src="2001:db8::1", dst="ff3e::8000:1")


def udp(port, size=100):
    return UDP(sport=port, dport=port + 1000) / bytes(size)


def ethernet_frames():
    alert = IP(src="192.0.2.2", dst="192.0.2.3", options=[IPOption_Router_Alert()] * 3)
    options = inet6.IPv6ExtHdrDestOpt(options=[inet6.PadN(optdata=bytes(12))])
    return [
        *(ETHER / V4 / udp(40001, size) for size in (0, 1, 1400)),
        ETHER / V4 / TCP(sport=40001, dport=41001),
        ETHER / V4 / ICMP(),
        ETHER / alert / udp(40002),
        ETHER / Dot1Q(vlan=5) / V4 / udp(40003),
        ETHER / Dot1AD(vlan=5) / Dot1Q(vlan=6) / V6 / udp(40004),
        ETHER / MPLS(label=20, s=0) / MPLS(label=21, s=1) / V4 / udp(40005),
        ETHER / PPPoE(sessionid=1) / PPP(b"\x00\x21" + bytes(V4 / udp(40006))),
        Dot3(**MACS) / LLC() / SNAP() / V4 / udp(40007),
        *(ETHER / piece for piece in fragment(V4 / udp(40008, 4000), 1480)),
        ETHER / V6 / TCP(sport=40009, dport=41009),
        ETHER / V6 / inet6.IPv6ExtHdrHopByHop() / options / udp(40010),
        ETHER / V6 / inet6.IPv6ExtHdrRouting() / udp(40011),
        *(
            ETHER / piece
            for piece in inet6.fragment6(V6 / inet6.IPv6ExtHdrFragment() / udp(40012, 3000), 1280)
        ),
        ETHER / V6 / inet6.ICMPv6EchoRequest(),
        ETHER / ARP(hwsrc=MACS["src"], psrc="192.0.2.1", pdst="192.0.2.2"),
        Dot3(**MACS) / LLC() / STP(),
        b"short",
    ]


def every_link_type():
    v4, v6 = bytes(V4 / udp(40020)), bytes(V6 / udp(40021))
    frames = {
        0: [b"\x02\0\0\0" + v4, b"\x1e\0\0\0" + v6, b"\0\0\0\x18" + v6],
        108: [b"\0\0\0\x02" + v4],
        101: [v4, v6],
        228: [v4],
        229: [v6],
        113: [CookedLinux(proto=0x0800) / v4, CookedLinux(proto=0x8100) / Dot1Q(type=0x86DD) / v6],
        276: [CookedLinuxV2(proto=0x0800) / v4, CookedLinuxV2(proto=0x86DD) / v6],
    }
    blocks = [section(), *map(interface, frames)]
    for number, group in enumerate(frames.values()):
        blocks += [packet(frame, number=number) for frame in group]
    return b"".join([*blocks, section(), interface(), simple_packet(ETHER / V4 / udp(40022))])


BUILT = {
    "whole": lambda: pcap(ethernet_frames()),
    "snapped": lambda: pcap(ethernet_frames(), order=">", nano=True, snap=96),
    "cut gzip": lambda: gzip.compress(pcap(ethernet_frames())[:-100]),
    "link types": every_link_type,
}


def by_tshark(capture):
    assert shutil.which("tshark"), "tshark is needed: run scripts/setup"
    fields = [f"-e{field}" for field in (*FIELDS.split(), "frame.len", "udp.length")]
    options = ["-oip.defragment:false", "-oipv6.defragment:false", "-Eoccurrence=f", "-Tfields"]
    command = ["tshark", "-n", "-r", capture, *options, *fields]
    counts = Counter()
    for line in subprocess.run(command, capture_output=True, text=True).stdout.splitlines():
        *parts, size, udp_length = line.split("\t")
        flow = tuple(a or b for a, b in zip(parts[::2], parts[1::2], strict=True))
        counts[*flow, "packets"] += 1
        counts[*flow, "frame_bytes"] += int(size)
        counts[*flow, "payload_bytes"] += int(udp_length or 8) - 8
    assert counts
    return counts


def by_vodbed(capture, out):
    assert analyze.run(capture, out) == 0
    counts = Counter()
    for row in csv.DictReader((out / "flows.csv").read_text().splitlines()):
        for measure in ("packets", "frame_bytes", "payload_bytes"):
            counts[row["src"], row["dst"], row["src_port"], row["dst_port"], measure] += int(
                row[measure]
            )
    return counts


@pytest.mark.parametrize("capture", [*BUILT, *SAMPLES], ids=lambda each: Path(each).name)
def test_flows_agree_with_tshark(tmp_path, capture):
    if capture in BUILT:
        content, capture = BUILT[capture](), tmp_path / "capture"
        capture.write_bytes(content)
    assert by_vodbed(capture, tmp_path / "out") == by_tshark(capture)
