"""Writes traces as the command does, and reads captures back."""

import pandas as pd

from vodbed.capture.read import read_packets
from vodbed.cli.main import main
from vodbed.domain import wire

COLUMNS = ("time", "src", "dst", "src_port", "ssrc", "sequence", "timestamp", "frame_bytes")
ZERO = 1e9


def trace(experiment, out, *flags):
    assert main(["trace", str(experiment), "--out", str(out), *map(str, flags)]) == 0
    return out


def video_packets(capture):
    """Streams and refills, without repair. Times are from the stamp of video time 0."""
    batches = [pd.DataFrame(columns=COLUMNS, dtype=int)]
    for packets in read_packets(capture):
        rows = packets.is_rtp & (packets.dst_port == wire.VIDEO_PORT)
        rows &= (packets.src_port == wire.VIDEO_PORT) | (packets.src_port == wire.REFILL_PORT)
        batches.append(pd.DataFrame({name: getattr(packets, name)[rows] for name in COLUMNS}))
    table = pd.concat(batches[1:] or batches, ignore_index=True)
    return table.astype(dict.fromkeys(COLUMNS[1:], "int64")).assign(time=table["time"] - ZERO)
