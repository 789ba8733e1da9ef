"""Which video each HLS or DASH segment belongs to, judged by its path.

No standard fixes these paths. A video is the folder of its manifest or else the segment's path
without its number and its rendition, so /vod/news/720p/seg-12.ts is of /vod/news.
"""

import re
from pathlib import PurePosixPath
from typing import NamedTuple

_MANIFESTS = (".m3u8", ".mpd")
_ONLY_SEGMENTS = (".m4s", ".m4f", ".cmfv", ".cmfa")
_MAYBE_SEGMENTS = (".ts", ".aac", ".mp4", ".m4v", ".m4a", ".webm")
_QUALITY = r"\d{3,4}p\d*|\d+x\d+|\d+(k|[km]?bps|kbit)|[su]?hd|sd|low?|mid|med(ium)?|hi(gh)?"
_RENDITION = re.compile(rf"(?i){_QUALITY}|audio|video|avc1?|h26[45]|hevc|aac|mp4a")
_RENDITION_FOLDER = re.compile(
    rf"(?i)((video|audio|hls)[-_=])?({_QUALITY})([-_]({_QUALITY}))?|audio([-_=].*)?|video|hls|dash"
    r"|segments|(rendition|variant|level|quality|rep(resentation)?)[-_]?\d+"
)
_SEGMENT_WORD = re.compile(r"(?i)(?<![a-z])(seg(ment)?|chunk|frag(ment)?|filesequence)(?![a-z])")
_PLAIN_STEM = re.compile(
    r"(?i)|index|master|manifest|playlist|main|stream|media([-_][wb]\d+)*|out(put)?|data|file|part"
    r"|prog_index|chunklist.*|dash|hls"
)
_TRACK_SUFFIX = re.compile(r"(-[vaf]\d+)+$|_\d+_av$")  # as nginx-vod-module and Akamai add
_NUMBERED = re.compile(r"(.*?)(?<![0-9])([0-9]{1,18})", re.DOTALL)
_INIT = re.compile(r"(?i)(?<![a-z])init")
_AUDIO = re.compile(r"(?i)(?<![a-z])audio|\.(aac|m4a|cmfa)$|(?<!-v\d)-a\d+\.\w+$")


class Segment(NamedTuple):
    video: str
    track: str  # the same for the segments of one rendition
    number: int
    is_audio: bool
    is_certain: bool  # unlike episode2.ts, which may be a whole video


def is_manifest(path: str) -> bool:
    return path.lower().endswith(_MANIFESTS)


def is_set_up(path: str) -> bool:
    """Whether it is a manifest or an initialization segment, which hold no video."""
    return is_manifest(path) or bool(_INIT.search(path.rpartition("/")[2]))


def find_segments(paths: list[str]) -> list[Segment | None]:
    """None for each path that is not a numbered segment."""
    manifests = [PurePosixPath(path) for path in paths if is_manifest(path)]
    stems = {str(each.with_suffix("")) for each in manifests if each.suffix}
    folders = {
        str(each.parent)
        for each in manifests
        if _PLAIN_STEM.fullmatch(each.stem) or each.stem == each.parent.name
    }
    roots = (stems | folders) - {"/", "."}
    tracks: dict[tuple[str, str, str], tuple[str, bool] | None] = {}
    found: list[Segment | None] = []
    for path in paths:
        folder, _, file = path.rpartition("/")
        stem, point, suffix = file.rpartition(".")
        suffix = point + suffix.lower()
        numbered = _NUMBERED.fullmatch(_TRACK_SUFFIX.sub("", stem[:200]))
        if not numbered or suffix not in _ONLY_SEGMENTS + _MAYBE_SEGMENTS or _INIT.search(stem):
            found.append(None)
            continue
        key = folder, numbered[1], suffix
        if key not in tracks:
            tracks[key] = _video_of(*key, roots)
        video, is_audio = tracks[key], bool(_AUDIO.search(path))
        track = f"{folder}/{numbered[1]}{stem[numbered.end() :]}{suffix}"
        found.append(video and Segment(video[0], track, int(numbered[2]), is_audio, video[1]))
    return found


def _video_of(folder: str, stem: str, suffix: str, roots: set[str]) -> tuple[str, bool] | None:
    """The video, and whether these are surely segments. `stem` is what precedes the number."""
    parts = folder.split("/")
    title = _SEGMENT_WORD.split(stem)[0]
    title = "_".join(w for w in re.split("[_=]", title) if w and not _RENDITION.fullmatch(w))
    title = re.sub(rf"(?i)-({_QUALITY})(?=-|$)", "", title).strip("-_. ")
    above = ("/".join(parts[:depth]) for depth in range(1, len(parts) + 1))
    root = next((each for each in above if each in roots), None)
    has_manifest = root is not None or f"{folder}/{title}" in roots
    is_certain = has_manifest or suffix in _ONLY_SEGMENTS or bool(_SEGMENT_WORD.search(stem))
    if not is_certain and suffix != ".ts":
        return None
    parts = root.split("/") if root else parts
    while len(parts) > 2 and _RENDITION_FOLDER.fullmatch(parts[-1]):
        parts.pop()
    if not root and not _PLAIN_STEM.fullmatch(title) and title != parts[-1]:
        parts.append(title)
    return "/".join(parts) or "/", is_certain
