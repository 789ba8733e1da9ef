import csv
import subprocess
import sys

import pytest
from helpers.capture_files import EPOCH, pcap
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.l2 import Ether

from vodbed.capture import flows, source
from vodbed.cli import analyze
from vodbed.domain.errors import InputError

ETHER = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
PAIR = ETHER / IP(src="10.0.0.1", dst="10.1.0.1")
DATAGRAM = bytes(PAIR / UDP(sport=1, dport=2) / bytes(58))
ARP = bytes(ETHER)[:12] + b"\x08\x06" + bytes(28)


@pytest.fixture
def capture(tmp_path):
    path = tmp_path / "<b>.pcap"
    path.write_bytes(pcap([ARP, DATAGRAM, PAIR / TCP(sport=1, dport=2), DATAGRAM]))
    return path


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_flows_come_largest_first_and_cover_every_frame(capture, tmp_path):
    assert analyze.run(capture, tmp_path / "new/out") == 0
    assert (tmp_path / "new/out/flows.csv").read_text().splitlines() == [
        "src,dst,protocol,src_port,dst_port,packets,frame_bytes,payload_bytes",
        "10.0.0.1,10.1.0.1,udp,1,2,2,200,116",
        "10.0.0.1,10.1.0.1,tcp,1,2,1,54,0",
        ",,arp,,,1,42,0",
    ]
    page = (tmp_path / "new/out/report.html").read_text()
    assert "10.1.0.1" in page
    assert "&lt;b&gt;.pcap" in page


def test_flows_and_rates_add_up_across_batches(capture, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "WINDOW_BYTES", 1000)
    monkeypatch.setattr(flows, "_MERGE_ROWS", 10)
    frames = [DATAGRAM[:35] + bytes([n % 50]) + DATAGRAM[36:] for n in range(300)]
    capture.write_bytes(pcap(frames, times=[EPOCH + 10, EPOCH, *range(EPOCH + 11, EPOCH + 309)]))
    analyze.run(capture, tmp_path)
    counted = {row["src_port"]: row["frame_bytes"] for row in rows(tmp_path / "flows.csv")}
    assert counted == {str(port): "600" for port in range(50)}
    rates = rows(tmp_path / "rates.csv")
    assert [row["time_s"] for row in rates[:2]] == ["0.0", "1.024"]
    assert [float(row["bps"]) for row in rates[:2]] == [800 / 1.024, 0]
    assert sum(float(row["bps"]) for row in rates) * 1.024 / 8 == pytest.approx(30_000)


def test_a_truncated_capture_is_counted_with_a_warning(capture, tmp_path, capsys):
    capture.write_bytes(capture.read_bytes()[:-10])
    assert analyze.run(capture, tmp_path, "csv") == 0
    assert sum(int(row["packets"]) for row in rows(tmp_path / "flows.csv")) == 3
    assert len(rows(tmp_path / "packets.csv")) == 3
    assert capsys.readouterr().err.count("is truncated") == 1
    assert "is truncated" in (tmp_path / "report.html").read_text()


def test_a_capture_without_packets_gives_an_empty_table(capture, tmp_path):
    capture.write_bytes(pcap([]))
    assert analyze.run(capture, tmp_path, "parquet") == 0
    assert (tmp_path / "flows.csv").read_text().startswith("src,dst,")
    assert rows(tmp_path / "flows.csv") == []


@pytest.mark.parametrize("name", ["flows.csv", "rates.csv", "report.html"])
def test_nothing_is_overwritten(capture, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} exists"):
        analyze.run(capture, tmp_path)
    assert (tmp_path / name).read_text() == "mine"


def test_a_bad_capture_leaves_no_folder(tmp_path):
    with pytest.raises(InputError, match=r"missing\.pcap"):
        analyze.run(tmp_path / "missing.pcap", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_command_does_without_the_slow_imports(capture, tmp_path):
    script = "import sys; from vodbed.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "analyze", capture, "--out", tmp_path]
    words = set(subprocess.check_output(command, text=True).split())
    assert "vodbed.capture.read" in words
    assert not words & {"pandas", "matplotlib", "pyarrow", "scapy", "scipy"}
