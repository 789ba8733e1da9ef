"""`vodbed check`."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from math import inf
from pathlib import Path

from vodbed.cli.progress import ProgressDisplay
from vodbed.cli.text import complain, printable, say
from vodbed.control.check import check_controller
from vodbed.domain.errors import InputError, VodbedError
from vodbed.domain.experiment import Experiment, LoggedWorkload
from vodbed.domain.topology import Topology
from vodbed.domain.video import Video
from vodbed.network.requirements import require_programs
from vodbed.planning.server import check_server
from vodbed.report.wording import counted
from vodbed.runner.checks import check_here, check_points
from vodbed.runner.pool import Pool
from vodbed.spec.load import load_any
from vodbed.spec.study import Study
from vodbed.video.recipe import check_encodable

Content = Study | Topology | tuple[Video, ...]

_QUIET_S = 0.3  # most checks end sooner, and need no progress bar


def check(files: Sequence[str]) -> int:
    """Every file is checked, whatever is wrong with the ones before it."""
    status = 0
    for file in files:
        try:
            content = load_any(file)
            description, *notes = _examine(content)
            understood = list(_log_preview(content))
        except VodbedError as error:
            complain(str(error) if Path(file).name in str(error) else f"{file}: {error}")
            status = max(status, error.exit_status)
            continue
        say(f"{printable(file)}: {_verdict(content)}, {description}")
        for line in understood:
            say(f"  {printable(line)}")
        for note in dict.fromkeys(notes):
            say(f"  note: {printable(note)}")
    return status


def _verdict(content: Content) -> str:
    parts = (
        [p.experiment.topology for p in content.points] if isinstance(content, Study) else [content]
    )
    return "partial" if any(isinstance(p, Topology) and p.is_partial for p in parts) else "ok"


def _log_preview(content: Content) -> Iterator[str]:
    """Of a sweep, each log at the first point that reads it."""
    seen = set()
    for point in content.points if isinstance(content, Study) else ():
        workload = point.experiment.workload
        if isinstance(workload, LoggedWorkload) and workload.log not in seen:
            from vodbed.workload.log.preview import preview  # pandas is slow to import

            seen.add(workload.log)
            yield from preview(workload, point.experiment)


def _examine(content: Content) -> Iterator[str]:
    """What the file is, and then its notes."""
    if isinstance(content, Study):
        yield from _examine_study(content)
    elif isinstance(content, Topology):
        yield f"a topology of {counted(len(content.routers), 'router')} and {_proxies(content)}"
        yield from content.notes
    else:
        yield f"a catalogue of {_videos(content)}"


def _examine_study(study: Study) -> Iterator[str]:
    for point in study.points:
        require_programs(point.experiment.programs)
    pool = Pool(None, len(study.points))
    with closing(pool), closing(ProgressDisplay(_QUIET_S)) as display:
        checks = partial(check_here, study, "simulate", Path(), pool)
        checked = check_points(study, checks, display.show)
    first = study.points[0].experiment
    parts = [counted(len(first.schemes), "scheme")]
    if len(study.points) > 1:
        parts.append(counted(len(study.points), "point"))
    else:
        parts += [_proxies(first.topology), _videos(first.videos)]
        parts.append(counted(checked[0].requests, "request"))
    if study.repeats > 1:
        parts.append(counted(study.repeats, "repeat"))
    yield f"an experiment of {', '.join(parts)}"
    for point in study.points:
        yield from check_controller(point.experiment)
        yield from _beyond_run(point.experiment)
        for program in point.experiment.programs:
            yield f"`run` will run this on {program.host_name}: {shlex.join(program.command)}"
    for outline in (each.outline for each in checked):
        yield from outline.experiment.topology.notes
        yield from outline.notes
        yield from (f"{each.label}: {note}" for each in outline.schemes for note in each.notes)


def _beyond_run(experiment: Experiment) -> Iterator[str]:
    """What `model` and `simulate` can answer, and `run` cannot on any machine."""
    topology = experiment.topology
    slowest = min(experiment.videos, key=lambda video: video.bitrate)
    try:
        for video in experiment.videos:
            check_encodable(video)
        check_server(experiment)
    except InputError as error:
        yield f"`run` will refuse this: {error}"
    for link in topology.links + topology.lans:
        if (link.down.capacity or inf) < slowest.bitrate:
            yield f"the link {topology.describe(link)} is too slow to carry even one stream"
            return


def _proxies(topology: Topology) -> str:
    return counted(len(topology.lans), "proxy", "proxies")


def _videos(videos: Sequence[Video]) -> str:
    return counted(len(videos), "video")
