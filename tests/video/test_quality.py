"""Scores against frames that are decoded and lined up here, without ffmpeg's filters."""

import json
from math import inf

import numpy as np
import pytest

from vodbed.domain.picture import psnr_of
from vodbed.domain.video import Video
from vodbed.video import quality
from vodbed.video.library import prepare

VIDEO = Video(0, "a", 16, 100_000)  # 160 frames of 160×90, with a key frame every 20
LUMA = 160 * 90
BLACK = np.repeat([16, 128], [LUMA, LUMA // 2])


@pytest.fixture(scope="module")
def path():
    return prepare([VIDEO])[0].path


@pytest.fixture(scope="module")
def known():
    return {}


@pytest.fixture
def source(path, ffmpeg, known):
    """The file's pictures, and the TS packet at which each begins."""
    if not known:
        asked = "-of json -select_streams v -show_entries packet=pos"
        packets = json.loads(ffmpeg(asked, path, program="ffprobe"))["packets"]
        known["starts"] = [*(int(each["pos"]) // 188 for each in packets), VIDEO.ts_packets]
        known["pictures"] = decoded(ffmpeg, path)
    return known["pictures"], known["starts"]


def decoded(ffmpeg, file):
    raw = ffmpeg("-threads 1 -i", file, "-an -vsync passthrough -f rawvideo -")
    return np.frombuffer(raw, np.uint8).reshape(-1, len(BLACK)).astype(float)


def clip_of(path, played, missing, folder):
    return quality.write_clip(path, played, missing, folder / "seen.ts", folder / "meant.ts")


@pytest.mark.parametrize(
    ("played", "lost"),
    [
        (range(160), range(37, 40)),
        (range(160), range(20)),
        (range(160), range(151, 160)),
        (range(160), range(15, 140)),  # longer than the 10 s that ffmpeg would close up
        (range(160), range(120)),  # and than the 5 s that it looks ahead
        (range(160), range(160)),
        (range(45, 70), range(55, 60)),
        (range(45, 70), range(66, 70)),
        (range(40, 70), range(40, 60)),
    ],
    ids=str,
)
def test_a_lost_frame_repeats_the_last_one_shown_or_is_black(path, source, tmp_path, played, lost):
    pictures, starts = source
    shown = pictures.copy()
    shown[lost] = pictures[lost.start - 1] if lost.start > played.start else BLACK
    errors = ((shown - pictures)[played] ** 2).mean(axis=1)
    missing = [(starts[lost.start] if lost.start else 0, starts[lost.stop])]
    score = quality.score(clip_of(path, played, missing, tmp_path))
    assert score.mse == pytest.approx(errors.mean(), rel=1e-5)
    assert 1 - len(lost) / len(played) <= score.ssim < 1
    assert played[score.worst_frame] in lost


def test_a_frame_with_a_hole_is_scored_as_the_decoder_hides_it(path, source, tmp_path, ffmpeg):
    pictures, starts = source
    clip = clip_of(path, range(160), [(starts[40] + 2, starts[40] + 4)], tmp_path)
    shown = decoded(ffmpeg, clip.damaged)
    score = quality.score(clip)
    assert score.mse == pytest.approx(((shown - pictures) ** 2).mean(), rel=1e-5)

    files = tmp_path / "seen 100%d.png", tmp_path / "meant.png"
    quality.save_frame(clip, 45, *files)
    for file, own, other in zip(files, (shown, pictures), (pictures, shown), strict=True):
        luma = np.frombuffer(ffmpeg("-f png_pipe -i", file, "-pix_fmt yuv420p -f rawvideo -"), "u1")
        near, far = (abs(luma - each[45])[:LUMA].mean() for each in (own, other))
        assert near < far / 2


def test_with_nothing_missing_ffmpeg_too_finds_the_picture_perfect(path, tmp_path):
    score = quality.score(clip_of(path, range(45, 70), [], tmp_path))
    assert (score.ssim, score.mse, psnr_of(score.mse)) == (1, 0, inf)
