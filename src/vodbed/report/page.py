"""Puts the report together."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from vodbed.report import style
from vodbed.report.blocks import Block, Paragraph, Section, write_page
from vodbed.report.findings import Findings
from vodbed.report.gallery import Gallery
from vodbed.report.headline import headline
from vodbed.report.sections.accounts import accounts_blocks
from vodbed.report.sections.clock import clock_blocks
from vodbed.report.sections.cost import cost_blocks
from vodbed.report.sections.course import streams_blocks, timeline_blocks
from vodbed.report.sections.network import network_blocks
from vodbed.report.sections.record import notes_blocks, outline, provenance_blocks, trial_in_detail
from vodbed.report.sections.service import service_blocks
from vodbed.report.verdict import judge
from vodbed.results.layout import FIGURES, REPORT
from vodbed.results.load import load_results


def write_report(folder: Path) -> Path:
    """Draw report.html and figures/ from a results folder, finished or not. Returns the page."""
    results = load_results(folder)
    findings = Findings(results)
    gallery = Gallery(results.folder / FIGURES)
    with style.paper_look(_names_in_figures(findings)):
        sections = [section for section in _sections(findings, gallery) if section.blocks]
    return write_page(
        results.folder / REPORT,
        "report.html",
        name=findings.manifest["name"],
        engine=findings.engine,
        outline=outline(findings),
        verdict=judge(findings),
        headline=headline(findings),
        sections=sections,
    )


def _sections(findings: Findings, gallery: Gallery) -> Iterator[Section]:
    def in_detail(blocks: Iterable[Block]) -> list[Block]:
        content, which = list(blocks), trial_in_detail(findings)
        return [Paragraph(which), *content] if content and which else content

    if len(findings.sound):
        yield Section("cost", "Cost", list(cost_blocks(findings, gallery)))
        yield Section("measures", "Other measures", list(service_blocks(findings, gallery)))
        yield Section("network", "Network", in_detail(network_blocks(findings, gallery)))
        yield Section("timeline", "Over time", in_detail(timeline_blocks(findings, gallery)))
        yield Section(
            "streams", "How each scheme works", in_detail(streams_blocks(findings, gallery))
        )
        yield Section(
            "bytes", "Where every byte went", in_detail(accounts_blocks(findings, gallery))
        )
        yield Section("delay", "Delay in video time", in_detail(clock_blocks(findings)))
    yield Section("notes", "Notes", list(notes_blocks(findings)))
    yield Section("provenance", "Provenance", list(provenance_blocks(findings)))


def _names_in_figures(findings: Findings) -> Iterator[str]:
    yield from findings.labels
    for key in findings.units:
        yield key
        yield from map(str, findings.results.summary[key].unique())
    if len(findings.sound):
        yield from findings.setting["topology"]["names"].values()
