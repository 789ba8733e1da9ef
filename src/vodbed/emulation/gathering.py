"""How long packets gather at a node before it reads or sends them, in wall-clock seconds.

Waking a node, or giving a stream its turn, costs as much as many packets. So the more nodes and
streams there are, the less often each gets its turn.
"""

from vodbed.domain.experiment import Experiment
from vodbed.domain.topology import Link, Topology
from vodbed.emulation.lead import BATCH_S
from vodbed.emulation.packet_load import PacketLoad
from vodbed.emulation.path_conditions import states

SHORTEST_TICK_S = 0.005
_TICK_PER_PROXY_S = 0.003
_PACKETS_PER_TICK = 100  # onto a LAN that would mind a burst
_BATCHES_A_SECOND = 5000
_LONGEST_BATCH_S = 0.2
_BATCH_OVERSHOOT = 0.005  # of any link's video


def busiest_lan(topology: Topology, packet_load: PacketLoad, speedup: float) -> float:
    """Packets a second."""
    return speedup * max(packet_load.links[lan.id].peak for lan in topology.lans) or 1.0


def tick(topology: Topology, packet_load: PacketLoad, speedup: float) -> float:
    """Of proxies and clients."""
    tick = _TICK_PER_PROXY_S * len(topology.lans)
    if any(_minds_bursts(topology, lan) for lan in topology.lans):
        tick = min(tick, _PACKETS_PER_TICK / busiest_lan(topology, packet_load, speedup))
    return max(tick, SHORTEST_TICK_S)


def batch(experiment: Experiment, packet_load: PacketLoad) -> float:
    """Longer than usual above 200 streams, unless that could change what the links do to them."""
    topology, settings = experiment.topology, experiment.emulation
    links = topology.links + topology.lans
    if settings.live or settings.fec or any(_minds_bursts(topology, link) for link in links):
        return BATCH_S
    return min(max(packet_load.streams / _BATCHES_A_SECOND, BATCH_S), _LONGEST_BATCH_S)


def group_batch(batch: float, packet_load: PacketLoad, speedup: float) -> float:
    """A proxy that joins a multicast gets a whole batch, of which it wants half on average."""
    if batch <= BATCH_S:
        return 0.0
    return min(batch, 2 * _BATCH_OVERSHOOT / (packet_load.overshoot * speedup or 1e-9))


def _minds_bursts(topology: Topology, link: Link) -> bool:
    return any(state.down.capacity or state.down.burst for state in states(topology, link))
