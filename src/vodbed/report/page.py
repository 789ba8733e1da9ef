"""Puts the report together."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from vodbed.report import style
from vodbed.report.blocks import Block, Facts, Paragraph, Section, write_page
from vodbed.report.figure_files import FigureFiles
from vodbed.report.findings import findings
from vodbed.report.measurements import Measurements
from vodbed.report.sections.byte_counts import byte_count_blocks
from vodbed.report.sections.cost import cost_blocks
from vodbed.report.sections.delay import delay_blocks
from vodbed.report.sections.network import network_blocks
from vodbed.report.sections.other_measures import damage_blocks, other_measure_blocks
from vodbed.report.sections.over_time import streams_blocks, timeline_blocks
from vodbed.report.sections.provenance import (
    notes_blocks,
    outline,
    provenance_blocks,
    trial_in_detail,
)
from vodbed.report.status import status
from vodbed.report.wording import description, listed
from vodbed.results.layout import FIGURES, REPORT
from vodbed.results.load import load_results
from vodbed.schemes.machinery.registry import builtin_schemes


def write_report(folder: Path) -> Path:
    """Draw report.html and figures/ from a results folder, finished or not. Returns the page."""
    results = load_results(folder)
    data = Measurements(results)
    figures = FigureFiles(results.folder / FIGURES)
    with style.paper_look(_names_in_figures(data)):
        sections = [section for section in _sections(data, figures) if section.blocks]
    return write_page(
        results.folder / REPORT,
        "report.html",
        name=data.manifest["name"],
        engine=data.engine,
        outline=outline(data),
        status=status(data),
        findings=findings(data),
        sections=sections,
    )


def _sections(data: Measurements, figures: FigureFiles) -> Iterator[Section]:
    def in_detail(blocks: Iterable[Block]) -> list[Block]:
        content, which = list(blocks), trial_in_detail(data)
        return [Paragraph(which), *content] if content and which else content

    if len(data.usable):
        yield Section("schemes", "The schemes", [_descriptions(data)])
        yield Section("viewers", "What viewers lost", list(damage_blocks(data, figures)))
        yield Section("cost", "Cost", list(cost_blocks(data, figures)))
        yield Section("measures", "Other measures", list(other_measure_blocks(data, figures)))
        yield Section("network", "Network", in_detail(network_blocks(data, figures)))
        yield Section("timeline", "Over time", in_detail(timeline_blocks(data, figures)))
        yield Section("streams", "How each scheme works", in_detail(streams_blocks(data, figures)))
        yield Section("bytes", "Where every byte went", in_detail(byte_count_blocks(data, figures)))
        yield Section("delay", "Delay in video time", in_detail(delay_blocks(data)))
    yield Section("notes", "Notes", list(notes_blocks(data)))
    yield Section("provenance", "Provenance", list(provenance_blocks(data)))


def _descriptions(data: Measurements) -> Facts:
    """A user's scheme is only named: reading its description would mean running its file."""
    known = {name: description(scheme) for name, scheme in builtin_schemes().items()}
    entries = data.summary[["label", "scheme"]].drop_duplicates()
    labels = entries.groupby("scheme", sort=False)["label"].agg(list)
    own = "Not a built-in scheme. Its file is in the folder's inputs/."
    return Facts(
        [
            (name if each == [name] else f"{name}, as {listed(each)}", known.get(name, own))
            for name, each in labels.items()
        ]
    )


def _names_in_figures(data: Measurements) -> Iterator[str]:
    yield from data.labels
    for key in data.manifest["swept"]:
        yield key
        yield from map(str, data.results.summary[key].unique())
    if len(data.usable):
        yield from data.setting["topology"]["names"].values()
