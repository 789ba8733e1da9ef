"""`vodbed report` and `vodbed export`, which need nothing but a results folder."""

from pathlib import Path

from vodbed.cli.show_results import show_report_paths, show_results
from vodbed.cli.text import printable, say
from vodbed.report.wording import counted
from vodbed.results.files import hand_over
from vodbed.results.layout import EXPORT, FIGURES, REPORT
from vodbed.results.load import load_results
from vodbed.runner.folder import locked


def report(folder: Path) -> int:
    results = load_results(folder)
    with locked(results.folder):
        show_results(results)

        from vodbed.report.page import write_report

        try:
            write_report(results.folder)
        finally:
            hand_over(results.folder, (REPORT, FIGURES))
    show_report_paths(results)
    return 0


def export(folder: Path, out: Path | None) -> int:
    from vodbed.results.export import export_tables

    results = load_results(folder)
    out = out or results.folder / EXPORT
    tables = export_tables(results, out)
    say(f"{counted(tables, 'table')}, each as CSV and Parquet, in {printable(out)}")
    return 0
