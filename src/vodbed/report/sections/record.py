"""The notes, and where the results came from."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from vodbed.report.blocks import Block, Facts, Paragraph
from vodbed.report.findings import MOST_SCHEMES_IN_DETAIL, Findings
from vodbed.report.verdict import whereabouts
from vodbed.report.wording import bit_rate, counted, listed, seconds, size

MOST_NOTES = 100


def notes_blocks(findings: Findings) -> Iterator[Block]:
    alike: dict[str, list[Mapping[str, Any]]] = {}
    for note in findings.manifest["notes"]:
        alike.setdefault(note["text"], []).append(note)
    pairs = [
        (whereabouts(findings, notes) or "All schemes", text)
        for text, notes in list(alike.items())[:MOST_NOTES]
    ]
    if pairs:
        yield Facts(pairs)
    if len(alike) > MOST_NOTES:
        yield Paragraph(f"manifest.json holds {counted(len(alike) - MOST_NOTES, 'more note')}.")


def provenance_blocks(findings: Findings) -> Iterator[Block]:
    manifest = findings.manifest
    command = manifest.get("command")
    pairs = [
        ("Command", shlex.join(command) if command else f"vodbed.{findings.engine}(), from Python"),
        ("Started", manifest.get("started") or "not recorded"),
        ("Ended", manifest.get("ended") or "never: it was cut off, or is still going"),
    ]
    if len(findings.sound):
        pairs.append(("Seed", str(findings.setting["seed"])))
    pairs += [
        ("Fingerprint of the inputs", manifest["fingerprint"]),
        ("Results format", str(manifest["format"])),
    ]
    for index, source in enumerate([manifest, *manifest["others"]]):
        suffix = f" {index + 1}" if manifest["others"] else ""
        versions = (f"{name} {version}" for name, version in source["versions"].items())
        pairs.append((f"Machine{suffix}", _machine(source["machine"])))
        pairs.append((f"Versions{suffix}", ", ".join(versions)))
    yield Facts(pairs)
    yield Paragraph(
        "The folder's experiment.yaml holds every setting, defaults included. “vodbed rerun DIR” "
        "repeats the experiment from the folder alone, and “vodbed report DIR” redraws this page."
    )


def outline(findings: Findings) -> str:
    """The experiment in a line. In a sweep the network and the videos may vary, so it is brief."""
    manifest = findings.manifest
    parts = [counted(len(findings.labels), "scheme")]
    if findings.is_sweep:
        parts.append(f"{counted(manifest['points'], 'point')} over {listed(list(findings.units))}")
    elif len(findings.sound):
        parts += _scale(findings)
    if manifest["repeats"] > 1:
        parts.append(counted(manifest["repeats"], "repeat"))
    return " · ".join(parts)


def trial_in_detail(findings: Findings) -> str:
    """Which results the detailed sections show; empty if they show all."""
    point, repeat = findings.trial
    parts = []
    if findings.is_sweep:
        values = findings.swept_values(findings.trial_rows.iloc[0])
        settings = [f"{key} = {value}" for key, value in values.items()]
        parts.append(f"point {point} ({', '.join([*settings, *_scale(findings)])})")
    if findings.manifest["repeats"] > 1:
        parts.append(f"repeat {repeat}")
    sentences = [f"For {', '.join(parts)}."] if parts else []
    if len(findings.trial_rows) > MOST_SCHEMES_IN_DETAIL:
        sentences.append(f"Only the first {MOST_SCHEMES_IN_DETAIL} schemes are drawn.")
    if not findings.results.valid:
        sentences.append("Schemes without a usable result are left out.")
    return " ".join(sentences)


def _scale(findings: Findings) -> list[str]:
    setting = findings.setting
    videos = setting["videos"]
    spans = (
        " to ".join(
            dict.fromkeys(write(pick(video[key] for video in videos)) for pick in (min, max))
        )
        for key, write in (("duration", seconds), ("bitrate", bit_rate))
    )
    parts = [
        counted(len(setting["topology"]["proxies"]), "proxy", "proxies"),
        f"{counted(len(videos), 'video')} of {' at '.join(spans)}",
    ]
    if findings.engine != "model":
        parts.append(f"requests for {seconds(setting['duration'])}")
    return parts


def _machine(machine: Mapping[str, Any]) -> str:
    writers = {
        "cores": lambda n: counted(n, "core"),
        "memory_bytes": lambda n: f"{size(n)} of memory",
    }
    return ", ".join(writers.get(key, str)(value) for key, value in machine.items() if value)
