"""What a command prints when its results are stored: costs, savings, faults, and where to look."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from typing import Any

from vodbed.cli.table import MOST_ROWS, Row, backbone, cost_table, figure, known, unit_for
from vodbed.cli.text import counted, printable, say
from vodbed.results.layout import FIGURES, REPORT, SUMMARY
from vodbed.results.load import Results

_WIDTH = 80
_MOST_LINES = 8
_SOURCES = {"model": "by the model", "simulate": "simulated", "run": "captured"}


def show_results(results: Results) -> None:
    blocks = [_savings(results), _verdict(results), _notes(results), _places(results)]
    if len(results.summary):
        table = cost_table(results)
        blocks.insert(0, iter([table, _legend(results, table)]))
    for block in blocks:
        if lines := list(block):
            say("\n" + "\n".join(lines))


def wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + "  " * bool(indent),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _legend(results: Results, table: str) -> str:
    manifest = results.manifest
    headings = " ".join(table.splitlines()[:2]).split()
    parts = ["Backbone: video leaving the origin."]
    if "Streams" in headings:
        parts.append("Streams: mean number at once.")
    parts.append("Saving: against the first scheme.")
    if "Cost" in headings:
        parts.append("Cost: Wang's, in streams, which prices a multicast by the size of its tree.")
    if "Blocked" in headings:
        parts.append("A scheme that blocks viewers saves by serving fewer.")
    if "repair" in headings:
        parts.append("Repair comes on top of the backbone, and is not in the saving.")
    if manifest["swept"]:
        parts.insert(0, f"Point: {', '.join(manifest['swept'])}.")
    if manifest["repeats"] > 1:
        parts.append(f"Figures are means of {manifest['repeats']} repeats.")
    if "±" in table:
        parts.append("±: 95% interval.")
    if (rows := len(results.summary.drop_duplicates(["point", "label"]))) > MOST_ROWS:
        parts.append(f"These are the first {MOST_ROWS} of {rows:,} rows; {SUMMARY} has them all.")
    return wrapped(" ".join(parts))


def _savings(results: Results) -> Iterator[str]:
    """Each multicast scheme against the cheapest and the dearest with unicast server paths."""
    engine, summary = results.manifest["engine"], results.summary
    cost, units = backbone(engine)
    if results.manifest["swept"] or cost not in summary:
        return
    # Only repeats in which every compared scheme is sound, so that all served the same requests.
    sound = summary[summary["fault"].isna() & summary[cost].notna()]
    if "blocked" in summary:  # a scheme that turns viewers away has done less
        sound = sound[~sound["label"].isin(summary["label"][summary["blocked"] > 0])]
    costs = sound.pivot(index="repeat", columns="label", values=cost).dropna().mean().dropna()
    paths = sound.drop_duplicates("label").set_index("label")["server_paths"]
    multicast = [label for label in paths.index[paths == "multicast"] if label in costs]
    unicast = costs[(paths.reindex(costs.index) == "unicast") & (costs > 0)]
    if not multicast or unicast.empty:
        return
    scale, unit = unit_for(costs.max(), units)
    yield f"Backbone saved by multicast server paths over unicast ones ({_SOURCES[engine]}):"
    for label in multicast:
        for other in dict.fromkeys((unicast.idxmin(), unicast.idxmax())):
            saved = costs[other] - costs[label]
            amount = f"{figure(abs(saved) / scale)} {unit} ({abs(saved) / costs[other]:.1%})"
            way = "less" if saved >= 0 else "MORE"
            yield wrapped(f"{label} sends {amount} {way} than {other}", "  ")


def _verdict(results: Results) -> Iterator[str]:
    manifest, summary = results.manifest, results.summary
    if manifest["status"] != "finished":
        word = "FAILED" if manifest["status"] == "failed" else "UNFINISHED"
        yield f"{word}: {manifest['done']:,} of {counted(manifest['planned'], 'row')} done."
    elif manifest["faults"]:
        faulty = int(summary["fault"].notna().sum())
        use = "are left out of the means" if manifest["repeats"] > 1 else "must not be used"
        yield f"INVALID: {faulty:,} of {counted(len(summary), 'row')}. Their numbers {use}."
    elif manifest["engine"] == "run":
        viewers = int((summary["requests"] - summary["blocked"]).sum())
        intact, stalls = int(summary["intact"].sum()), int(summary["stalls"].sum())
        yield f"Valid. {intact:,} of {viewers:,} viewers intact, {counted(stalls, 'stall')}."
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


def _more(entries: list[Any]) -> Iterator[str]:
    if len(entries) > _MOST_LINES:
        yield f"  ... and {len(entries) - _MOST_LINES:,} more in the report."


def whose(entry: Row, manifest: Row) -> str:
    parts = [entry["label"]] if known(entry["label"]) else []
    for key in ("point", "repeat"):
        if entry[key] and manifest[f"{key}s"] > 1:
            parts.append(f"{key} {entry[key]}")
    return f"{', '.join(parts)}: " if parts else ""


def _places(results: Results) -> Iterator[str]:
    folder = results.folder
    charts = sorted((folder / FIGURES).glob("*.png"), key=lambda path: path.stem != "cost")
    places = [("Summary", folder / SUMMARY), ("Report", folder / REPORT)]
    for name, path in (*places, *(("Chart", chart) for chart in charts[:1])):
        if path.exists():
            yield f"{name + ':':8} {printable(path)}"
