import json
import os
import subprocess
import sys
import zlib
from array import array
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from vodbed.domain.errors import InputError
from vodbed.domain.video import Video
from vodbed.video import layout, library
from vodbed.video.library import prepare
from vodbed.video.verify import decode_errors

VARIABLE = Video(0, "scenes", 28, 450_000, (900_000, 150_000, 450_000, 150_000))


def ts_packets_of(path):
    data = path.read_bytes()
    return [data[at : at + 188] for at in range(0, len(data), 188)]


def pid(ts_packet):
    return (ts_packet[1] & 0x1F) << 8 | ts_packet[2]


def clock(ts_packet):
    if ts_packet[3] & 0x20 and ts_packet[4] and ts_packet[5] & 0x10:
        field = int.from_bytes(ts_packet[6:12])
        return ((field >> 15) * 300 + (field & 0x1FF)) / 27e6
    return None


@pytest.mark.parametrize(
    ("video", "frames"),
    [
        (Video(4095, "least", 1, 56_000), 5),
        (Video(0, "odd", 7.31, 123_457), 73),
        (Video(0, "demo", 10, 200_000), 100),
        (Video(0, "fast", 1, 20e6), 25),
        (VARIABLE, 280),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_a_video_is_a_whole_standard_stream_of_exactly_its_size(video, frames, ffmpeg):
    (encoded,) = prepare([video])
    ts_packets = ts_packets_of(encoded.path)
    assert encoded.path.stat().st_size == video.ts_packets * 188
    assert decode_errors(encoded.path) == []

    entries = "stream=codec_name,nb_read_frames:packet=stream_index,pos,dts_time"
    asked = f"-of json -count_frames -show_entries {entries}"
    found = json.loads(ffmpeg(asked, encoded.path, program="ffprobe"))
    assert [stream["codec_name"] for stream in found["streams"]] == ["h264", "mp2"]
    assert int(found["streams"][0]["nb_read_frames"]) == frames

    clocks = [
        (n, clock(ts_packet))
        for n, ts_packet in enumerate(ts_packets)
        if clock(ts_packet) is not None
    ]
    assert all(time == pytest.approx(video.position_of(n), abs=1e-6) for n, time in clocks)
    assert max(np.diff([0] + [time for _, time in clocks])) <= 0.1 + 1e-6

    # Every frame and every run of sound has arrived whole when it is to be decoded.
    due = {int(p["pos"]) // 188: float(p["dts_time"]) for p in found["packets"] if "pos" in p}
    deadlines = {}
    for number, ts_packet in enumerate(ts_packets):
        if pid(ts_packet) in (0x100, 0x101) and ts_packet[3] & 0x10:
            deadlines[pid(ts_packet)] = (
                due[number] if ts_packet[1] & 0x40 else deadlines[pid(ts_packet)]
            )
            assert video.position_of(number + 1) <= deadlines[pid(ts_packet)]

    padding = [ts_packet for ts_packet in ts_packets if pid(ts_packet) == 0x1FFF]
    assert len(set(padding)) == len(padding) < 0.3 * len(ts_packets)


def test_pictures_follow_the_scene_rates(ffmpeg):
    (encoded,) = prepare([VARIABLE])
    asked = "-of json -select_streams v -show_entries packet=size"
    packets = json.loads(ffmpeg(asked, encoded.path, program="ffprobe"))["packets"]
    sizes = [int(packet["size"]) for packet in packets]
    for scene, rate in enumerate(VARIABLE.scene_bitrates):
        picture_rate = np.mean(sizes[80 * scene : 80 * (scene + 1)]) * 10 * 8
        assert 0.5 * rate < picture_rate < rate


def test_checksums_cover_every_prefix():
    video = Video(0, "a", 2, 100_000)
    (encoded,) = prepare([video])
    data = encoded.path.read_bytes()
    expected = [zlib.crc32(data[: 188 * count]) for count in range(video.ts_packets + 1)]
    assert array("I", encoded.checksums_path.read_bytes()).tolist() == expected


def test_videos_look_different(ffmpeg):
    videos = prepare([Video(index, "a", 1, 200_000) for index in range(3)])
    raw = "-frames:v 1 -f rawvideo -pix_fmt rgb24 -"
    pictures = [np.frombuffer(ffmpeg("-i", video.path, raw), np.uint8) for video in videos]
    for one, other in combinations(pictures, 2):
        assert np.abs(one.astype(int) - other).mean() > 30


def test_one_core_gives_the_same_bytes_as_all(tmp_path):
    video = Video(3, "grainy", 2, 1_500_000)
    script = (
        "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        "from vodbed.domain.video import Video; from vodbed.video.library import prepare\n"
        f"print(prepare([{video!r}])[0].sha256)"
    )
    environment = {**os.environ, "VODBED_CACHE": str(tmp_path / "other")}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.strip() == prepare([video])[0].sha256


def test_block_size_does_not_change_the_bytes(tmp_path, monkeypatch):
    video = Video(0, "a", 3, 200_000)
    whole = prepare([video])[0].sha256
    monkeypatch.setenv("VODBED_CACHE", str(tmp_path / "other"))
    monkeypatch.setattr(layout, "BLOCK_TS_PACKETS", 5)
    assert prepare([video])[0].sha256 == whole


def test_an_encoder_that_overshoots_is_asked_for_less_rather_than_cut(monkeypatch):
    video = Video(0, "a", 4, 200_000)
    greedy = replace(library.make_recipe(video), picture_bitrates=(220_000,))
    monkeypatch.setattr(library, "make_recipe", lambda _: greedy)
    (encoded,) = prepare([video])
    assert encoded.path.stat().st_size == video.ts_packets * 188
    assert decode_errors(encoded.path) == []


@pytest.mark.parametrize(
    ("video", "message"),
    [
        (Video(0, "a", 10, 55_000), "55kbit is too low.*least that works is 56kbit"),
        (Video(0, "a", 16, 100_000, (160_000, 40_000)), "40kbit.*least that works is 140kbit"),
        (Video(0, "a", 10, 2e9), "the most is 1000Mbit"),
        (Video(0, "a", 0.5, 200_000), "use 1s to 13h"),
        (Video(0, "a", 8 * 3600, 200_000, (200_000,) * 3600), "use 1s to 6h"),
    ],
)
def test_limits_are_named_before_anything_is_encoded(video, message, empty_cache):
    with pytest.raises(InputError, match=message):
        prepare([Video(1, "fine", 1, 200_000), video])
    assert not empty_cache.exists()
