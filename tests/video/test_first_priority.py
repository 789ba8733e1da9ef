"""ETSI TR 101 290's first priority, checked from the bytes, with times from the stream's PCR."""

import numpy as np
import pytest

from vodbed.domain.video import Video
from vodbed.video.layout import Layout
from vodbed.video.library import prepare
from vodbed.video.ts_packets import Frames

VIDEOS = [
    Video(0, "least", 12.1, 56_000),
    Video(0, "odd", 7.31, 61_003),
    Video(0, "demo", 6, 200_000),
    Video(0, "fast", 1.3, 1_500_000),
    Video(0, "fastest", 1, 100e6),
    Video(0, "variable", 18, (56_000 * 10 + 400_000 * 8) / 18, (56_000, 400_000, 56_000)),
]


def section(ts_packet):
    """The one table that starts here, without its checksum, which must be right."""
    assert ts_packet[1] & 0x40
    data = bytes(ts_packet[5 + ts_packet[4] :])
    data = data[: 3 + (int.from_bytes(data[1:3]) & 0xFFF)]
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte << 24
        for _ in range(8):
            crc = (crc << 1) ^ (0x104C11DB7 if crc >> 31 else 0)
    assert crc == 0
    return data[:-4]


@pytest.mark.parametrize("video", VIDEOS, ids=lambda video: video.name)
def test_the_stream_passes(video):
    packets = np.fromfile(prepare([video])[0].path, np.uint8).reshape(-1, 188)
    pids = (packets[:, 1].astype(int) & 0x1F) << 8 | packets[:, 2]

    # 1.1 and 1.2: sync. Nothing is marked as damaged or scrambled either.
    assert (packets[:, 0] == 0x47).all()
    assert not (packets[:, 1] & 0x80).any()
    assert not (packets[:, 3] & 0xC0).any()

    has_clock = (packets[:, 3] & 0x20 > 0) & (packets[:, 4] > 0) & (packets[:, 5] & 0x10 > 0)
    rows = np.flatnonzero(has_clock)
    clocks = [(int.from_bytes(packets[row, 6:12].tobytes()) >> 15) / 90_000 for row in rows]
    times = np.interp(
        np.arange(len(packets)), [0, *rows, len(packets)], [0, *clocks, video.duration]
    )

    def longest_absence(pid):
        return np.diff([0, *times[pids == pid], video.duration]).max()

    # 1.3 and 1.5: the PAT, and the PMT that it names, at least every 0.5 s.
    (pat,) = {section(each.tolist()) for each in packets[pids == 0]}
    pmt_pid = int.from_bytes(pat[10:12]) & 0x1FFF
    (pmt,) = {section(each.tolist()) for each in packets[pids == pmt_pid]}
    assert (pat[0], pmt[0]) == (0, 2)
    assert max(longest_absence(0), longest_absence(pmt_pid)) <= 0.5

    # 1.6: each PID that the PMT names keeps coming. The standard suggests within 5 s.
    at, named = 12 + (int.from_bytes(pmt[10:12]) & 0xFFF), []
    while at < len(pmt):
        named.append(int.from_bytes(pmt[at + 1 : at + 3]) & 0x1FFF)
        at += 5 + (int.from_bytes(pmt[at + 3 : at + 5]) & 0xFFF)
    assert len(named) == 2
    assert all(longest_absence(pid) < 2 for pid in named)
    assert set(pids[rows]) == {int.from_bytes(pmt[8:10]) & 0x1FFF}
    assert set(pids) <= {0, 0x11, pmt_pid, *named, 0x1FFF}  # 0x11 is the service's name

    # 1.4: a counter goes up by one with each payload, and stays without one.
    for pid in set(pids) - {0x1FFF}:
        flags = packets[pids == pid, 3].astype(int)
        assert (np.diff(flags & 0x0F) % 16 == (flags[1:] >> 4 & 1)).all()


def test_the_tables_keep_their_spacing_at_every_low_rate():
    """Where a TS packet lasts longest, and clock references take a third of the slots."""
    no_frames = Frames(np.zeros(1, np.int64), np.ones(1, np.bool_), 0)
    for bitrate in range(56_000, 160_000, 499):
        video = Video(0, "a", 30.07, bitrate)
        slots = Layout(video, no_frames, 5)._table_slots
        for own in (slots[::2], slots[1::2]):
            assert np.diff([0, *own, video.ts_packets]).max() * 188 * 8 / bitrate <= 0.5
