"""What a user's own video file holds, and whether ffmpeg may read it."""

import json
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from vodbed.domain.errors import InputError
from vodbed.video.timeline import Packet, Timeline, timeline
from vodbed.video.tools import file_url, log_lines, run

# Only formats that hold their own pictures. A playlist would make ffmpeg open other files or
# addresses, whose content neither the cache nor a results folder would cover.
_CONTAINERS = (
    "apng,asf,av1,avi,cavsvideo,dirac,dnxhd,dv,flv,gif,gxf,h261,h263,h264,hevc,ivf,m4v,matroska,"
    "mjpeg,mov,mpeg,mpegts,mpegvideo,mxf,nsv,nut,nuv,obu,ogg,rm,swf,vc1,vvc,wtv,yuv4mpegpipe"
)
READ_OPTIONS = {"protocol_whitelist": "file", "format_whitelist": _CONTAINERS}


@dataclass(frozen=True)
class Footage:
    duration: float
    video_stream: int  # stream numbers within the file
    audio_stream: int | None
    channels: int  # of that sound, and ffmpeg's name for their layout
    channel_layout: str
    pictures: Timeline
    lead: float  # seconds from the start of the file to its first picture


def probe(path: str | Path) -> Footage:
    path = Path(path)
    check_readable(path)
    status = path.stat()
    return _probe(path, (status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns))


@lru_cache(maxsize=256)
def _probe(path: Path, _version: object) -> Footage:
    """Reads the whole file, and so is not repeated while the file stays the same."""
    found = _ask(
        path,
        "format=duration,start_time:stream=index,codec_type,duration,width,channels,channel_layout"
        ":stream_disposition=attached_pic",
    )
    streams = found.get("streams", [])
    seen = [s for s in streams if s.get("width") and not s["disposition"]["attached_pic"]]
    video = next((s for s in seen if s["codec_type"] == "video"), None)
    if video is None:
        raise InputError(f"{path} holds no video; name a video file")
    audio: dict[str, Any] = next((s for s in streams if s.get("channels")), {})
    pictures, sound = _packets(path, video["index"], audio.get("index"))
    measured = timeline(pictures, sorted(each.shown for each in sound if each.shown is not None))
    stated = float(video.get("duration") or found["format"].get("duration") or 0)
    # A header knows best how long the last picture stays, but is believed in nothing more.
    is_close = abs(stated - measured.length) <= max(0.1, 1.5 * measured.frame_s)
    duration = stated if stated and is_close and not measured.has_jumps else measured.length
    if duration <= 0 or not pictures:
        raise InputError(f"{path} holds no frames; name a video file that plays")
    lead = (measured.start or 0) - float(found["format"].get("start_time", measured.start or 0))
    layout = audio.get("channels", 0), audio.get("channel_layout", "")
    return Footage(duration, video["index"], audio.get("index"), *layout, measured, lead)


def starts_after(path: Path, stream: int) -> float:
    """Seconds from the start of the file to a stream's first packet, which headers do not tell."""
    first_only = "-select_streams", str(stream), "-read_intervals", "%+#1"
    found = _ask(path, "format=start_time:packet=pts_time", *first_only)
    start = found["format"].get("start_time", 0)
    return float((found.get("packets") or [{}])[0].get("pts_time", start)) - float(start)


def check_readable(path: Path) -> None:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not an ordinary file; name a video file")
        path.open("rb").close()
    except FileNotFoundError:
        raise InputError(f"the video {path} does not exist; check its name") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"the video {path} cannot be read: {reason}") from None


def _packets(path: Path, *streams: int | None) -> list[list[Packet]]:
    """Those of each stream, in the file's order. Nothing is decoded."""
    packets: dict[str, list[Packet]] = {str(stream): [] for stream in streams}
    listing = _ffprobe(path, "csv", "packet=stream_index,pts_time,dts_time,duration_time,flags")
    for row in (line.split(",") for line in listing.splitlines()):
        if row[0] == "packet" and row[1] in packets:
            shown, decoded, length = (None if cell == "N/A" else float(cell) for cell in row[2:5])
            packets[row[1]].append(
                Packet(shown, decoded, length or 0, "K" in row[5], "D" in row[5])
            )
    return list(packets.values())


def _ask(path: Path, entries: str, *options: str) -> dict[str, Any]:
    return json.loads(_ffprobe(path, "json", entries, *options))


def _ffprobe(path: Path, form: str, entries: str, *options: str) -> str:
    guards = [word for name, value in READ_OPTIONS.items() for word in (f"-{name}", value)]
    url = file_url(path)
    answer = run(
        "ffprobe", "-v", "error", "-of", form, "-show_entries", entries, *guards, *options, url
    )
    if answer.returncode == 0:
        return answer.stdout
    if "not on whitelist" in answer.stderr:
        raise InputError(
            f"{path} is not a video file (playlists, still pictures and sound alone are not read);"
            " name a file such as an MP4, MKV or MPEG-TS"
        )
    reason = (log_lines(answer.stderr) or ["ffprobe failed"])[-1].rpartition(": ")[2]
    raise InputError(f"{path} cannot be read as video ({reason}); check that it plays")
