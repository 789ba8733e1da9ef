import json
import os
import shutil
import socket
from pathlib import Path

import numpy as np
import pytest

from vodbed.domain.errors import InputError
from vodbed.domain.video import Video
from vodbed.video.library import prepare
from vodbed.video.probe import probe
from vodbed.video.verify import decode_errors

RED = "-f lavfi -i color=red:size=64x48:rate=30:duration=2"
TONE = "-f lavfi -i sine=sample_rate=44100:duration=1"


def encode(path, duration=2):
    return prepare([Video(0, "own", duration, 120_000, file=str(path))])[0]


def centre_colours(ffmpeg, path):
    raw = ffmpeg("-i", path, "-vf crop=2:2 -vsync passthrough -f rawvideo -pix_fmt rgb24 -")
    return np.frombuffer(raw, np.uint8).reshape(-1, 12)[:, :3].astype(int)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("silent.mp4", ""),
        ("short-surround.mkv", f"{TONE} -ac 6 -acodec flac"),
        ("odd.avi", "-vf scale=33:77 -vcodec ffv1 -pix_fmt yuv444p10le"),
        ("late.ts", f"{TONE} -output_ts_offset 500"),
        ("late.mkv", "-output_ts_offset 60"),
        ("wrapping.ts", "-output_ts_offset 95441.5"),
        ("no-stated-length.webm", "-vcodec libvpx -live 1"),
        ("raw.h264", ""),
    ],
)
def test_footage_of_any_kind_is_converted(name, options, tmp_path, ffmpeg):
    ffmpeg(RED, options, tmp_path / name)
    assert probe(tmp_path / name).duration == pytest.approx(2, abs=0.05)
    encoded = encode(tmp_path / name)
    assert decode_errors(encoded.path) == []
    colours = centre_colours(ffmpeg, encoded.path)
    assert len(colours) == 20
    assert np.abs(colours - (255, 0, 0)).max() < 20


def joined(ffmpeg, folder, suffix, offset, sound):
    """Two seconds of red, then two of blue whose time stamps start at `offset`."""
    blue, tone = RED.replace("red", "blue"), TONE.replace("duration=1", "duration=2") * sound
    if suffix == ".ts":
        ffmpeg(RED, tone, "-output_ts_offset 50", folder / "a.ts")
        ffmpeg(blue, tone, f"-output_ts_offset {50 + offset}", folder / "b.ts")
        (folder / "c.ts").write_bytes(b"".join((folder / n).read_bytes() for n in ("a.ts", "b.ts")))
    else:
        shift = f"-vf setpts=PTS+gte(T\\,2)*{offset - 2}/TB -vsync passthrough"
        ffmpeg(RED, blue, "-filter_complex concat", folder / "a.mkv")
        ffmpeg("-i", folder / "a.mkv", shift, folder / f"c{suffix}")
    return folder / f"c{suffix}"


@pytest.mark.parametrize(
    ("suffix", "offset", "sound"),
    [(".ts", 0, True), (".ts", -40, False), (".ts", 900, True), (".mkv", 900, False)],
)
def test_a_jump_in_the_time_stamps_adds_no_length(suffix, offset, sound, tmp_path, ffmpeg):
    path = joined(ffmpeg, tmp_path, suffix, offset, sound)
    assert probe(path).duration == pytest.approx(4, abs=0.05)
    strongest = centre_colours(ffmpeg, encode(path, 4).path).argmax(axis=1).tolist()
    assert (strongest[:18], strongest[22:]) == ([0] * 18, [2] * 18)


