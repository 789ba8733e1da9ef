"""The ffmpeg command that encodes a recipe, with the same result on any number of cores."""

import re
from functools import partial
from pathlib import Path
from typing import Any

from vodbed.domain.video import SCENE_S, Video
from vodbed.video.probe import READ_OPTIONS, Footage, probe, starts_after
from vodbed.video.recipe import (
    DECODE_DELAY_S,
    ENCODER_BUFFER_S,
    KEY_FRAME_S,
    MOST_DURATION_S,
    Recipe,
)
from vodbed.video.timeline import JUMP_S
from vodbed.video.tools import ffmpeg_python, file_url

Stream = Any  # ffmpeg-python has no type annotations

_SAMPLE_RATE = 16_000
_LATE_S = 1.0
_MOST_CHANNELS = 64  # that ffmpeg's filters take
# ffmpeg mixes these down by their loudspeakers' places, and fails on many others.
_USUAL_LAYOUT = re.compile(r"mono|stereo|quad|[2-7]\.[01]")
_EXACT_SCALING = "bilinear+accurate_rnd+bitexact"
_GOLDEN_ANGLE = 137.508  # degrees: successive hues lie as far apart as they can
_GRAIN_BITS_PER_PIXEL = 0.4  # the plain test pattern has no use for more bits than this

# Digits are drawn from bars (x, y, width, height), since fonts differ between machines.
_BARS = {
    "a": (0, 0, 4, 1),
    "b": (3, 0, 1, 4),
    "c": (3, 3, 1, 4),
    "d": (0, 6, 4, 1),
    "e": (0, 3, 1, 4),
    "f": (0, 0, 1, 4),
    "g": (0, 3, 4, 1),
}
_DIGITS = ("abcdef", "bc", "abdeg", "abcdg", "bcfg", "acdfg", "acdefg", "abc", "abcdefg", "abcdfg")


def encode_arguments(video: Video, recipe: Recipe) -> list[str]:
    """Writes unpadded MPEG-TS to standard output."""
    picture, sound = _footage(video.file, recipe) if video.file else _generated(video.index, recipe)
    output = ffmpeg_python().output(
        picture,
        sound,
        "pipe:",
        t=recipe.frames / recipe.frame_rate,
        vcodec="libx264",
        preset="veryfast" if video.file else "ultrafast",
        tune="zerolatency",  # no B-frames: a frame depends only on those before it
        pix_fmt="yuv420p",
        r=recipe.frame_rate,
        acodec="mp2fixed",
        audio_bitrate=recipe.sound_bitrate,
        ac=1,
        threads=1,
        flags="+bitexact",
        fflags="+bitexact",
        map_metadata=-1,
        format="mpegts",
        muxdelay=DECODE_DELAY_S / 2,  # ffmpeg adds it to timestamps twice
        pat_period=MOST_DURATION_S,
        sdt_period=MOST_DURATION_S,
        # x264's note of its settings would take a tenth of the smallest video.
        **{"x264-params": _x264_parameters(recipe), "bsf:v": "filter_units=remove_types=6"},
    )
    return ["-nostdin", "-v", "error", "-filter_complex_threads", "1", *output.get_args()]


def _x264_parameters(recipe: Recipe) -> str:
    kilobits = [max(1, int(rate / 1000)) for rate in recipe.picture_bitrates]
    parameters = {
        # The best quality that the rate allows, so that pictures and not padding fill the stream.
        "crf": 1,
        "vbv-maxrate": kilobits[0],
        "vbv-bufsize": max(1, int(min(kilobits) * ENCODER_BUFFER_S)),
        "keyint": KEY_FRAME_S * recipe.frame_rate,
        "scenecut": 0,
        "cpu-independent": 1,
    }
    text = ":".join(f"{name}={value}" for name, value in parameters.items())
    if len(kilobits) == 1:
        return text
    length = round(SCENE_S * recipe.frame_rate)
    zones = (
        f"{scene * length},{(scene + 1) * length - 1},vbv-maxrate={rate}"
        for scene, rate in enumerate(kilobits)
    )
    return f"{text}:zones={'/'.join(zones)}"


