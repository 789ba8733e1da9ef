"""Tells vodbed's parity packets from its video."""

import numpy as np
from numpy.typing import NDArray

from vodbed.capture.packets import Packets
from vodbed.domain import wire


def is_parity(packets: Packets) -> NDArray[np.bool_]:
    """Parity goes *to* its ports. Repair and preload come *from* ports with the same numbers."""
    return (
        (packets.payload_type == wire.RTP_PARITY & 0x7F)
        & np.isin(packets.dst_port, wire.PARITY_PORTS)
        & np.isin(packets.src_port, (wire.VIDEO_PORT, wire.REFILL_PORT))
    )
