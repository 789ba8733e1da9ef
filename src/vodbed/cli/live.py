"""`vodbed shell` and `vodbed watch`: the network and a viewer, live."""

from __future__ import annotations

import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from vodbed.cli.player import Player, PlayerClosed, find_player
from vodbed.cli.text import say
from vodbed.emulation import casting
from vodbed.emulation.demand import assess
from vodbed.emulation.estimate import check_fits
from vodbed.emulation.orders import SAMPLE_VIDEO
from vodbed.emulation.remote import remote_stage
from vodbed.emulation.script import Script, write_script
from vodbed.errors import InputError, RunError
from vodbed.nodes.timing import Clock
from vodbed.plan import Plan
from vodbed.schemes.records import Viewer
from vodbed.video.library import prepare


def shell(plan: Plan) -> int:
    terminal = os.dup(sys.stdin.fileno()), os.dup(sys.stdout.fileno())
    try:
        with remote_stage(terminal) as stage:
            stage.prompt(casting.site(plan, [], 1), terminal)
    finally:
        for descriptor in terminal:
            os.close(descriptor)
    return 0


def watch(plan: Plan, label: str, person: int | None, player_command: str | None) -> int:
    """Play the workload in real time, with a player as one of its viewers."""
    argv = find_player(player_command)
    scheme = next(scheme for scheme in plan.schemes if scheme.label == label)
    viewer = _choose(write_script(plan, scheme), person)
    ends_at = viewer.offset + viewer.end
    experiment = replace(plan.experiment, emulation=replace(plan.experiment.emulation, speedup=1))
    requests = plan.requests[plan.requests["time"] <= ends_at]
    plan = replace(plan, experiment=experiment, requests=requests, schemes=(scheme,))
    script = replace(write_script(plan, scheme), sample=viewer.id, ends_at=ends_at)
    video, demand = experiment.videos[viewer.video], assess(experiment, script)
    timing = casting.attempt(experiment, scheme, demand, 1, 1).timing
    with tempfile.TemporaryDirectory(prefix="vodbed-") as name, remote_stage() as stage:
        folder = Path(name)
        check_fits(plan, folder)
        say(
            f"Viewer {viewer.person + 1} of {label} starts {video.name} "
            f"{viewer.offset + viewer.start:.0f} s into the workload."
        )
        show = casting.show(plan, scheme, script, timing, prepare(experiment.videos), folder)
        stage.build(casting.site(plan, [demand], 1))
        with Player(argv, folder / SAMPLE_VIDEO, video, viewer) as player:

            def follow(_done: float, epoch: float | None) -> None:
                if epoch is not None:
                    player.follow(Clock(epoch + timing.lead, 1))

            try:
                playbacks = stage.play(show, follow).playbacks
            except PlayerClosed:
                return player.finish()
            status = player.finish()
    playback = next(each for each in playbacks if each.request == viewer.id)
    if playback.corrupt_cells:
        raise RunError("the viewer received corrupt video")
    got = f"missed {len(playback.missing)} pieces" if playback.missing else "got every byte"
    say(f"The viewer {got}, with {playback.stalls} stalls.")
    return status


def _choose(script: Script, person: int | None) -> Viewer:
    """By default the first viewer who is patched, since that shows the scheme at work."""
    served = [v for v in script.viewers.values() if not v.blocked and v.offset < float("inf")]
    served = [v for v in served if v.start < v.end and person in (None, v.person + 1)]
    if not served:
        who = f"viewer {person}" if person else "every viewer"
        raise InputError(f"{who} is blocked or plays nothing under this scheme: choose another")
    return min(served, key=lambda viewer: (script.pieces[viewer.id] < 2, viewer.id))
