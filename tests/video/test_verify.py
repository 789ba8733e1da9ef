import json

import pytest

from vodbed.domain.video import Video
from vodbed.video.library import prepare
from vodbed.video.verify import damaged_frames, decode_errors

VIDEO = Video(0, "a", 6, 200_000)  # 60 frames, of which 0, 20 and 40 are key frames


@pytest.fixture
def path():
    return prepare([VIDEO])[0].path


@pytest.fixture
def starts(path, ffmpeg):
    asked = "-of json -select_streams v -show_entries packet=pos"
    packets = json.loads(ffmpeg(asked, path, program="ffprobe"))["packets"]
    return [int(packet["pos"]) // 188 for packet in packets]


def without(path, first, end, folder):
    data = path.read_bytes()
    (folder / "seen.ts").write_bytes(data[: first * 188] + data[end * 188 :])
    return folder / "seen.ts"


def test_damage_lasts_until_the_next_key_frame(path, starts):
    def losing(*frames):
        return damaged_frames(path, [(starts[frame], starts[frame] + 1) for frame in frames])

    assert losing() == 0
    assert losing(19) == 1
    assert losing(20) == 20
    assert losing(25, 30) == 15
    assert losing(59, 5) == 16
    assert damaged_frames(path, [(0, VIDEO.ts_packets + 9)]) == 60


def test_frames_after_the_viewer_has_left_are_not_counted(path, starts):
    assert damaged_frames(path, [(starts[25], starts[25] + 1)], (starts[10], starts[28])) == 3


def test_losing_padding_sound_and_clocks_damages_no_frame(path):
    data = path.read_bytes()
    headers = [data[188 * n : 188 * n + 4] for n in range(VIDEO.ts_packets)]
    others = [n for n, h in enumerate(headers) if (h[1] & 31, h[2], h[3] & 16) != (1, 0, 16)]
    assert len(others) > 100
    assert damaged_frames(path, [(n, n + 1) for n in others]) == 0


def test_the_count_is_what_a_decoder_gets_wrong(path, starts, tmp_path, ffmpeg):
    def pictures(file):
        lines = ffmpeg("-i", file, "-an -vsync passthrough -f framemd5 -").decode().splitlines()
        return {line.split(",")[-1] for line in lines if not line.startswith("#")}

    gap = (starts[27] + 2, starts[27] + 9)
    wrong = pictures(path) - pictures(without(path, *gap, tmp_path))
    assert damaged_frames(path, [gap]) == len(wrong) == 13


def test_a_gap_is_a_decoding_error(path, starts, tmp_path):
    assert decode_errors(without(path, starts[30] + 1, starts[30] + 8, tmp_path))


def test_an_empty_or_absent_file_is_a_decoding_error(tmp_path):
    (tmp_path / "empty.ts").touch()
    assert decode_errors(tmp_path / "empty.ts")
    assert decode_errors(tmp_path / "absent.ts")
