"""`vodbed trace`."""

from __future__ import annotations

import shutil
from argparse import Namespace
from contextlib import closing
from math import inf

from vodbed.cli.progress import ProgressDisplay
from vodbed.cli.show_results import wrapped
from vodbed.cli.text import printable, say
from vodbed.domain.errors import InputError
from vodbed.report.wording import counted, size
from vodbed.results.files import make_folder
from vodbed.results.new_folder import require_empty
from vodbed.runner.folder import fresh_folder, nearest_existing
from vodbed.runner.traces import TraceOptions, Traces
from vodbed.spec.load import load_study

_MOST_NOTES = 8


def trace(given: Namespace) -> int:
    study = load_study(given.experiment)
    links = [link.strip() for word in given.links or () for link in word.split(",")]
    options = TraceOptions(
        links,
        given.scheme or (),
        given.point,
        given.repeat,
        given.capture,
        given.gzip,
        given.own_addresses,
    )
    traces = Traces(study, options)
    if given.out and not given.dry_run:
        require_empty(given.out)
    disk = nearest_existing(given.out)
    free = shutil.disk_usage(disk).free
    with closing(ProgressDisplay()) as display:
        if not traces.estimate(display.show, inf if given.dry_run else free):
            raise InputError(
                f"the traces need {size(traces.size.disk_bytes)} or more, and {disk} has "
                f"{size(free)} free. Write less with --links, --scheme, --point, --repeat, "
                "--capture headers or --gzip, or name another disk with --out. "
                "--dry-run gives the whole size."
            )
        display.close()
        _say_estimate(traces, given.gzip)
        if given.dry_run:
            return 0
        out = given.out or fresh_folder(study.name, "trace")
        make_folder(out)
        traces.write(out, display.show)
    say(f"Traces: {printable(out)}")
    return 0


def _say_estimate(traces: Traces, gzipped: bool) -> None:
    total, notes = traces.size, traces.notes[:_MOST_NOTES]
    say(
        f"Estimate: {counted(total.packets, 'packet')} in {counted(total.files, 'file')}, "
        f"{'up to about ' if gzipped else ''}{size(total.bytes)}."
    )
    if more := len(traces.notes) - len(notes):
        notes.append(f"... and {more:,} more, which `vodbed simulate` puts in its report.")
    if traces.left_out:
        notes.insert(0, f"Left out, since only `run` has them: {'; '.join(traces.left_out)}.")
    if notes:
        say("\n".join(["Notes:", *(wrapped(note, "  ") for note in notes)]))
