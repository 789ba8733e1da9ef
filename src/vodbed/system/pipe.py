"""How a run's processes take orders from the one that started them: a JSON object a line."""

import base64
import json
import os
import pickle
import sys
from typing import Any

Line = dict[str, Any]


def pack(value: object) -> str:
    """Carry an object inside a line. Only for pipes between a run's own processes."""
    return base64.b64encode(pickle.dumps(value)).decode()


def unpack(text: str) -> Any:
    return pickle.loads(base64.b64decode(text))


def encode(line: Line) -> bytes:
    return json.dumps(line).encode() + b"\n"


class LineReader:
    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self._pieces: list[bytes] = []

    def read(self) -> list[Line]:
        """The lines that one read completes. Raises EOFError once the other end has gone."""
        data = os.read(self.descriptor, 1 << 16)
        if not data:
            raise EOFError
        self._pieces.append(data)
        if b"\n" not in data:
            return []
        *lines, rest = b"".join(self._pieces).split(b"\n")
        self._pieces = [rest]
        return [json.loads(line) for line in lines]


class Parent(LineReader):
    """The child's end. What else the child prints, such as a user's scheme, goes to stderr."""

    def __init__(self) -> None:
        super().__init__(os.dup(sys.stdin.fileno()))
        self._replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def tell(self, event: str, **fields: Any) -> None:
        self._replies.write(encode({"event": event, **fields}))
        self._replies.flush()
