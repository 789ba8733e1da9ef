"""The commands and their flags."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any, NoReturn

from vodbed.cli.text import printable

_ENGINES = {
    "model": "answer an experiment by closed forms",
    "simulate": "answer an experiment on a virtual clock, at any scale",
    "run": "answer an experiment with real video on an emulated network",
}
_EXPERIMENT = "a YAML file, or a name from `vodbed experiments`"
_JOBS = "most worker processes (default: one a core)"
_PAPERS = (
    "ishikawa, qin, verscheure, wang or xu (default: all five), live-timing, loss-and-repair or "
    "parity-or-repair"
)
_RESULTS = "a folder that model, simulate or run wrote"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(**settings, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)}\nSee `{self.prog} --help`.\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="vodbed",
        description="Model, simulate and measure what video delivery costs on the backbone.",
        epilog="Start with `vodbed run multicast-vs-unicast`. "
        "Exit status: 0 done and valid, 1 failed or invalid, 2 bad input.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def add(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose)

    check = add("check", "validate files without running anything")
    check.add_argument("files", nargs="+", metavar="FILE", help="experiment, topology or media")

    for name, purpose in _ENGINES.items():
        engine = add(name, purpose)
        engine.add_argument("experiment", metavar="EXPERIMENT", help=_EXPERIMENT)
        _add_work_flags(engine)

    trace = add("trace", "write each link's packets from the simulator, without a network")
    trace.add_argument("experiment", metavar="EXPERIMENT", help=_EXPERIMENT)
    _add_trace_flags(trace)

    rerun = add("rerun", "repeat stored results from their folder alone, and say what differs")
    rerun.add_argument("folder", type=_path, metavar="DIR", help=_RESULTS)
    _add_work_flags(rerun)

    report = add("report", "draw the report of stored results again")
    report.add_argument("folder", type=_path, metavar="DIR", help=_RESULTS)

    export = add("export", "write requests, streams, rates and packets as CSV and Parquet")
    export.add_argument("folder", type=_path, metavar="DIR", help=_RESULTS)
    export.add_argument("--out", type=_path, metavar="DIR", help="default: DIR/export")
    export.add_argument(
        "--video-time", action="store_true", help="write a run's captures in video time instead"
    )

    analyze = add("analyze", "count the flows of any pcap or pcapng file")
    analyze.add_argument("capture", type=_path, metavar="CAPTURE", help="gzipped or not")
    analyze.add_argument("--out", type=_path, metavar="DIR", help="default: a new one in results/")
    analyze.add_argument("--packets", choices=("csv", "parquet"), help="also a row per packet")
    _add_report_flag(analyze)

    papers = add("papers", "redraw the five papers' figures, and test their claims")
    papers.add_argument("names", nargs="*", metavar="NAME", help=_PAPERS)
    papers.add_argument("--out", type=_path, metavar="DIR", help="default: results/papers; resumes")
    papers.add_argument("--emulate", action="store_true", help="add points from real packets")
    papers.add_argument("--jobs", type=_positive, metavar="N", help=_JOBS)

    add("schemes", "list the schemes and their parameters")
    add("experiments", "list the experiments that ship with vodbed")
    add("doctor", "say what this machine lacks for `run`, and how to get it")

    shell = add("shell", "open Mininet's prompt on an experiment's live network")
    shell.add_argument("experiment", metavar="EXPERIMENT", help=_EXPERIMENT)

    watch = add("watch", "let a video player be one of the viewers, in real time")
    watch.add_argument("experiment", metavar="EXPERIMENT", help=_EXPERIMENT)
    watch.add_argument("--scheme", metavar="LABEL", help="default: the first")
    watch.add_argument("--viewer", type=_positive, metavar="N", help="as in requests.csv")
    watch.add_argument("--player", metavar="COMMAND", help="default: ffplay or VLC")
    return parser


def _add_work_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--out",
        type=_path,
        metavar="DIR",
        help="the results folder; an unfinished one resumes (default: a new one in results/)",
    )
    _add_report_flag(command)
    where = command.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=_positive, metavar="N", help=_JOBS)
    where.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")


def _add_report_flag(command: argparse.ArgumentParser) -> None:
    purpose = "store the tables, and draw nothing"
    command.add_argument("--no-report", dest="report", action="store_false", help=purpose)


def _add_trace_flags(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument
    flag("--out", type=_path, metavar="DIR", help="new or empty (default: a new one in results/)")
    flag(
        "--links", action="append", metavar="LINKS", help="such as origin,wan,lan-2 (default: all)"
    )
    flag("--scheme", action="append", metavar="LABEL", help="may be repeated (default: all)")
    flag("--point", type=_positive, metavar="N", help="one point of a sweep (default: all)")
    flag("--repeat", type=_positive, metavar="N", help="one of the repeats (default: all)")
    flag(
        "--capture", choices=("headers", "whole"), help="whole adds the video (default: as in run)"
    )
    flag("--gzip", action="store_true", help="write .pcap.gz")
    flag("--own-addresses", action="store_true", help="give each LAN and viewer their own")
    flag("--dry-run", action="store_true", help="say how large the traces are, and write nothing")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"vodbed {version('vodbed')}")
        parser.exit()


def _path(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    # The shell leaves the tilde of --out=~/results as it is.
    return Path(text).expanduser() if text.startswith("~/") else Path(text)


def _positive(text: str) -> int:
    if not text.isdecimal() or len(text) > 9 or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)