def _generated(index: int, recipe: Recipe) -> tuple[Stream, Stream]:
    """A moving test pattern with a clock, in the video's own hue, number and pitch."""
    ffmpeg = ffmpeg_python()
    pattern = f"testsrc2=size={recipe.width}x{recipe.height}:rate={recipe.frame_rate}"
    picture = ffmpeg.input(pattern, format="lavfi").filter("hue", h=index * _GOLDEN_ANGLE % 360)
    picture = _draw_number(picture, index + 1, recipe)
    pixel_rate = recipe.width * recipe.height * recipe.frame_rate
    if max(recipe.picture_bitrates) > _GRAIN_BITS_PER_PIXEL * pixel_rate:
        picture = picture.filter("noise", all_strength=12, all_flags="t", all_seed=index + 1)
    pitch = round(220 * 2 ** (index % 24 / 12))
    tone = f"sine=frequency={pitch}:beep_factor=2:sample_rate={_SAMPLE_RATE}"
    return picture, ffmpeg.input(tone, format="lavfi")


def _draw_number(picture: Stream, number: int, recipe: Recipe) -> Stream:
    unit = recipe.height // 45 * 2
    digits = str(number)
    columns, rows = 5 * len(digits) + 1, 9
    left, top = (recipe.width - columns * unit) // 2, (recipe.height - rows * unit) // 2
    boxes = [(0, 0, columns, rows, "black")]
    for place, digit in enumerate(digits):
        bars = (_BARS[name] for name in _DIGITS[int(digit)])
        boxes += [
            (1 + 5 * place + x, 1 + y, width, height, "white") for x, y, width, height in bars
        ]
    for x, y, width, height, colour in boxes:
        picture = picture.drawbox(
            left + x * unit, top + y * unit, width * unit, height * unit, colour, "fill"
        )
    return picture


def _footage(path: str, recipe: Recipe) -> tuple[Stream, Stream]:
    """The file's picture, letterboxed. Its last frame and silence fill any time left over."""
    ffmpeg = ffmpeg_python()
    footage = probe(path)
    # Opened once for each, so that picture and sound stay in step when one has a gap or ends early.
    source = partial(ffmpeg.input, file_url(path), threads=1, flags="+bitexact", **READ_OPTIONS)
    width, height = recipe.width, recipe.height
    picture = source(an=None)[str(footage.video_stream)]
    if footage.lead > _LATE_S:
        picture = picture.filter("setpts", "PTS-STARTPTS")
    if footage.pictures.has_jumps:
        picture = picture.filter("setpts", _without_jumps(f"{footage.pictures.frame_s:f}"))
    picture = (
        picture.filter("fps", recipe.frame_rate, start_time=0)
        .filter(
            "scale",
            f"max(2,2*trunc(min({width},{height}*dar)/2))",
            f"max(2,2*trunc(min({height},{width}/dar)/2))",
            flags=_EXACT_SCALING,
        )
        .filter("format", "yuv420p")
        .filter("setsar", 1)
        .filter("pad", width, height, -1, -1)
        .filter("tpad", stop=-1, stop_mode="clone")
    )
    if footage.audio_stream is None or footage.channels > _MOST_CHANNELS:
        return picture, ffmpeg.input(f"anullsrc=r={_SAMPLE_RATE}:cl=mono", format="lavfi")
    sound = source(vn=None)[str(footage.audio_stream)]
    return picture, _sound(sound, footage, starts_after(Path(path), footage.audio_stream))


def _sound(sound: Stream, footage: Footage, starts_after_s: float) -> Stream:
    if footage.pictures.has_jumps:
        sound = sound.filter("asetpts", _without_jumps("NB_SAMPLES/SR"))
    if footage.channels > 2 and not _USUAL_LAYOUT.match(footage.channel_layout):
        sound = sound.filter("pan", "mono|c0<" + "+".join(f"c{n}" for n in range(footage.channels)))
    # Silence fills gaps. It leads in only where needed, since ffmpeg would repeat that at every
    # change of format within the file.
    gaps = {"async": 1} | ({"first_pts": 0} if starts_after_s > _LATE_S else {})
    sound = sound.filter("aresample", _SAMPLE_RATE, **gaps).filter("apad")
    if footage.lead > _LATE_S:  # the video starts with its first picture
        sound = sound.filter("atrim", start=footage.lead).filter("asetpts", "PTS-STARTPTS")
    return sound


def _without_jumps(step_s: str) -> str:
    """An expression for time stamps in which each jump has become one ordinary step."""
    step = "(PTS-PREV_INPTS)"
    kept = f"if(between({step}*TB,-0.1,{JUMP_S}),{step},{step_s}/TB)"
    return f"if(isnan(PREV_INPTS),PTS,PREV_OUTPTS+{kept})"
