"""What a command prints when its results are stored: findings, table, faults and where to look."""

import textwrap
from collections.abc import Iterator, Mapping, Sized
from typing import Any

from vodbed.cli.table import cost_table
from vodbed.cli.text import printable, say
from vodbed.report.data import ReportData
from vodbed.report.findings import findings, viewers_intact
from vodbed.report.wording import counted
from vodbed.results.layout import FIGURES, REPORT, SUMMARY
from vodbed.results.load import Results

Row = Mapping[str, Any]

_WIDTH = 80
_MOST_LINES = 8
_MOST_CASES = 3


def show_results(results: Results) -> None:
    data = ReportData(results)
    found = findings(data)
    first_lines = [*found.damage, *found.headline]
    if first_lines and not results.valid:
        first_lines[0] = f"Of what can be used: {first_lines[0]}"
    blocks = [[wrapped(sentence, hanging="  ") for sentence in first_lines]]
    blocks.append(list(_break_evens(found.break_evens)))
    if len(results.summary):
        table, key = cost_table(data)
        blocks.append([table, wrapped(key)])
    for block in (*blocks, _status(data), _notes(results), _places(results, Summary=SUMMARY)):
        if lines := list(block):
            say("\n" + "\n".join(lines))


def wrapped(text: str, indent: str = "", hanging: str = "") -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + "  " if indent else hanging,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _break_evens(found: Mapping[str, list[str]]) -> Iterator[str]:
    if found:
        yield "Break-even points:"
    for sentence, cases in list(found.items())[:_MOST_LINES]:
        yield wrapped(sentence, "  ")
        yield from (wrapped(case, "    ") for case in cases[:_MOST_CASES])
        yield from (f"  {line}" for line in _more(cases, _MOST_CASES))
    yield from _more(found)


def _status(data: ReportData) -> Iterator[str]:
    manifest, summary = data.manifest, data.summary
    if manifest["status"] != "finished":
        word = "FAILED" if manifest["status"] == "failed" else "UNFINISHED"
        yield f"{word}: {manifest['done']:,} of {counted(manifest['planned'], 'row')} done."
    elif manifest["faults"]:
        faulty = int(summary["fault"].notna().sum())
        use = "are left out of the means" if manifest["repeats"] > 1 else "must not be used"
        yield f"INVALID: {faulty:,} of {counted(len(summary), 'row')}. Their numbers {use}."
    elif manifest["engine"] == "run":
        yield f"Valid. {viewers_intact(data)}"
    for fault in manifest["faults"][:_MOST_LINES]:
        yield wrapped(f"{whose(fault, manifest)}{fault['cause']}", "  ")
        if fault["remedy"]:
            yield wrapped(f"Remedy: {fault['remedy']}", "    ")
    yield from _more(manifest["faults"])


def _notes(results: Results) -> Iterator[str]:
    """Of notes that differ only in their figures, the first."""
    alike: dict[str, list[Row]] = {}
    for note in results.manifest["notes"]:
        alike.setdefault("".join(filter(str.isalpha, note["text"])), []).append(note)
    kinds = list(alike.values())
    if kinds:
        yield "Notes:"
    for note, *others in kinds[:_MOST_LINES]:
        more = f" (The report has {len(others):,} more like this.)" if others else ""
        yield wrapped(f"{whose(note, results.manifest)}{note['text']}{more}", "  ")
    yield from _more(kinds)


def _more(entries: Sized, shown: int = _MOST_LINES) -> Iterator[str]:
    if len(entries) > shown:
        yield f"  ... and {len(entries) - shown:,} more in the report."


def whose(entry: Row, manifest: Row) -> str:
    parts = [entry["label"]] if entry["label"] else []
    for key in ("point", "repeat"):
        if entry[key] and manifest[f"{key}s"] > 1:
            parts.append(f"{key} {entry[key]}")
    return f"{', '.join(parts)}: " if parts else ""


def show_report_paths(results: Results) -> None:
    for line in _places(results, Report=REPORT, Chart=f"{FIGURES}/cost.png"):
        say(line)


def _places(results: Results, **files: str) -> Iterator[str]:
    for name, file in files.items():
        if (path := results.folder / file).exists():
            yield f"{name + ':':8} {printable(path)}"
