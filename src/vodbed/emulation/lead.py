"""Derives the lead: how long after a request's time stamp the viewer starts to play.

In scheduled timing the network must not change what a scheme does. So each stage works on the
same schedule, but a fixed time behind the stage before it:

    request → (the origin's half decides) → the proxy decides → the origin sends
            → the proxy sends → the viewer plays

Each arrow is long enough for the slowest path, for trying again until a loss has a chance of one
in a million, and for the margin, which is the longest pause of the machine that a run survives.
With parity, the proxy also waits for a matrix of packets. The lead is their sum.
All of it is in wall-clock seconds, whatever the speedup.

What must stay true:

- A stage never acts before its input has come, unless the machine paused for longer than the
  margin. The run is then invalid.
- The wait for video leaves out queueing on a link that is too narrow. That is the experiment's
  result, and must reach the viewer as stalls.
- Only the links' settings are used, never a measurement, so a file always gets the same lead.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from vodbed.domain.fec import Fec
from vodbed.emulation.path_conditions import Conditions
from vodbed.nodes.timing import Hop, Timing

_GIVE_UP_CHANCE = 1e-6  # of every try failing
_MOST_TRIES = 30
_SPARE_TRIES = 3  # too late to avoid a stall, but they still make the video whole
_RESEND_S = 0.025
_REROUTE_S = 0.6
BATCH_S = 0.04
JOIN_S = 0.022  # the kernel's IGMP timer takes up to three of its ticks; then the controller acts


@dataclass(frozen=True)
class Pace:
    speedup: float
    margin: float
    tick: float
    chunk_s: float  # the longest wall time that one packet's video lasts
    repair: bool
    fec: Fec | None = None  # on the WAN
    batch: float = BATCH_S

    @property
    def matrix_s(self) -> float:
        """The longest that a packet waits for its parity."""
        return self.fec.size * self.chunk_s if self.fec else 0.0


def default_margin(proxies: int) -> float:
    """Enough for the pauses of a shared machine, which lengthen with the number of processes."""
    return 0.3 + 0.007 * proxies


def join_slack(margin: float, repair: bool) -> float:
    """How early a join aims to be. Without repair a late one leaves a hole, which is worse."""
    return margin / (30 if repair else 8)


def derive(wan: Conditions, lan: Conditions, pace: Pace, coordinated: bool) -> Timing:
    proxy_decides = origin_decides = message_time(lan, pace)
    if coordinated:
        origin_decides += message_time(wan, pace) - pace.margin
        proxy_decides = origin_decides + message_time(wan, pace) + wan.queueing
    # A late join is repaired too, so the WAN gets one try even when it loses nothing.
    wan_hop, wan_time = hop_of(wan, pace, proxy_decides + message_time(wan, pace), least_tries=1)
    told_client = proxy_decides + message_time(lan, pace) + lan.queueing
    lan_send = max(wan_hop.send + wan_time, told_client)
    lan_hop, lan_time = hop_of(lan, replace(pace, fec=None), lan_send, least_tries=0)
    return Timing(
        speedup=pace.speedup,
        margin=pace.margin,
        tick=pace.tick,
        batch=pace.batch,
        origin_decides=origin_decides,
        proxy_decides=proxy_decides,
        wan=wan_hop,
        lan=lan_hop,
        lead=lan_hop.send + lan_time,
        give_up_after=_give_up_after(wan, wan_hop) + _give_up_after(lan, lan_hop) + pace.margin,
    )


def _tries(path: Conditions, spacing: float) -> int:
    """How often to try, that far apart, to get a packet and its answer through."""
    # Copies bring a burst's chance of taking them all down to about e^-2.
    chance = min(max(path.loss, 0.15 * bool(path.burst or path.queueing)), 0.9)
    tries = math.ceil(math.log(_GIVE_UP_CHANCE) / math.log(chance)) if chance else 0
    return min(tries, _MOST_TRIES) + path.cuts * math.ceil(_REROUTE_S / spacing)


def message_time(path: Conditions, pace: Pace) -> float:
    spacing = _RESEND_S + pace.tick
    return path.delay + path.queueing_up + _tries(path, spacing) * spacing + pace.tick + pace.margin


def hop_of(path: Conditions, pace: Pace, send: float, least_tries: int) -> tuple[Hop, float]:
    """Also how long the next stage waits. That leaves out queueing, which must show as stalls."""
    transit = path.delay + pace.batch + pace.chunk_s + 2 * pace.tick + pace.margin
    round_trip = 2 * path.delay + 2 * pace.tick + pace.margin / 5
    uncongested = replace(path, queueing=0.0)
    tries = max(_tries(uncongested, round_trip), least_tries) * pace.repair
    hop = Hop(
        send=send,
        overdue=transit + path.queueing,
        reorder=2 * path.jitter,
        retry=round_trip + path.queueing,
        tries=tries + _SPARE_TRIES if tries or (pace.repair and path.queueing) else 0,
        resend=_RESEND_S + path.queueing / 10 if path.impaired else round_trip + pace.margin,
        copies=min(max(math.ceil(2 * path.burst), 1), 40),
        fec=pace.fec,
    )
    # A stream's last packets are missed only once they are overdue, so their repair starts then.
    # So does the repair of a matrix whose last parity is lost.
    noticing = pace.margin if tries and (uncongested.impaired or pace.fec) else 0
    repairing = pace.matrix_s + noticing + hop.reorder + tries * round_trip
    return hop, transit + repairing


def _give_up_after(path: Conditions, hop: Hop) -> float:
    return path.queueing + (_SPARE_TRIES * hop.retry if hop.tries else 0)