def test_the_length_is_that_of_the_pictures_that_are_there(tmp_path, ffmpeg):
    ffmpeg(RED, TONE.replace("duration=1", "duration=9"), "-acodec mp2", tmp_path / "sound.mkv")
    assert probe(tmp_path / "sound.mkv").duration == pytest.approx(2, abs=0.05)
    ffmpeg(RED, "-vcodec mjpeg -movflags faststart", tmp_path / "cut.mov")
    data = (tmp_path / "cut.mov").read_bytes()
    (tmp_path / "cut.mov").write_bytes(data[: (data.index(b"mdat") + len(data)) // 2])
    assert probe(tmp_path / "cut.mov").duration == pytest.approx(1, abs=0.1)
    ffmpeg("-f lavfi -i color=size=16x16:rate=1/20:duration=60", tmp_path / "slides.mkv")
    assert probe(tmp_path / "slides.mkv").duration == pytest.approx(60)


def test_a_video_starts_with_its_first_picture(tmp_path, ffmpeg):
    ffmpeg(RED, RED.replace("red", "blue"), "-filter_complex concat", tmp_path / "a.mkv")
    ffmpeg(TONE, "-itsoffset 30 -i", tmp_path / "a.mkv", "-vcodec copy", tmp_path / "b.mkv")
    assert probe(tmp_path / "b.mkv").duration == pytest.approx(4, abs=0.05)
    strongest = centre_colours(ffmpeg, encode(tmp_path / "b.mkv", 4).path).argmax(axis=1).tolist()
    assert strongest == [0] * 20 + [2] * 20


@pytest.mark.parametrize(("channels", "layout"), [(10, ""), (24, ""), (3, ":c=FL+LFE+TC")])
def test_any_layout_of_sound_is_mixed_down(channels, layout, tmp_path, ffmpeg):
    only_the_last = "0|" * (channels - 1) + "sin(2000*t)"
    sound = f"-f lavfi -i aevalsrc={only_the_last}{layout}:s=8000:d=2 -acodec pcm_s16le"
    ffmpeg(RED, sound, path := tmp_path / ("a.mov" if layout else "a.mkv"))
    samples = np.frombuffer(ffmpeg("-i", encode(path).path, "-f s16le -"), np.int16)
    assert np.abs(samples).max() > 0.5 * 32768 / channels


def test_footage_may_change_format_half_way(tmp_path, ffmpeg):
    ffmpeg(RED, TONE, "-af apad -t 2", tmp_path / "a.ts")
    blue = "-f lavfi -i color=blue:size=96x32:duration=2"
    ffmpeg(blue, TONE, "-ac 2 -output_ts_offset 2", tmp_path / "b.ts")
    parts = [(tmp_path / name).read_bytes() for name in ("a.ts", "b.ts")]
    (tmp_path / "both.ts").write_bytes(b"".join(parts))
    encoded = encode(tmp_path / "both.ts", 4)
    assert decode_errors(encoded.path) == []
    strongest = centre_colours(ffmpeg, encoded.path).argmax(axis=1).tolist()
    assert (len(strongest), strongest[:18], strongest[22:]) == (40, [0] * 18, [2] * 18)


@pytest.mark.parametrize("start", [0, 14])
def test_silence_is_sent_on_time_around_a_short_sound(start, tmp_path, ffmpeg):
    long_red = RED.replace("duration=2", "duration=16")
    ffmpeg(long_red, f"-itsoffset {start}", TONE, tmp_path / "a.mkv")
    path = encode(tmp_path / "a.mkv", 16).path
    assert decode_errors(path) == []
    asked = "-of json -select_streams a -show_entries packet=pos,dts_time"
    packets = json.loads(ffmpeg(asked, path, program="ffprobe"))["packets"]
    assert len(packets) * 0.072 == pytest.approx(16, abs=0.2)
    assert all(int(p["pos"]) * 8 / 120_000 < float(p["dts_time"]) for p in packets if "pos" in p)


@pytest.mark.parametrize("duration", [1, 3])
def test_footage_is_cut_or_held_to_the_duration(duration, tmp_path, ffmpeg):
    ffmpeg(RED, tmp_path / "a.mp4")
    assert len(centre_colours(ffmpeg, encode(tmp_path / "a.mp4", duration).path)) == 10 * duration


@pytest.mark.parametrize("name", ['-i it\'s "a" [b];%d $(c) é.mp4', "concat:a|b.mp4"])
def test_names_are_only_names(name, tmp_path, ffmpeg, monkeypatch):
    ffmpeg(RED, tmp_path / "plain.mp4")
    shutil.copy(tmp_path / "plain.mp4", tmp_path / name)
    monkeypatch.chdir(tmp_path)
    assert probe(name).duration == pytest.approx(2)
    assert encode(name) == encode("plain.mp4")


def test_changed_footage_is_encoded_again(tmp_path, ffmpeg):
    path = tmp_path / "a.avi"
    ffmpeg(RED, "-vcodec rawvideo", path)
    before, red = path.stat(), encode(path)
    ffmpeg(RED.replace("red", "blue"), "-y -vcodec rawvideo", path)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size
    assert encode(path).sha256 != red.sha256


@pytest.mark.parametrize("name", ["list.m3u8", "list.mp4"])
def test_a_playlist_is_refused_and_reaches_nothing(name, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        playlist = f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{address}\n#EXT-X-ENDLIST\n"
        (tmp_path / name).write_text(playlist)
        with pytest.raises(InputError, match=name):
            encode(tmp_path / name)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_list_of_local_files_is_refused(tmp_path, ffmpeg):
    ffmpeg(RED, tmp_path / "a.mp4")
    (tmp_path / "list.txt").write_text("ffconcat version 1.0\nfile a.mp4\nduration 2\n")
    with pytest.raises(InputError, match="playlists"):
        probe(tmp_path / "list.txt")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: None, "does not exist"),
        (Path.mkdir, "not an ordinary file"),
        (os.mkfifo, "not an ordinary file"),
        (Path.touch, "cannot be read as video"),
        (lambda path: path.write_text("not a film\n" * 99), "cannot be read as video"),
    ],
)
def test_what_is_not_a_video_is_named(make, message, tmp_path):
    make(tmp_path / "talk.mp4")
    with pytest.raises(InputError, match=f"talk.mp4.*{message}"):
        encode(tmp_path / "talk.mp4")


def test_sound_alone_is_refused(tmp_path, ffmpeg):
    ffmpeg(TONE, tmp_path / "song.m4a")
    with pytest.raises(InputError, match="holds no video"):
        probe(tmp_path / "song.m4a")
