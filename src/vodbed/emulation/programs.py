"""What an experiment's programs mean for a run: before it starts, and in its results."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from vodbed.domain.experiment import Experiment
from vodbed.domain.plan import Fault, Outcome
from vodbed.domain.program import Program
from vodbed.domain.topology import ORIGIN, Link
from vodbed.emulation.path_conditions import FRAME_BYTES, states
from vodbed.emulation.sandbox_messages import ProgramEnding, ProgramJobs, output_name
from vodbed.routing.trees import worst_path_delay
from vodbed.system.sudo import caller

_PACKETS_PER_SEGMENT = 2  # TCP may acknowledge each one
_BULK_BYTES = 10e6


def program_jobs(experiment: Experiment) -> ProgramJobs:
    if not experiment.programs:
        return ProgramJobs()
    topology = experiment.topology
    lan = max(lan.down.delay + lan.up.delay for lan in topology.lans)
    return ProgramJobs(experiment.programs, caller(), max(4 * worst_path_delay(topology), lan))


def shared_links(experiment: Experiment) -> list[Link]:
    """The links of limited rate that programs could fill. What they will send is not known."""
    topology = experiment.topology
    running = {program.host for program in experiment.programs}
    on_wan = running & {ORIGIN, *topology.proxies}
    reached = [*(topology.links if on_wan else ())]
    named = {peer for program in experiment.programs for peer in program.peers}
    reached += [lan for lan in topology.lans if lan.b in running | named]
    return [link for link in reached if _capacities(experiment, link)]


def packet_rate(experiment: Experiment, links: Sequence[Link]) -> float:
    """The most packets a second that bulk transfers could put on any of these links."""
    shared = shared_links(experiment)
    rates = [rate for link in shared if link in links for rate in _capacities(experiment, link)]
    return _PACKETS_PER_SEGMENT * max(rates, default=0) / 8 / FRAME_BYTES


def add_programs(
    outcome: Outcome,
    experiment: Experiment,
    endings: Sequence[ProgramEnding],
    link_bytes: Mapping[str, int],
) -> None:
    """Adds their column, table and notes. `link_bytes` is by WAN link and LAN."""
    programs = experiment.programs
    if not programs:
        return
    outcome.summary["program_bytes"] = sum(link_bytes.values())
    links = outcome.tables["links"]
    links["program_bytes"] = links["link"].map(link_bytes)
    outcome.tables["programs"] = pd.DataFrame(
        {
            "program": [program.number for program in programs],
            "host": [program.host_name for program in programs],
            "command": [shlex.join(program.command) for program in programs],
            "time_s": pd.array([program.time for program in programs], "Float64"),
            "ending": [ending.how for ending in endings],
            "status": pd.array([ending.status for ending in endings], "Int64"),
            "output": [
                None if ending.how == "not started" else output_name(program)
                for program, ending in zip(programs, endings, strict=True)
            ],
        }
    )
    outcome.notes += _notes(outcome, experiment, endings, link_bytes)


def program_faults(programs: Sequence[Program], endings: Sequence[ProgramEnding]) -> list[Fault]:
    """The traffic that a failed program was to send is missing from the result."""
    return [
        Fault(
            f"{program} {ending.failure}",
            f"see {output_name(program)} in the scheme's folder, and mend the command",
        )
        for program, ending in zip(programs, endings, strict=True)
        if ending.how == "failed"
    ]


def _notes(
    outcome: Outcome,
    experiment: Experiment,
    endings: Sequence[ProgramEnding],
    link_bytes: Mapping[str, int],
) -> Iterator[str]:
    for program, ending in zip(experiment.programs, endings, strict=True):
        if ending.how == "not started":
            yield f"The last viewer finished before the time of {program}, so it never started."
    if (speedup := outcome.summary["speedup"]) != 1:
        yield (
            f"Programs run in real time, but the video at speedup {speedup:g}: each second of a "
            f"program lasts {speedup:g} s of video."
        )
    limited = sum(link_bytes[link.id] for link in shared_links(experiment))
    if max(link_bytes.values()) > max(_BULK_BYTES, 2 * limited):
        yield (
            "Programs sent much over links that have no `bandwidth`, where only this machine's "
            "speed limits them. Give a link on their path a bandwidth."
        )


def _capacities(experiment: Experiment, link: Link) -> list[float]:
    ways = (way for state in states(experiment.topology, link) for way in (state.down, state.up))
    return [way.capacity for way in ways if way.capacity]
