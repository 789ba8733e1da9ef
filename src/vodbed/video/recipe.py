"""How a video's transport rate is spent: picture size, frame rate, sound and overheads."""

import math
from dataclasses import dataclass

from vodbed.domain.errors import InputError
from vodbed.domain.video import TS_PACKET_BYTES, Video

# Raise it whenever a change to the code gives other bytes for the same video. It keeps old files
# in the cache from being used, and tells `vodbed rerun` why their digests differ.
ENCODING = 3

LEAST_BITRATE = 56_000
MOST_BITRATE = 1_000_000_000
LEAST_DURATION_S = 1.0
MOST_DURATION_S = 13 * 3600.0  # RTP's timestamp wraps soon after
MOST_VARIABLE_DURATION_S = 6 * 3600.0  # every scene's rate goes into one argument of 128 kB

KEY_FRAME_S = 2
CLOCK_PERIOD_S = 0.1  # the standard's longest gap between clock references
TABLE_PERIOD_S = 0.4  # TR 101 290 allows 0.5 s, and a table may wait a few TS packets for its slot
# A frame is shown one second after its place in the stream. Of that second, the encoder's buffer
# may take half, and ffmpeg gathers sound for a quarter.
DECODE_DELAY_S = 1.0
ENCODER_BUFFER_S = 0.5
SOUND_PACKET_S = 0.25

_PAYLOAD_BITS = (TS_PACKET_BYTES - 4) * 8
_PACKET_WASTE_TS_PACKETS = 0.7  # a frame's headers, and the unused half of its last TS packet
_MOST_PICTURE_BITRATE = 50_000_000

# Each ladder's rungs are (least transport rate, value).
_HEIGHTS = ((0, 90), (150_000, 180), (2_000_000, 360))
_FOOTAGE_HEIGHTS = ((0, 90), (150_000, 180), (700_000, 360), (3_000_000, 720))
_FRAME_RATES = ((0, 5), (100_000, 10), (400_000, 25))
_SOUND_BITRATES = ((0, 8_000), (150_000, 16_000), (400_000, 32_000), (1_000_000, 64_000))


@dataclass(frozen=True)
class Recipe:
    width: int
    height: int
    frame_rate: int
    frames: int
    sound_bitrate: int
    picture_bitrates: tuple[float, ...]  # one per scene, or just one at a constant rate


def make_recipe(video: Video) -> Recipe:
    check_encodable(video)
    rates = video.scene_bitrates or (video.bitrate,)
    height = _rung(_FOOTAGE_HEIGHTS if video.file else _HEIGHTS, video.bitrate)
    frame_rate = _rung(_FRAME_RATES, min(rates))
    sound = _rung(_SOUND_BITRATES, min(rates))
    # The encoder may spend its buffer on top of its rate, and the file has no room past its end.
    share = 0.98 * video.duration / (video.duration + ENCODER_BUFFER_S)
    pictures = tuple(share * _picture_bitrate(rate, frame_rate, sound) for rate in rates)
    frames = round(video.duration * frame_rate)
    return Recipe(height * 16 // 9, height, frame_rate, frames, sound, pictures)


def check_encodable(video: Video) -> None:
    """Raises InputError for a rate or length outside the limits. Does no I/O."""
    slowest = min(video.scene_bitrates, default=video.bitrate)
    if round(slowest) < LEAST_BITRATE:
        least = math.ceil(round(LEAST_BITRATE * video.bitrate / slowest) / 1000)
        scene = f" (its slowest scene gets {slowest / 1000:.3g}kbit)" * bool(video.scene_bitrates)
        raise InputError(
            f"video {video.name}: a bitrate of {video.bitrate / 1000:g}kbit is too low to encode"
            f"{scene}; the least that works is {least}kbit"
        )
    if video.peak_bitrate > MOST_BITRATE:
        raise InputError(
            f"video {video.name}: a bitrate of {video.peak_bitrate / 1e6:g}Mbit is too high to"
            f" encode; the most is {MOST_BITRATE / 1e6:g}Mbit"
        )
    longest = MOST_VARIABLE_DURATION_S if video.scene_bitrates else MOST_DURATION_S
    if not LEAST_DURATION_S <= video.duration <= longest:
        raise InputError(
            f"video {video.name}: a duration of {video.duration:g}s cannot be encoded;"
            f" use {LEAST_DURATION_S:g}s to {longest / 3600:g}h"
        )


def _rung(ladder: tuple[tuple[int, int], ...], bitrate: float) -> int:
    return max(value for least, value in ladder if bitrate >= least)


def _picture_bitrate(transport: float, frame_rate: int, sound: int) -> float:
    ts_packets = transport / 8 / TS_PACKET_BYTES  # all of these are per second
    clock_ts_packets = ts_packets / math.floor(ts_packets * CLOCK_PERIOD_S)
    table_ts_packets = 2 / TABLE_PERIOD_S
    wasted_ts_packets = (frame_rate + 1 / SOUND_PACKET_S) * _PACKET_WASTE_TS_PACKETS
    left = (
        ts_packets - clock_ts_packets - table_ts_packets - wasted_ts_packets
    ) * _PAYLOAD_BITS - sound
    return min(left, _MOST_PICTURE_BITRATE)
