import gzip
import math
import random
import struct
import tracemalloc
import zlib

import pytest
from helpers.capture_files import (
    EPOCH,
    block,
    column,
    interface,
    packet,
    pcap,
    pcapng,
    section,
    simple_packet,
)
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

from vodbed.capture import source
from vodbed.capture.read import read_packets
from vodbed.domain.errors import InputError

ETHER = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
TO_PROXY = ETHER / IP(src="10.0.0.1", dst="10.1.0.1")
VIDEO = bytes(
    TO_PROXY / UDP(sport=5006, dport=5004) / struct.pack("!HHII", 0x8021, 7, 90, 0xF1234567)
    / bytes(1316)
)  # fmt: skip


@pytest.fixture
def path(tmp_path):
    return tmp_path / "capture"


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("nano", [False, True])
def test_a_snapped_video_packet_counts_in_full(path, order, nano):
    path.write_bytes(pcap([VIDEO], order=order, nano=nano, snap=96))
    (batch,) = read_packets(path)
    expected = {
        "time": EPOCH + 0.25,
        "frame_bytes": 1370,
        "ip_version": 4,
        "src": 0x0A000001,
        "dst": 0x0A010001,
        "protocol": 17,
        "src_port": 5006,
        "dst_port": 5004,
        "payload_bytes": 1328,
        "is_rtp": True,
        "payload_type": 33,
        "sequence": 7,
        "timestamp": 90,
        "ssrc": 0xF1234567,
    }
    assert {name: getattr(batch, name).item() for name in expected} == expected


def test_rtcp_dns_and_short_datagrams_are_not_rtp(path):
    nack = TO_PROXY / UDP(sport=5004, dport=5005) / (b"\x81\xcd" + bytes(14))
    dns = TO_PROXY / UDP(sport=53, dport=40000) / (b"\x80\x21" + bytes(14))
    padded = bytes(TO_PROXY / UDP(sport=5004, dport=5004) / b"\x80\x21") + bytes(16)
    path.write_bytes(pcap([nack, dns, padded, VIDEO]))
    assert column(path, "is_rtp") == [False, False, False, True]


@pytest.mark.parametrize(
    ("snap", "src", "port", "rtp"),
    [(33, 0, 0, False), (37, 0x0A000001, 0, False), (53, 0x0A000001, 5004, False)],
)
def test_a_field_beyond_the_snap_is_not_read_from_the_next_record(path, snap, src, port, rtp):
    path.write_bytes(pcap([VIDEO, VIDEO], snap=snap))
    assert [column(path, name)[0] for name in ("src", "dst_port", "is_rtp")] == [src, port, rtp]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("container", [pcap, pcapng])
@pytest.mark.parametrize("window", [256, 5000, 1 << 21])
def test_packets_that_hold_captures_do_not_mislead(path, monkeypatch, container, order, window):
    monkeypatch.setattr(source, "WINDOW_BYTES", window)
    chance = random.Random(1)
    decoy = container([bytes(size) for size in (4, 20, 8, 40) * 6], order=order)
    frames = [decoy[4 * chance.randrange(20) : chance.randrange(900)] for _ in range(400)]
    path.write_bytes(container(frames, order=order))
    assert column(path, "frame_bytes") == [len(frame) for frame in frames]


@pytest.mark.parametrize("latest", [0, 1 << 17, (1 << 32) - 1])
def test_times_may_be_zero_or_jump_about(path, latest):
    chance = random.Random(2)
    times = [chance.randint(0, latest) for _ in range(500)]
    path.write_bytes(pcap([VIDEO[: chance.randrange(200)] for _ in times], times=times))
    assert column(path, "time") == [time + 0.25 for time in times]


