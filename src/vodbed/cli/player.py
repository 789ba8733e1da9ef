"""Feeds a media player, outside the sandbox, with what one viewer receives inside it."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from vodbed.domain.errors import InputError, RunError
from vodbed.domain.records import Viewer
from vodbed.domain.video import TS_PACKET_BYTES, Video
from vodbed.nodes.timing import Clock
from vodbed.system.sudo import caller

_KNOWN = {
    "ffplay": ["-autoexit", "-loglevel", "warning", "-f", "mpegts", "-"],
    "vlc": ["--play-and-exit", "-"],
}
_FEED_EVERY_S = 0.04


class PlayerClosed(Exception):
    pass


def find_player(command: str | None) -> list[str]:
    """A known player's bare name gets the arguments that make it read standard input."""
    try:
        argv = shlex.split(command or next((name for name in _KNOWN if shutil.which(name)), ""))
    except ValueError as error:
        raise InputError(f"--player: {error}") from None
    if not argv or not shutil.which(argv[0]):
        missing = f"no program {argv[0]!r}" if argv else "neither ffplay nor vlc"
        raise InputError(
            f"--player: found {missing}. Give a command that reads MPEG-TS on standard input."
        )
    return argv + _KNOWN.get(Path(argv[0]).name, []) if len(argv) == 1 else argv


class Player:
    """Each byte goes to the player at its deadline, from the file that the client host writes."""

    def __init__(self, argv: list[str], received: Path, video: Video, viewer: Viewer) -> None:
        self._argv, self._received, self._video, self._viewer = argv, received, video, viewer
        self._feeder: threading.Thread | None = None

    def __enter__(self) -> Self:
        self._process = subprocess.Popen(self._argv, stdin=subprocess.PIPE, **_as_the_user())
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()

    def follow(self, clock: Clock) -> None:
        if self._process.poll() is not None:
            raise PlayerClosed
        if not self._feeder:
            self._feeder = threading.Thread(target=self._feed, args=(clock,), daemon=True)
            self._feeder.start()

    def finish(self) -> int:
        if status := self._process.wait():
            raise RunError(f"the player, {self._argv[0]}, ended with status {status}")
        return 0

    def _feed(self, clock: Clock) -> None:
        video, viewer, pipe = self._video, self._viewer, self._process.stdin
        assert pipe
        fed, end = video.ts_packet_at(viewer.start), video.ts_packet_at(viewer.end)
        with suppress(BrokenPipeError), pipe, self._received.open("rb") as file:
            while fed < end:
                time.sleep(_FEED_EVERY_S)
                due = min(
                    video.ts_packet_at(clock.video_time(time.monotonic()) - viewer.offset), end
                )
                if due > fed:
                    pipe.write(
                        os.pread(
                            file.fileno(), (due - fed) * TS_PACKET_BYTES, fed * TS_PACKET_BYTES
                        )
                    )
                    pipe.flush()
                    fed = due


def _as_the_user() -> dict[str, Any]:
    """Under sudo, a player belongs on the user's desktop; VLC refuses to run as root."""
    if owner := caller():
        return {**owner._asdict(), "extra_groups": []}
    return {}
