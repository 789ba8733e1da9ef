"""What a scheme sent, added up over the batches of its traffic."""

from __future__ import annotations

import numpy as np

from vodbed.domain.experiment import Experiment
from vodbed.domain.records import Route
from vodbed.simulation.flows import Flows
from vodbed.simulation.parity import origin_parity_seconds
from vodbed.simulation.trace import Floats
from vodbed.simulation.traffic import Traffic

PLACES = ("origin", "wan", "client")


class Sent:
    """At one place: in all, in each bin of the span, and in each bin of the whole run."""

    def __init__(self, span_edges: Floats, run_edges: Floats) -> None:
        self._span_edges, self._run_edges = span_edges, run_edges
        self.seconds = self.bytes = 0.0
        self.span_seconds, self.span_bytes = np.zeros((2, len(span_edges) - 1))
        self.run_bytes = np.zeros(len(run_edges) - 1)

    def add(self, flows: Flows) -> None:
        self.seconds += flows.seconds
        self.bytes += float(flows.sizes.sum())
        self.span_seconds += flows.seconds_by_bin(self._span_edges)
        self.span_bytes += flows.bytes_by_bin(self._span_edges)
        self.run_bytes += flows.bytes_by_bin(self._run_edges)


class Totals:
    def __init__(self, experiment: Experiment, span_edges: Floats, run_edges: Floats) -> None:
        self._experiment, self._span_edges = experiment, span_edges
        self.at = {place: Sent(span_edges, run_edges) for place in PLACES}
        self.cost = np.zeros(len(span_edges) - 1)  # in each bin of the span
        self.refill_s = self.parity_s = 0.0

    def add(self, traffic: Traffic) -> None:
        for place, sent in self.at.items():
            sent.add(getattr(traffic, place))
        self.cost += traffic.priced(self._experiment.cost).seconds_by_bin(self._span_edges)
        self.refill_s += traffic.on(Route.REFILL).seconds
        self.parity_s += origin_parity_seconds(self._experiment, traffic.origin)
