"""`vodbed rerun`."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from vodbed.cli.engines import run_and_show
from vodbed.cli.show_results import whose, wrapped
from vodbed.cli.text import printable, say
from vodbed.domain.errors import InputError
from vodbed.report.wording import counted
from vodbed.results.compare import Comparison, Difference, compare
from vodbed.results.layout import EXPERIMENT, INPUTS, REQUESTS
from vodbed.results.load import Results, load_results
from vodbed.spec.load import load_study

_MOST_DIFFERENCES = 20
_TOLD_VARIATIONS = ("origin_s", "wan_s", "client_s", "intact", "stalls", "speedup")
_OTHER_ENCODING = (
    "Not compared: video_sha256. The vodbed that made the folder encoded videos differently, so "
    "their bytes differ. Their sizes do not, and so neither does the traffic."
)


def rerun(given: Namespace, words: list[str]) -> int:
    before = load_results(given.folder)
    if before.summary["fault"].notna().all():
        raise InputError(f"{before.folder} holds no valid result to compare with.")
    if given.out and given.out.resolve() == before.folder.resolve():
        raise InputError("a rerun needs a folder of its own. Name another with --out.")
    study = replace(load_study(before.folder / EXPERIMENT), name=before.manifest["name"])
    after = run_and_show(study, before.manifest["engine"], given, words)
    comparison = compare(before, after)
    say(f"\nAgainst {printable(before.folder)}:")
    if study.fingerprint != before.manifest["fingerprint"]:
        say(f"  Its {EXPERIMENT} or {INPUTS}/ changed after the results were made.")
    if passed_over := before.manifest["planned"] - comparison.rows:
        say(f"  Not compared: {counted(passed_over, 'row')}, invalid or unfinished there.")
    for line in (*_versions(comparison), *_numbers(comparison, after)):
        say(line)
    return 0 if after.valid and not comparison.differences else 1


def _versions(comparison: Comparison) -> Iterator[str]:
    if not comparison.versions:
        yield "  Versions: the same."
    for name, (old, new) in comparison.versions.items():
        yield wrapped(f"Version of {name}: {old or 'unknown'}, now {new or 'unknown'}", "  ")


def _numbers(comparison: Comparison, after: Results) -> Iterator[str]:
    differences, rows = comparison.differences, counted(comparison.rows, "row")
    for difference in differences[:_MOST_DIFFERENCES]:
        yield wrapped(_change(difference, after), "  ")
    yield from _variations(comparison, after)
    if comparison.encoded_differently:
        yield wrapped(_OTHER_ENCODING, "  ")
    if differences:
        yield f"DIFFERENT: {counted(len(differences), 'value')} in {rows} did not repeat."
    elif comparison.encoded_differently:
        yield f"Reproduced, apart from the video bytes: the same requests and totals in {rows}."
    elif after.manifest["engine"] == "run":
        yield f"Reproduced: the same requests, video bytes (video_sha256) and totals in {rows}."
    else:
        yield f"Reproduced: every number is the same in {rows}."


def _variations(comparison: Comparison, after: Results) -> Iterator[str]:
    if comparison.variations:
        yield "  Varied with the timing of packets (the largest change of each):"
    for name in _TOLD_VARIATIONS:
        if changes := [each for each in comparison.variations if each.name == name]:
            largest = max(changes, key=lambda each: abs(each.after - each.before))
            yield wrapped(_change(largest, after), "    ")
    if others := {each.name for each in comparison.variations}.difference(_TOLD_VARIATIONS):
        yield f"    {counted(len(others), 'other column')}, such as {min(others)}"


def _change(difference: Difference, after: Results) -> str:
    point_repeat, label, name, old, new = difference
    place = whose({"label": label, **point_repeat._asdict()}, after.manifest)
    if name == REQUESTS:
        return f"{place}the requests are not the same"
    return f"{place}{name} was {_shown(old)}, now {_shown(new)}"


def _shown(value: Any) -> str:
    if pd.isna(value):
        return "empty"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
