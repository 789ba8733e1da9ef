"""Turns a scheme's attempt and jobs into those that nginx and its viewers play."""

from __future__ import annotations

from dataclasses import replace
from math import ceil, log2

from vodbed.domain.experiment import Experiment
from vodbed.domain.plan import Plan, SchemePlan
from vodbed.emulation.expected_traffic import ExpectedTraffic
from vodbed.emulation.http.nginx_config import LOCK_POLL_S
from vodbed.emulation.http.segments import segmented, viewers_by_proxy
from vodbed.emulation.jobs import Attempt
from vodbed.emulation.path_conditions import lan_conditions, states, wan_conditions
from vodbed.emulation.sandbox_messages import NetworkSpec, NginxJobs, SchemeJobs
from vodbed.network.requirements import require_nginx
from vodbed.nodes.http_client import HttpClientJob
from vodbed.planning.server import uses_nginx

_FIRST_WINDOW_BYTES = 10 * 1448  # TCP doubles it each round trip
_RECOVERY_S = 15.0  # for TCP to send a packet six times more, doubling its wait each time


def with_room_for_bursts(spec: NetworkSpec, plan: Plan, speedup: float) -> NetworkSpec:
    """A segment comes all at once, and each of its packets may be acknowledged."""
    lengths = [
        float(each.choice.parameters["segment"]) for each in plan.schemes if uses_nginx(each.choice)
    ]
    factor = 2 * max(max(lengths) / speedup, 1) if lengths else 1
    return replace(
        spec,
        wan_packet_rate=spec.wan_packet_rate * factor,
        proxy_packet_rate=spec.proxy_packet_rate * factor,
        emulated_packet_rate=spec.emulated_packet_rate * factor,
    )


def over_tcp(attempt: Attempt, experiment: Experiment, scheme: SchemePlan) -> Attempt:
    """TCP fills every link of limited rate, if only for a moment.

    The lead covers a miss on new connections, and a viewer who waits for another's fetch. As for
    other schemes, it leaves out queueing.
    """
    topology, timing = experiment.topology, attempt.timing
    limited = [
        link
        for link in (*topology.links, *topology.lans)
        if any(state.down.capacity or state.up.capacity for state in states(topology, link))
    ]
    ids = {link.id for link in limited}
    wan = wan_conditions(topology, experiment.emulation.tree, ids)
    lan = lan_conditions(topology, ids)
    videos = segmented(experiment, scheme)
    largest = max(each.video.peak_bitrate / 8 * each.segment_s for each in videos)
    round_trips = 2 + ceil(log2(1 + largest / _FIRST_WINDOW_BYTES))
    miss = round_trips * 2 * (wan.delay + lan.delay + timing.tick)
    recovery = (
        _RECOVERY_S + 2 * (wan.queueing + lan.queueing) if wan.impaired or lan.impaired else 0
    )
    timing = replace(
        timing,
        wan=replace(timing.wan, send=0.0),
        lan=replace(timing.lan, send=0.0),
        lead=max(timing.lead, miss + LOCK_POLL_S + timing.margin),
        give_up_after=timing.give_up_after + recovery,
    )
    return replace(attempt, timing=timing, wan=wan, lan=lan, congested=limited, shared=())


def nginx_jobs(jobs: SchemeJobs, scheme: SchemePlan, expected: ExpectedTraffic) -> NginxJobs:
    length = float(scheme.choice.parameters["segment"])
    clients = tuple(
        HttpClientJob(**vars(job), segment_s=length, viewers=viewers)
        for job, viewers in zip(jobs.clients, viewers_by_proxy(expected), strict=True)
    )
    nginx = require_nginx(scheme.choice.place)
    return NginxJobs(**vars(replace(jobs, clients=clients)), nginx=nginx, segment_s=length)
