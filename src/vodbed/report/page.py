"""Puts the report together."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from vodbed.report import style
from vodbed.report.blocks import Block, Facts, write_page
from vodbed.report.data import ReportData
from vodbed.report.figure_files import FigureFiles
from vodbed.report.findings import findings
from vodbed.report.sections.byte_counts import byte_count_blocks
from vodbed.report.sections.delay import delay_blocks
from vodbed.report.sections.means import cost_blocks, damage_blocks, other_measure_blocks
from vodbed.report.sections.network import network_blocks
from vodbed.report.sections.provenance import (
    notes_blocks,
    outline,
    provenance_blocks,
    which_in_detail,
)
from vodbed.report.sections.start_up import start_up_blocks
from vodbed.report.sections.streams import streams_blocks
from vodbed.report.sections.timeline import timeline_blocks
from vodbed.report.sections.viewers import damaged_frame_blocks, trade_off_blocks
from vodbed.report.sections.winners import winner_blocks
from vodbed.report.status import status
from vodbed.report.wording import description, listed
from vodbed.results.layout import FIGURES, REPORT
from vodbed.results.load import load_results
from vodbed.schemes.machinery.registry import builtin_schemes


def write_report(folder: Path) -> Path:
    """Draw report.html and figures/ from a results folder, finished or not. Returns the page."""
    results = load_results(folder)
    data = ReportData(results)
    figures = FigureFiles(results.folder / FIGURES)
    with style.paper_look(_names_in_figures(data)):
        sections = [
            (anchor, title, content)
            for anchor, title, blocks in _sections(data, figures)
            if (content := list(blocks))
        ]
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


def _sections(data: ReportData, figures: FigureFiles) -> Iterator[tuple[str, str, Iterable[Block]]]:
    def in_detail(blocks: Iterable[Block]) -> list[Block]:
        content, which = list(blocks), which_in_detail(data)
        return [which, *content] if content and which else content

    if len(data.usable):
        yield "winners", "Who wins where", winner_blocks(data, figures)
        yield "schemes", "The schemes", [_descriptions(data)]
        yield "viewers", "What viewers lost", damage_blocks(data, figures)
        yield "start-up", "Start-up delay", start_up_blocks(data, figures)
        yield "frame", "A damaged frame", damaged_frame_blocks(data, figures)
        yield "tradeoff", "Traffic against what viewers got", trade_off_blocks(data, figures)
        yield "cost", "Cost", cost_blocks(data, figures)
        yield "measures", "Other measures", other_measure_blocks(data, figures)
        yield "network", "Network", in_detail(network_blocks(data, figures))
        yield "timeline", "Over time", in_detail(timeline_blocks(data, figures))
        yield "streams", "How each scheme works", in_detail(streams_blocks(data, figures))
        yield "bytes", "Where every byte went", in_detail(byte_count_blocks(data, figures))
        yield "delay", "Delay in video time", in_detail(delay_blocks(data))
    yield "notes", "Notes", notes_blocks(data)
    yield "provenance", "Provenance", provenance_blocks(data)


def _descriptions(data: ReportData) -> Facts:
    """A user's scheme is only named: reading its description would mean running its file."""
    known = {name: description(scheme) for name, scheme in builtin_schemes().items()}
    entries = data.summary[["label", "scheme"]].drop_duplicates()
    labels = entries.groupby("scheme", sort=False)["label"].agg(list)
    own = "Not a built-in scheme. Its file is in the folder's inputs/."
    return [
        (name if each == [name] else f"{name}, as {listed(each)}", known.get(name, own))
        for name, each in labels.items()
    ]


def _names_in_figures(data: ReportData) -> Iterator[str]:
    yield from data.labels
    for key in data.manifest["swept"]:
        yield key
        yield from map(str, data.results.summary[key].unique())
    if len(data.usable):
        yield from data.setting["topology"]["names"].values()
