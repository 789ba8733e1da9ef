"""The parts of `server: nginx` that need no network."""

import struct
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import capture_files, runs

import vodbed
from vodbed.domain.errors import InputError
from vodbed.domain.hls import SegmentedVideo
from vodbed.domain.records import Viewer
from vodbed.domain.video import Video
from vodbed.emulation.http.counts import Exchanges, count_http
from vodbed.emulation.http.measures import byte_faults
from vodbed.emulation.http.segments import Segments
from vodbed.network import requirements
from vodbed.nodes.http_client import _Viewing
from vodbed.nodes.player import Arrival
from vodbed.nodes.timing import Clock

NGINX = {"scheme": "lru", "server": "nginx"}
VIDEO = Video(0, "a", 10.0, 188 * 8)  # one TS packet a second
SEGMENTS = SegmentedVideo(VIDEO, 4.0)  # of 752, 752 and 376 bytes
FIRST = 2**32 - 500  # the server's sequence numbers wrap


def frame(from_server, seq, ack, payload=b"", syn=False, port=5080):
    ends = [(bytes([10, 1, 0, 1]), 40000), (bytes([10, 0, 0, 1]), port)]
    (source, from_port), (target, to_port) = ends[::-1] if from_server else ends
    numbers = seq % 2**32, ack % 2**32
    tcp = struct.pack("!HHIIBB18x", from_port, to_port, *numbers, 8 << 4, 0x10 | 2 * syn)
    ip = struct.pack("!BxH5xB2x4s4s", 0x45, 52 + len(payload), 6, source, target)
    return bytes(12) + b"\x08\x00" + ip + tcp + payload


def get(segment, seq, answered):
    return frame(
        False, seq, FIRST + answered, b"GET /1/%d.ts HTTP/1.1\r\nHost: a\r\n\r\n" % segment
    )


def data(start, end):
    return frame(True, FIRST + start, 0, bytes(end - start))


def test_each_captured_byte_is_video_repair_header_control_or_a_programs(tmp_path):
    control = [frame(True, FIRST - 1, 0, syn=True), get(0, 1, 0), get(2, 40, 852), get(1, 80, 1328)]
    again = get(0, 1, 600)
    other = frame(True, 0, 0, bytes(300), port=5081)
    frames = [*control[:2], data(0, 600), again, data(600, 852), data(50, 700), other]
    frames += [control[2], data(852, 1328), control[3], data(1328, 1616)]  # the last is cut short
    path = tmp_path / "a.pcap"
    path.write_bytes(capture_files.pcap(frames, snap=96))
    exchanges = Exchanges(path, [SEGMENTS])
    clock, edges = Clock(capture_files.EPOCH, 1), np.array([0.0, 7, 20])
    counts = count_http(path, exchanges, [VIDEO], clock, edges, 1.0)
    assert exchanges.segments == {(0, 0): 1, (0, 1): 1, (0, 2): 1}
    assert +counts.bytes == {
        "planned": 752 + 376 + 188,
        "repair": 600,
        "headers": 5 * 66 + 3 * 100 + 50,
        "control": sum(map(len, [*control, again])),
        "programs": len(other),
    }
    assert counts.bytes.total() == sum(map(len, frames))
    assert counts.seconds_series == pytest.approx([4, 3])
    assert counts.weighted_series == pytest.approx([4, 3])


def test_a_viewer_asks_for_each_segment_as_it_reaches_it():
    assert SEGMENTS.asked_by(Viewer(0, 0, 0, 20, 5, 10, offset=15)) == [(20, 1), (23, 2)]
    assert SEGMENTS.asked_by(Viewer(0, 0, 0, 1, 0, 3, offset=1)) == [(1, 0)]


def test_a_viewer_is_judged_on_what_it_played():
    viewing = _Viewing(Viewer(7, 0, 0, 1, 1, 9, offset=0), SEGMENTS, 0)
    viewing.arrivals += [Arrival(0, 4, 0.5), Arrival(4, 8, 6.0)]
    playback = viewing.judge(1.0)
    assert (playback.missing, playback.stalls, playback.stall_s) == ([(8, 9)], 1, 2.0)


@pytest.mark.parametrize(
    ("origin", "wan", "lan", "room", "fault"),
    [
        (752, 752, 1504, 752, None),
        (1504, 1504, 1504, 751, None),
        (1504, 1504, 1504, 752, "reached proxy 1"),
        (700, 700, 1504, 0, "reached proxy 1"),
        (800, 752, 1504, 752, "left the origin"),
        (752, 752, 752, 752, "crossed the LAN"),
    ],
)
def test_bytes_that_the_requests_do_not_explain_are_a_fault(origin, wan, lan, room, fault):
    origin, wan, lan = (SimpleNamespace(video_bytes=size) for size in (origin, wan, lan))
    traffic = SimpleNamespace(origin=origin, wan=wan, by_proxy=[(wan, lan)])
    faults = list(byte_faults(traffic, [SEGMENTS], [Segments({(0, 0): 2})], [room], True))
    assert [fault in each.cause for each in faults] == [True] * bool(fault)


@pytest.mark.parametrize("engine", [vodbed.model, vodbed.simulate])
def test_other_engines_answer_as_for_lru_and_say_so(tmp_path, engine):
    path = runs.write(tmp_path, schemes=["lru", {**NGINX, "label": "nginx"}])
    results = engine(path, tmp_path / "out", report=False)
    rows = runs.rows(results)
    assert rows["nginx"]["backbone_bps"] == rows["lru"]["backbone_bps"] > 0
    told = [note["label"] for note in results.manifest["notes"] if "starts nginx" in note["text"]]
    assert told == ["nginx"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"network": {"timing": "live"}, "speedup": 1}, "cannot run in live timing"),
        ({"network": {"fec": {"columns": 5, "rows": 5}}}, "takes no parity"),
        ({"schemes": [{"scheme": "mine.py", "server": "nginx"}]}, "cannot follow those of your"),
    ],
)
def test_what_nginx_cannot_do_is_refused(tmp_path, changes, message):
    (tmp_path / "mine.py").write_text("from vodbed.schemes import lru\nclass Mine(lru.LRU): pass")
    with pytest.raises(InputError, match=message):
        runs.run(tmp_path, **{"schemes": [NGINX], **changes})


def test_a_missing_nginx_is_refused_before_anything_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(requirements, "find_nginx", lambda: None)
    with pytest.raises(InputError, match=r"experiment\.yaml.*not installed: run scripts/setup"):
        runs.run(tmp_path, schemes=[NGINX])
    assert not (tmp_path / "out").exists()
