"""The process that records every tapped interface of a run into pcap files."""

import select
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from scapy.data import DLT_EN10MB
from scapy.utils import RawPcapWriter

from vodbed.capture.ring import Ring
from vodbed.system.namespaces import inside
from vodbed.system.pipe import Line, Parent

_READ_EVERY_S = 0.05, 0.25  # for a few rings, and for hundreds; each holds a second or more
_FEW_RINGS = 50


class Recording:
    def __init__(self, ring: Ring, path: str, snap_bytes: int) -> None:
        self.ring = ring
        self.path = path
        self.packets = 0
        self._writer = RawPcapWriter(path, DLT_EN10MB, snaplen=snap_bytes, bufsz=1 << 16)
        self._writer.write_header(None)
        while ring.read()[0]:
            pass
        ring.dropped()

    def catch_up(self) -> None:
        for _ in range(256):  # a whole ring, so that one busy interface cannot starve the rest
            count, records = self.ring.read()
            if not count:
                return
            self.packets += count
            self._writer.f.write(records)

    def finish(self) -> dict[str, int]:
        self.catch_up()
        self._writer.close()
        return {"packets": self.packets, "dropped": self.ring.dropped()}


class Recorder:
    def __init__(self, parent: Parent) -> None:
        self._parent = parent
        self._snap_bytes = 0
        self._rings: dict[str, Ring] = {}
        self._recordings: dict[str, Recording] = {}

    def serve(self) -> None:
        while True:
            wait = _READ_EVERY_S[len(self._recordings) > _FEW_RINGS]
            if select.select([self._parent.descriptor], (), (), wait)[0]:
                for message in self._parent.read():
                    self._handle(message)
            for recording in self._recordings.values():
                recording.catch_up()

    def _handle(self, message: Line) -> None:
        match message["command"]:
            case "open":
                self._snap_bytes = message["snap_bytes"]
                # The kernel pauses for some milliseconds over each ring; threads share the pauses.
                with ThreadPoolExecutor(32) as pool:
                    rings = pool.map(self._open, message["taps"].values())
                    self._rings = dict(zip(message["taps"], rings, strict=True))
                self._parent.tell("opened")
            case "record":
                self._recordings = {
                    name: Recording(self._rings[name], path, self._snap_bytes)
                    for name, path in message["files"].items()
                }
                self._parent.tell("recording")
            case "finish":
                taps = {name: recording.finish() for name, recording in self._recordings.items()}
                self._recordings = {}
                self._parent.tell("finished", taps=taps)
            case "ping":
                self._parent.tell("pong")

    def _open(self, tap: dict[str, Any]) -> Ring:
        with inside(tap["pid"]):
            return Ring(tap["interface"], self._snap_bytes, tap["slots"])


def main() -> None:
    parent = Parent()
    with suppress(EOFError, BrokenPipeError):
        try:
            Recorder(parent).serve()
        except OSError as error:
            parent.tell("failed", reason=f"{error.strerror} (captures go in the results folder)")


if __name__ == "__main__":
    main()
