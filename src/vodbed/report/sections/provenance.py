"""The notes, and where the results came from."""

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from vodbed.report.blocks import Block
from vodbed.report.data import MOST_SCHEMES_IN_DETAIL, ReportData
from vodbed.report.status import whereabouts
from vodbed.report.swept_keys import key_name
from vodbed.report.wording import bit_rate, counted, listed, seconds, size, span

MOST_NOTES = 100


def notes_blocks(data: ReportData) -> Iterator[Block]:
    alike: dict[str, list[Mapping[str, Any]]] = {}
    for note in data.manifest["notes"]:
        alike.setdefault(note["text"], []).append(note)
    pairs = [
        (whereabouts(data, notes) or "All schemes", text)
        for text, notes in list(alike.items())[:MOST_NOTES]
    ]
    if pairs:
        yield pairs
    if len(alike) > MOST_NOTES:
        yield f"manifest.json holds {counted(len(alike) - MOST_NOTES, 'more note')}."


def provenance_blocks(data: ReportData) -> Iterator[Block]:
    manifest = data.manifest
    command = manifest.get("command")
    pairs = [
        ("Command", shlex.join(command) if command else f"vodbed.{data.engine}(), from Python"),
        ("Started", manifest.get("started") or "not recorded"),
        ("Ended", manifest.get("ended") or "never: it was cut off, or is still going"),
    ]
    if len(data.usable):
        pairs.append(("Seed", str(data.setting["seed"])))
    pairs += [
        ("Fingerprint of the inputs", manifest["fingerprint"]),
        ("Results format", str(manifest["format"])),
    ]
    for index, source in enumerate([manifest, *manifest["others"]]):
        suffix = f" {index + 1}" if manifest["others"] else ""
        versions = (f"{name} {version}" for name, version in source["versions"].items())
        pairs.append((f"Machine{suffix}", _machine(source["machine"])))
        pairs.append((f"Versions{suffix}", ", ".join(versions)))
    yield pairs
    yield (
        "The folder's experiment.yaml holds every setting, defaults included. “vodbed rerun DIR” "
        "repeats the experiment from the folder alone, and “vodbed report DIR” redraws this page."
    )


def outline(data: ReportData) -> str:
    """The experiment in a line. In a sweep the network and the videos may vary, so it is brief."""
    manifest = data.manifest
    parts = [counted(len(data.labels), "scheme")]
    if data.is_sweep:
        keys = listed([key_name(key) for key in manifest["swept"]])
        parts.append(f"{counted(manifest['points'], 'point')} over {keys}")
    elif len(data.usable):
        parts += _scale(data)
    if manifest["repeats"] > 1:
        parts.append(counted(manifest["repeats"], "repeat"))
    return " · ".join(parts)


def which_in_detail(data: ReportData) -> str:
    """Which results the detailed sections show; empty if they show all."""
    point, repeat = data.point_repeat
    parts = []
    if data.is_sweep:
        settings = data.keys.describe((data.means["point"] == point).idxmax())
        parts.append(f"point {point} ({', '.join([*settings, *_scale(data)])})")
    if data.manifest["repeats"] > 1:
        parts.append(f"repeat {repeat}")
    sentences = [f"For {', '.join(parts)}."] if parts else []
    if len(data.detail_rows) > MOST_SCHEMES_IN_DETAIL:
        sentences.append(f"Only the first {MOST_SCHEMES_IN_DETAIL} schemes are drawn.")
    if not data.results.valid:
        sentences.append("Schemes without a usable result are left out.")
    return " ".join(sentences)


def _scale(data: ReportData) -> list[str]:
    setting = data.setting
    videos = setting["videos"]
    lengths, rates = ([video[key] for video in videos] for key in ("duration", "bitrate"))
    spans = span(seconds, min(lengths), max(lengths)), span(bit_rate, min(rates), max(rates))
    parts = [
        counted(len(setting["topology"]["proxies"]), "proxy", "proxies"),
        f"{counted(len(videos), 'video')} of {' at '.join(spans)}",
    ]
    if data.engine != "model":
        parts.append(f"requests for {seconds(setting['duration'])}")
    return parts


def _machine(machine: Mapping[str, Any]) -> str:
    writers = {
        "cores": lambda n: counted(n, "core"),
        "memory_bytes": lambda n: f"{size(n)} of memory",
    }
    return ", ".join(writers.get(key, str)(value) for key, value in machine.items() if value)
