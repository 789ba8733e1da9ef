"""Which files of a results folder are the report's. Users may keep figures of their own there."""

from pathlib import Path

from vodbed.report.measures import MEASURES
from vodbed.results.layout import FIGURES, REPORT

TITLES = {
    "viewers": "What viewers lost",
    "frame": "A frame as sent and as seen",
    "tradeoff": "Backbone traffic and what viewers got",
    "startup": "Start-up delay",
    "winners": "Least backbone traffic",
    "cost": "Backbone and origin traffic",
    "saving": "Savings",
    "downstream": "Cost beyond the origin",
    "measures": "Other measures",
    "network": "Topology",
    "timeline": "Origin rate and cache use",
    "streams": "Streams",
    "overhead": "Bytes beyond the plan",
}


def remove_figures(folder: Path) -> None:
    if folder.is_symlink():
        folder.unlink()
    for path in folder.glob("*"):
        name, _, measure = path.stem.partition("-")
        if name in TITLES and measure in ("", *MEASURES) and path.suffix in (".png", ".pdf"):
            path.unlink()


def remove_report(results_folder: Path) -> None:
    (results_folder / REPORT).unlink(missing_ok=True)
    remove_figures(results_folder / FIGURES)
