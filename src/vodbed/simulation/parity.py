"""The parity packets that go with the origin's streams."""

import numpy as np

from vodbed.domain.experiment import Experiment
from vodbed.domain.fec import Fec
from vodbed.domain.video import TS_PACKET_BYTES
from vodbed.domain.wire import CHUNK_BYTES
from vodbed.models.parity import parity_packets
from vodbed.simulation.flows import Flows
from vodbed.simulation.trace import Floats, Integers


def origin_parity_seconds(experiment: Experiment, streams: Flows) -> float:
    """As seconds of video, at each video's mean bitrate."""
    if not (fec := experiment.emulation.fec):
        return 0.0
    sizes = parity_bytes(fec, streams, streams.start, streams.end)
    return float((sizes * 8 / streams.scenes.mean_bitrates[streams.video]).sum())


def parity_bytes(fec: Fec, parts: Flows, stream_start: Floats, stream_end: Floats) -> Integers:
    """What is sent beside each row, which is a part of a stream with that start and end."""

    def ts_packet(position: Floats) -> Integers:
        size = parts.scenes.bytes_between(parts.video, np.zeros_like(position), position)
        return np.rint(size / TS_PACKET_BYTES).astype(np.int64)

    edges = map(ts_packet, (stream_start, stream_end, parts.start, parts.end))
    return parity_packets(fec, *edges) * CHUNK_BYTES