@pytest.mark.parametrize("window", [64, 1 << 21])
def test_each_pcapng_section_has_its_own_order_and_interfaces(path, monkeypatch, window):
    monkeypatch.setattr(source, "WINDOW_BYTES", window)
    blocks = [
        *(section(), interface(), interface(101, resolution=9)),
        packet(VIDEO[14:], 2_500_000_000, number=1),
        block(0xBAD, b"custom"),
        packet(VIDEO, 3_000_000),
        *(section(">"), interface(101, ">", resolution=0x8A, offset=100, snap=41)),
        packet(VIDEO[14:], 512, order=">"),
        interface(1, ">"),
        packet(VIDEO, 7_000_000, number=1, order=">", old=True),
        simple_packet(VIDEO[14:], ">", snap=41),
    ]
    path.write_bytes(b"".join(blocks))
    assert column(path, "time") == pytest.approx([2.5, 3, 100.5, 7, math.nan], nan_ok=True)
    assert column(path, "frame_bytes") == [1356, 1370, 1356, 1370, 1356]
    assert column(path, "ssrc") == [0xF1234567] * 5


@pytest.mark.parametrize("container", [pcap, pcapng])
def test_a_cut_anywhere_keeps_the_whole_packets_and_warns(path, container):
    frames = [VIDEO[:42]] * 3
    ends = [len(container(frames[:count])) for count in range(4)]
    for cut in range(ends[0], ends[-1] + 1):
        path.write_bytes(container(frames)[:cut])
        warnings = []
        assert len(column(path, "time", warnings)) == sum(end <= cut for end in ends[1:])
        assert ["truncated" in warning for warning in warnings] == ([] if cut in ends else [True])


def test_part_of_a_capture_is_an_error_unless_the_caller_takes_warnings(path):
    path.write_bytes(pcap([VIDEO] * 2)[:-1])
    with pytest.raises(InputError, match="truncated"):
        column(path, "time")


@pytest.mark.parametrize("cut", [-1, -8, 30_000])
def test_a_cut_gzip_gives_all_that_can_be_unpacked(path, cut):
    chance = random.Random(3)
    packed = gzip.compress(pcap([chance.randbytes(100) for _ in range(500)]))[:cut]
    path.write_bytes(packed)
    warnings = []
    unpacked = zlib.decompressobj(31).decompress(packed)
    assert len(column(path, "time", warnings)) == (len(unpacked) - 24) // 116
    assert "truncated" in warnings[0]


@pytest.mark.parametrize(
    ("sound", "rest"),
    [
        (pcap([VIDEO]), b"\xff" * 50),
        (pcapng([VIDEO]), bytes(50)),
        (pcapng([VIDEO]), packet(VIDEO)[:-4] + bytes(4) + packet(VIDEO)),
        (pcapng([VIDEO]), packet(VIDEO, number=1) + interface() + packet(VIDEO)),
    ],
    ids=["length", "zeros", "trailer", "interface"],
)
def test_damage_is_placed_by_its_byte(path, sound, rest):
    path.write_bytes(sound + rest)
    warnings = []
    assert column(path, "frame_bytes", warnings) == [1370]
    assert f"damaged at byte {len(sound):,}" in warnings[0]


def test_an_unknown_link_type_is_counted_with_a_warning(path):
    path.write_bytes(pcap([VIDEO] * 2, link_type=127))
    warnings = []
    assert column(path, "ip_version", warnings) == [0, 0]
    assert ["link type 127" in warning for warning in warnings] == [True]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"time,proxy\n", "not a pcap"),
        (b"PK\x03\x04....", "zip archive"),
        (gzip.compress(pcap([VIDEO]), mtime=0)[:-8] + bytes(8), "corrupt"),
        (None, "cannot be read"),
    ],
    ids=["empty", "text", "zip", "checksum", "missing"],
)
def test_what_is_no_capture_is_refused(path, content, message):
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        column(path, "time", [])


def test_memory_does_not_grow_with_the_file(path):
    def peak(packets):
        one = pcap([VIDEO], snap=96)
        path.write_bytes(one[:24] + one[24:] * packets)
        tracemalloc.start()
        try:
            assert sum(len(batch) for batch in read_packets(path)) == packets
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(400_000) < 1.5 * peak(40_000)
