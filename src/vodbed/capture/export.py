"""A capture as a table with a row for each packet."""

from ipaddress import IPv4Address
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from vodbed.capture.flows import flow_keys, flow_labels, group
from vodbed.capture.packets import UDP, Packets
from vodbed.capture.parity import is_parity
from vodbed.capture.read import read_packets
from vodbed.domain import wire
from vodbed.domain.errors import InputError
from vodbed.system.files import replacing

SCHEMA = pa.schema(
    {
        "time": pa.float64(),
        "src": pa.string(),
        "dst": pa.string(),
        "protocol": pa.string(),
        "src_port": pa.int32(),
        "dst_port": pa.int32(),
        "frame_bytes": pa.int64(),
        "payload_bytes": pa.int32(),
        "payload_type": pa.int32(),
        "sequence": pa.int32(),
        "timestamp": pa.int64(),
        "ssrc": pa.int64(),
        "kind": pa.string(),
        "video": pa.int32(),
        "position_s": pa.float64(),
    }
)
_WRITERS = {".csv": csv.CSVWriter, ".parquet": parquet.ParquetWriter}
_KINDS = {
    wire.VIDEO_PORT: "stream",
    wire.REPAIR_PORT: "repair",
    wire.PRELOAD_PORT: "preload",
    wire.REFILL_PORT: "refill",
}
_SENDERS = [int(IPv4Address(each)) for each in (wire.ORIGIN_ADDRESS, wire.LAN_PROXY_ADDRESS)]


def write_packet_table(capture: Path, destination: Path, warnings: list[str] | None = None) -> None:
    """Write CSV or Parquet, by the suffix. `warnings` is as for `read_packets`."""
    open_writer = _WRITERS.get(destination.suffix.lower())
    if not open_writer:
        raise InputError(f"{destination}: a packet table's name must end in .csv or .parquet.")
    try:
        if destination.exists():
            raise InputError(f"{destination} exists already. Remove it, or choose another name.")
        with (
            replacing(destination) as scratch,
            scratch.open("wb") as file,
            open_writer(file, SCHEMA) as writer,
        ):
            for packets in read_packets(capture, warnings):
                writer.write_table(_rows(packets))
    except OSError as error:
        raise InputError(
            f"{destination} cannot be written: {error.strerror}. Choose another place."
        ) from None


def _rows(packets: Packets) -> pa.Table:
    keys = flow_keys(packets)
    order, is_first = group(keys)
    flow = np.empty(len(order), np.int64)
    flow[order] = is_first.cumsum() - 1
    columns = {
        name: pa.array(labels, SCHEMA.field(name).type).take(flow)
        for name, labels in flow_labels(keys[:, order[is_first]]).items()
    }
    columns["time"] = pa.array(packets.time, mask=np.isnan(packets.time))
    columns["frame_bytes"] = pa.array(packets.frame_bytes)
    is_udp = packets.has_ports & (packets.protocol == UDP)
    columns["payload_bytes"] = pa.array(packets.payload_bytes, mask=~is_udp)
    for name in ("payload_type", "sequence", "timestamp", "ssrc"):
        columns[name] = pa.array(getattr(packets, name), mask=~packets.is_rtp)

    from_kind = packets.src_port[:, None] == list(_KINDS)
    foreign = ~(
        (packets.payload_type == wire.RTP_MPEG_TS & 0x7F)
        & (packets.dst_port == wire.VIDEO_PORT)
        & np.isin(packets.src, _SENDERS)
        & from_kind.any(axis=1)
    )
    parity = is_parity(packets) & np.isin(packets.src, _SENDERS)
    kind = np.where(parity, len(_KINDS), from_kind.argmax(axis=1))
    unknown = foreign & ~parity
    columns["kind"] = pa.array([*_KINDS.values(), "parity"]).take(pa.array(kind, mask=unknown))
    columns["video"] = pa.array((packets.ssrc >> wire.SERIAL_BITS) + 1, mask=unknown)
    columns["position_s"] = pa.array((packets.timestamp / wire.RTP_CLOCK).round(6), mask=foreign)
    return pa.table(columns).select(SCHEMA.names).cast(SCHEMA)
