"""`vodbed shell` and `vodbed watch`: the network and a viewer, live."""

from __future__ import annotations

import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from vodbed.cli.player import Player, PlayerClosed, find_player
from vodbed.cli.text import say
from vodbed.domain.errors import InputError, RunError
from vodbed.domain.plan import Plan
from vodbed.domain.records import Viewer
from vodbed.emulation import jobs
from vodbed.emulation.estimate import check_fits
from vodbed.emulation.expected_traffic import ExpectedTraffic, expect_traffic
from vodbed.emulation.packet_load import packet_load_of
from vodbed.emulation.sandbox_client import open_sandbox
from vodbed.emulation.sandbox_messages import SAMPLE_VIDEO
from vodbed.nodes.timing import Clock
from vodbed.video.library import prepare


def shell(plan: Plan) -> int:
    terminal = os.dup(sys.stdin.fileno()), os.dup(sys.stdout.fileno())
    try:
        with open_sandbox(terminal) as sandbox:
            sandbox.prompt(jobs.network_spec(plan, [], 1), terminal)
    finally:
        for descriptor in terminal:
            os.close(descriptor)
    return 0


def watch(plan: Plan, label: str, person: int | None, player_command: str | None) -> int:
    """Play the workload in real time, with a player as one of its viewers."""
    argv = find_player(player_command)
    scheme = next(scheme for scheme in plan.schemes if scheme.label == label)
    viewer = _choose(expect_traffic(plan, scheme), person)
    ends_at = viewer.offset + viewer.end
    # The player is fed by the clock, and only a lead makes sure that the video is there by then.
    emulation = replace(plan.experiment.emulation, speedup=1, timing="scheduled")
    experiment = replace(plan.experiment, emulation=emulation)
    requests = plan.requests[plan.requests["time"] <= ends_at]
    plan = replace(plan, experiment=experiment, requests=requests, schemes=(scheme,))
    expected_traffic = replace(expect_traffic(plan, scheme), sample=viewer.id, ends_at=ends_at)
    video, packet_load = (
        experiment.videos[viewer.video],
        packet_load_of(experiment, expected_traffic),
    )
    timing = jobs.attempt(experiment, scheme, packet_load, 1, 1).timing
    with tempfile.TemporaryDirectory(prefix="vodbed-") as name, open_sandbox() as sandbox:
        folder = Path(name)
        check_fits(plan, folder)
        say(
            f"Viewer {viewer.person + 1} of {label} starts {video.name} "
            f"{viewer.offset + viewer.start:.0f} s into the workload."
        )
        scheme_jobs = jobs.scheme_jobs(
            plan, scheme, expected_traffic, timing, prepare(experiment.videos), folder
        )
        sandbox.build(jobs.network_spec(plan, [packet_load], 1))
        with Player(argv, folder / SAMPLE_VIDEO, video, viewer) as player:

            def follow(_done: float, epoch: float | None) -> None:
                if epoch is not None:
                    player.follow(Clock(epoch + timing.lead, 1))

            try:
                playbacks = sandbox.play(scheme_jobs, follow).playbacks
            except PlayerClosed:
                return player.finish()
            status = player.finish()
    playback = next(each for each in playbacks if each.request == viewer.id)
    if playback.corrupt_ts_packets:
        raise RunError("the viewer received corrupt video")
    got = f"missed {len(playback.missing)} pieces" if playback.missing else "got every byte"
    say(f"The viewer {got}, with {playback.stalls} stalls.")
    return status


def _choose(expected_traffic: ExpectedTraffic, person: int | None) -> Viewer:
    """By default the first viewer who is patched, since that shows the scheme at work."""
    served = [
        v for v in expected_traffic.viewers.values() if not v.blocked and v.offset < float("inf")
    ]
    served = [v for v in served if v.start < v.end and person in (None, v.person + 1)]
    if not served:
        who = f"viewer {person}" if person else "every viewer"
        raise InputError(f"{who} is blocked or plays nothing under this scheme: choose another")
    return min(served, key=lambda viewer: (expected_traffic.pieces[viewer.id] < 2, viewer.id))
