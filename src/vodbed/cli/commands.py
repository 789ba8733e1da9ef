"""Sends each command to its module, importing only that one."""

from __future__ import annotations

from argparse import Namespace


def dispatch(given: Namespace, words: list[str]) -> int:
    match given.command:
        case "model" | "simulate" | "run":
            from vodbed.cli.engines import answer

            return answer(given, words)
        case "trace":
            from vodbed.cli.trace import trace

            return trace(given)
        case "rerun":
            from vodbed.cli.rerun import rerun

            return rerun(given, words)
        case "check":
            from vodbed.cli.check import check

            return check(given.files)
        case "export" if given.video_time:
            from vodbed.cli.rescale import export_in_video_time

            return export_in_video_time(given.folder, given.out)
        case "report" | "export":
            from vodbed.cli.stored import export, report

            if given.command == "report":
                return report(given.folder)
            return export(given.folder, given.out)
        case "schemes" | "experiments":
            from vodbed.cli.listing import list_experiments, list_schemes

            return list_schemes() if given.command == "schemes" else list_experiments()
        case "analyze":
            from vodbed.cli import analyze
            from vodbed.results.files import unused_folder

            out = given.out or unused_folder(given.capture.stem, "analyze")
            return analyze.run(given.capture, out, given.packets, given.report)
        case "papers":
            from vodbed.cli.papers import papers

            return papers(given.names, given.out, given.emulate, given.jobs)
        case "doctor":
            from vodbed.cli import doctor

            return doctor.run()
        case "shell":
            from vodbed.cli.session import shell

            return shell(given.experiment)
        case _:
            from vodbed.cli.session import watch

            return watch(given.experiment, given.scheme, given.viewer, given.player)
