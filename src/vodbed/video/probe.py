"""What a user's own video file holds, and whether ffmpeg may read it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vodbed.domain.errors import InputError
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


def probe(path: str | Path) -> Footage:
    path = Path(path)
    check_readable(path)
    found = _ask(
        path,
        "format=duration:stream=index,codec_type,duration,width,channels"
        ":stream_disposition=attached_pic",
    )
    streams = found.get("streams", [])
    pictures = [s for s in streams if s.get("width") and not s["disposition"]["attached_pic"]]
    video = next((s for s in pictures if s["codec_type"] == "video"), None)
    if video is None:
        raise InputError(f"{path} holds no video; name a video file")
    duration = float(video.get("duration") or found["format"].get("duration") or 0)
    duration = duration or _duration_of_packets(path, video["index"])
    if duration <= 0:
        raise InputError(f"{path} holds no frames; name a video file that plays")
    audio = next((s["index"] for s in streams if s.get("channels")), None)
    return Footage(duration, video["index"], audio)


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


def _duration_of_packets(path: Path, stream: int) -> float:
    """Raw streams and browsers' recordings state no length."""
    found = _ask(path, "packet=pts_time,duration_time", "-select_streams", str(stream))
    packets = found.get("packets", [])
    lengths = [float(packet.get("duration_time", 0)) for packet in packets]
    times = [float(packet["pts_time"]) for packet in packets if "pts_time" in packet]
    return max(times) - min(times) + lengths[-1] if len(times) > 1 else sum(lengths)


def _ask(path: Path, entries: str, *options: str) -> dict[str, Any]:
    guards = [word for name, value in READ_OPTIONS.items() for word in (f"-{name}", value)]
    url = file_url(path)
    answer = run(
        "ffprobe", "-v", "error", "-of", "json", "-show_entries", entries, *guards, *options, url
    )
    if answer.returncode == 0:
        return json.loads(answer.stdout)
    if "not on whitelist" in answer.stderr:
        raise InputError(
            f"{path} is not a video file (playlists, still pictures and sound alone are not read);"
            " name a file such as an MP4, MKV or MPEG-TS"
        )
    reason = (log_lines(answer.stderr) or ["ffprobe failed"])[-1].rpartition(": ")[2]
    raise InputError(f"{path} cannot be read as video ({reason}); check that it plays")
