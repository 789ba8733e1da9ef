import pandas as pd
import pytest
from helpers.capture_files import EPOCH, pcap
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

from vodbed.capture import source
from vodbed.capture.export import write_packet_table
from vodbed.domain import wire
from vodbed.domain.errors import InputError

ETHER = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
SSRC = 2 << wire.SERIAL_BITS | 21


def video(sender, port):
    header = wire.RTP_HEADER.pack(wire.RTP_MPEG_TS, 9, 135_000, SSRC)
    ports = UDP(sport=port, dport=wire.VIDEO_PORT)
    return ETHER / IP(src=sender, dst="239.1.0.1") / ports / header / bytes(188)


@pytest.fixture
def capture(tmp_path):
    frames = [
        video(wire.ORIGIN_ADDRESS, wire.REPAIR_PORT),
        ETHER / IPv6(src="2001:db8::1", dst="::1") / TCP(sport=80, dport=81),
        video("192.0.2.1", wire.VIDEO_PORT),
        video(wire.LAN_PROXY_ADDRESS, wire.VIDEO_PORT),
    ]
    path = tmp_path / "origin.pcap"
    path.write_bytes(pcap(frames, snap=96))
    return path


@pytest.mark.parametrize(("name", "read"), [("a.CSV", pd.read_csv), ("a.parquet", pd.read_parquet)])
def test_each_packet_is_a_row(capture, tmp_path, monkeypatch, name, read):
    monkeypatch.setattr(source, "WINDOW_BYTES", 400)
    write_packet_table(capture, tmp_path / name)
    repair, tcp, foreign, stream = (
        r.dropna().to_dict() for _, r in read(tmp_path / name).iterrows()
    )
    assert repair == {
        "time": EPOCH + 0.25,
        "src": "10.0.0.1",
        "dst": "239.1.0.1",
        "protocol": "udp",
        "src_port": 5006,
        "dst_port": 5004,
        "frame_bytes": 242,
        "payload_bytes": 200,
        "payload_type": 33,
        "sequence": 9,
        "timestamp": 135_000,
        "ssrc": SSRC,
        "kind": "repair",
        "video": 3,
        "position_s": 1.5,
    }
    assert list(tcp.values()) == [EPOCH + 1.25, "2001:db8::1", "::1", "tcp", 80, 81, 74]
    assert repair.keys() - foreign.keys() == {"kind", "video", "position_s"}
    assert stream["kind"] == "stream"


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.xlsx", r"\.csv or \.parquet"), ("old.csv", "exists"), ("no/a.csv", "cannot be written")],
)
def test_a_bad_destination_is_refused(capture, tmp_path, name, message):
    (tmp_path / "old.csv").write_text("mine")
    with pytest.raises(InputError, match=message):
        write_packet_table(capture, tmp_path / name)
    assert (tmp_path / "old.csv").read_text() == "mine"


def test_a_failure_leaves_no_partial_table(capture, tmp_path):
    capture.write_bytes(capture.read_bytes()[:-1])
    with pytest.raises(InputError, match="truncated"):
        write_packet_table(capture, tmp_path / "a.csv")
    assert list(tmp_path.iterdir()) == [capture]
