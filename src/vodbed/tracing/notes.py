"""What an experiment asks for that a trace leaves out."""

from vodbed.domain.experiment import Experiment
from vodbed.planning.server import nginx_schemes
from vodbed.routing.trees import epochs


def left_out(experiment: Experiment) -> list[str]:
    topology, settings = experiment.topology, experiment.emulation
    changed = tuple(event.link for event in topology.events)
    ways = [
        way for link in topology.links + topology.lans + changed for way in (link.down, link.up)
    ]
    other_paths = settings.tree != "shortest-path" and next(epochs(topology)).graph.has_cycle
    applies = {
        "the links' loss, and its repair": any(way.mean_loss for way in ways),
        "the links' bandwidth and queues": any(way.capacity for way in ways),
        "the links' jitter": any(way.jitter for way in ways),
        "the loss while a link is cut": any(not event.working for event in topology.events),
        "the delays of paths other than the shortest": other_paths,
        "the parity of `network.fec`": settings.fec is not None,
        "live timing": settings.live,
        "the traffic of `programs`": bool(experiment.programs),
        "the HTTP of `server: nginx`": bool(nginx_schemes(experiment)),
    }
    return [what for what, asked_for in applies.items() if asked_for]
