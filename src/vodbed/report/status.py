"""Whether the results can be used, and if not, why and what to do."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from vodbed.report.data import ReportData
from vodbed.report.findings import viewers_intact
from vodbed.report.wording import counted, listed

MOST_PROBLEMS = 20

_GROUNDS = {
    "model": "These are means from closed forms, or simulated where marked; no packets were sent.",
    "simulate": "The schemes ran on a virtual clock and a perfect network; no packets were sent.",
    "run": "Traffic was counted from packet captures, and the run's checks found no fault.",
}


@dataclass(frozen=True)
class Problem:
    where: str
    cause: str
    remedy: str


@dataclass(frozen=True)
class Status:
    tone: str  # good, partial, bad
    word: str
    explanation: str
    problems: Sequence[Problem]
    problems_not_shown: int


def status(data: ReportData) -> Status:
    manifest = data.manifest
    planned, usable = manifest["planned"], len(data.usable)
    faulty = len(data.results.summary) - usable
    missing = planned - usable - faulty
    problems = list(_problems(data))
    if data.results.valid and usable == planned:
        tone, word = "good", "Valid" if data.engine == "run" else "Complete"
        sentences = [_GROUNDS[data.engine], *[viewers_intact(data)] * (data.engine == "run")]
    else:
        failed = manifest["status"] == "failed"
        invalid = faulty or manifest["faults"]
        tone = "bad" if failed or invalid else "partial"
        word = "Failed" if failed else "Invalid" if invalid else "Unfinished"
        sentences = [f"{usable:,} of {counted(planned, 'result')} can be used."]
        if faulty:
            verb = "has a fault and is" if faulty == 1 else "have faults and are"
            sentences.append(f"{faulty:,} {verb} left out of every figure and mean below.")
        if missing > 0:
            sentences.append(f"{missing:,} did not finish: give the same command again to resume.")
    hidden = max(0, len(problems) - MOST_PROBLEMS)
    return Status(tone, word, " ".join(sentences), problems[:MOST_PROBLEMS], hidden)


def whereabouts(data: ReportData, records: Sequence[Mapping[str, Any]]) -> str:
    """The schemes, points and repeats that some faults or notes concern, in a few words."""
    labels = dict.fromkeys(each["label"] for each in records)
    parts = [] if None in labels else [listed(list(labels))]
    for key in ("point", "repeat"):
        numbers = {each[key] for each in records}
        if data.manifest[f"{key}s"] > 1 and None not in numbers:
            plural = "s" * (len(numbers) > 1)
            parts.append(f"{key}{plural} {listed([str(each) for each in sorted(numbers)])}")
    return "; ".join(parts)


def _problems(data: ReportData) -> Iterable[Problem]:
    alike: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
    for fault in data.manifest["faults"]:
        alike.setdefault((fault["cause"], fault["remedy"]), []).append(fault)
    error = data.manifest["error"]
    if error and all(cause != error for cause, _ in alike):
        yield Problem("", error, "")
    for (cause, remedy), faults in alike.items():
        yield Problem(whereabouts(data, faults), cause, remedy)
