"""`vodbed model`, `simulate` and `run`."""

from __future__ import annotations

import shlex
from argparse import Namespace

from vodbed.cli.progress import ProgressDisplay
from vodbed.cli.show_results import show_report_paths, show_results
from vodbed.cli.text import say
from vodbed.results.load import Results
from vodbed.runner.sweep import Observer, Options, run_sweep
from vodbed.spec.load import load_study
from vodbed.spec.study import Study


def answer(given: Namespace, words: list[str]) -> int:
    results = run_and_show(load_study(given.experiment), given.command, given, words)
    return 0 if results.valid else 1


def run_and_show(study: Study, engine: str, given: Namespace, words: list[str]) -> Results:
    options = Options(given.out, given.jobs, given.scheduler, given.report, words)
    terminal = _Terminal(options)
    try:
        return run_sweep(study, engine, options, terminal)
    finally:
        terminal.display.close()


class _Terminal(Observer):
    def __init__(self, options: Options) -> None:
        self.display = ProgressDisplay()
        self._options = options

    def say(self, text: str) -> None:
        self.display.close()
        say(text)

    def progress(self, what: str, fraction: float) -> None:
        self.display.show(what, fraction)

    def stored(self, results: Results) -> None:
        self.display.close()
        show_results(results)

    def ended(self, results: Results) -> None:
        self.display.close()
        show_report_paths(results)
        if results.manifest["status"] != "finished":
            out = () if self._options.out else ("--out", str(results.folder))
            say(f"To resume: {shlex.join([*(self._options.command or ()), *out])}")
