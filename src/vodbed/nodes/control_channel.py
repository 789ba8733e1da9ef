"""Control messages over UDP, delivered once and in order.

TCP would wait 200 ms or more before it resends, and that wait would have to be part of every
viewer's lead. Here a message is sent again at a fixed short interval until it is acknowledged.
A datagram is the JSON list [session, acknowledged, number of its first message, messages].
"""

from __future__ import annotations

import json
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from vodbed.domain import wire
from vodbed.nodes import messages
from vodbed.nodes.job import Job
from vodbed.nodes.messages import Message
from vodbed.nodes.timing import Hop
from vodbed.system.sockets import datagrams, open_udp, send

_PER_DATAGRAM = 10  # the longest message is under 140 bytes, so ten fit in one frame
_WINDOW = 2000  # messages sent and not yet acknowledged


@dataclass
class _Peer:
    hop: Hop
    unacknowledged: deque[list[Any]] = field(default_factory=deque)
    acknowledged: int = 0
    sent: int = 0
    resend_at: float = 0.0
    received: int = 0
    early: dict[int, Message] = field(default_factory=dict)
    owed_receipt: bool = False


class Control:
    def __init__(self, job: Job, peers: dict[str, Hop], counts: Counter[str]) -> None:
        self.socket = open_udp(wire.CONTROL_PORT)
        self._job = job
        self._counts = counts
        self._peers = {address: _Peer(hop) for address, hop in peers.items()}
        self._busy: set[str] = set()

    def send(self, address: str, message: Message) -> None:
        self._peers[address].unacknowledged.append(messages.to_list(message))
        self._busy.add(address)

    def receive(self) -> Iterator[tuple[str, Message]]:
        for data, address in datagrams(self.socket):
            try:
                peer = self._peers[address]
                self._accept(peer, data)
            except (KeyError, TypeError, ValueError, RecursionError):
                self._counts["malformed"] += 1
                continue
            self._busy.add(address)
            while peer.received in peer.early:
                peer.received += 1
                yield address, peer.early.pop(peer.received - 1)

    def flush(self, now: float) -> None:
        for address in list(self._busy):
            peer = self._peers[address]
            waiting = peer.sent > peer.acknowledged
            if not waiting or now >= peer.resend_at:
                peer.sent = peer.acknowledged
                peer.resend_at = now + peer.hop.resend
            fresh = list(islice(peer.unacknowledged, peer.sent - peer.acknowledged, _WINDOW))
            for first in range(0, len(fresh) or peer.owed_receipt, _PER_DATAGRAM):
                self._transmit(address, peer, fresh[first : first + _PER_DATAGRAM])
            if not peer.unacknowledged:
                self._busy.remove(address)

    def _transmit(self, address: str, peer: _Peer, batch: list[list[Any]]) -> None:
        datagram = [self._job.session, peer.received, peer.sent, batch]
        data = json.dumps(datagram, separators=(",", ":")).encode()
        for _ in range(peer.hop.copies):
            send(self.socket, [data], (address, wire.CONTROL_PORT))
        peer.sent += len(batch)
        peer.owed_receipt = False

    def _accept(self, peer: _Peer, data: bytes) -> None:
        session, acknowledged, first, batch = json.loads(data)
        if session != self._job.session or {type(acknowledged), type(first)} != {int}:
            raise ValueError("not of this session")
        if acknowledged > peer.sent or first > peer.received + _WINDOW:
            raise ValueError("out of the window")
        parsed = [messages.from_list(fields, len(self._job.videos)) for fields in batch]
        while peer.acknowledged < acknowledged:
            peer.unacknowledged.popleft()
            peer.acknowledged += 1
        for number, message in enumerate(parsed, first):
            peer.owed_receipt = True
            if number >= peer.received:
                peer.early[number] = message
