"""`vodbed rerun`."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from vodbed.cli.answer import conduct_aloud
from vodbed.cli.table import known
from vodbed.cli.text import counted, printable, say
from vodbed.cli.verdict import whose, wrapped
from vodbed.errors import InputError
from vodbed.results.compare import Comparison, Difference, compare
from vodbed.results.layout import EXPERIMENT, INPUTS, REQUESTS
from vodbed.results.load import Results, load_results
from vodbed.spec.load import load_study

_MOST_DIFFERENCES = 20


def rerun(given: Namespace, words: list[str]) -> int:
    before = load_results(given.folder)
    if not before.manifest["done"]:
        raise InputError(f"{before.folder} holds no finished result to compare with.")
    if given.out and given.out.resolve() == before.folder.resolve():
        raise InputError("a rerun needs a folder of its own. Name another with --out.")
    study = replace(load_study(before.folder / EXPERIMENT), name=before.manifest["name"])
    after = conduct_aloud(study, before.manifest["engine"], given, words)
    comparison = compare(before, after)
    say(f"\nAgainst {printable(before.folder)}:")
    if study.fingerprint != before.manifest["fingerprint"]:
        say(f"  Its {EXPERIMENT} or {INPUTS}/ changed after the results were made.")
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
        place = {"label": difference.label, **difference.trial._asdict()}
        yield wrapped(whose(place, after.manifest) + _change(difference), "  ")
    if varied := dict.fromkeys(each.name for each in comparison.variations):
        yield wrapped(f"Varied with the timing of packets: {', '.join(varied)}.", "  ")
    if differences:
        yield f"DIFFERENT: {counted(len(differences), 'value')} in {rows} did not repeat."
    elif after.manifest["engine"] == "run":
        yield f"Reproduced: the same requests, video bytes (video_sha256) and totals in {rows}."
    else:
        yield f"Reproduced: every number is the same in {rows}."


def _change(difference: Difference) -> str:
    if difference.name == REQUESTS:
        return "the requests are not the same"
    return f"{difference.name} was {_shown(difference.before)}, now {_shown(difference.after)}"


def _shown(value: Any) -> str:
    if not known(value):
        return "empty"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
