"""The bytes that a proxy has of one video, in blocks that are made as they are written to.

One large mapping would be simpler, but the kernel's work to supply and take back its pages costs
as much as receiving the packets.
"""

from vodbed.domain.video import TS_PACKET_BYTES
from vodbed.domain.wire import CHUNK_TS_PACKETS
from vodbed.nodes.ranges import Ranges
from vodbed.nodes.rtp import payloads_of

_BLOCK_TS_PACKETS = 16 * CHUNK_TS_PACKETS  # so that no packet's payload lies in two
_BLOCK_BYTES = _BLOCK_TS_PACKETS * TS_PACKET_BYTES


class Blocks:
    def __init__(self) -> None:
        self._blocks: dict[int, memoryview] = {}

    def write(self, ts_packet: int, data: memoryview) -> None:
        number, at = divmod(ts_packet * TS_PACKET_BYTES, _BLOCK_BYTES)
        while data:
            if (block := self._blocks.get(number)) is None:
                block = self._blocks[number] = memoryview(bytearray(_BLOCK_BYTES))
            size = min(len(data), _BLOCK_BYTES - at)
            block[at : at + size] = data[:size]
            number, at, data = number + 1, 0, data[size:]

    def payloads(self, first_ts_packet: int, end_ts_packet: int) -> list[memoryview]:
        found = []
        for number in _numbers(first_ts_packet, end_ts_packet):
            start = number * _BLOCK_TS_PACKETS
            span = max(first_ts_packet - start, 0), min(end_ts_packet - start, _BLOCK_TS_PACKETS)
            found += payloads_of(self._blocks[number], *span)
        return found

    def free(self, first_ts_packet: int, end_ts_packet: int, kept: Ranges) -> None:
        """Those blocks in that range of which nothing is kept."""
        for number in _numbers(first_ts_packet, end_ts_packet):
            start = number * _BLOCK_TS_PACKETS
            if not kept.within(start, start + _BLOCK_TS_PACKETS):
                self._blocks.pop(number, None)


def _numbers(first_ts_packet: int, end_ts_packet: int) -> range:
    return range(first_ts_packet // _BLOCK_TS_PACKETS, -(-end_ts_packet // _BLOCK_TS_PACKETS))
