"""The entry point: every way of ending becomes a message and an exit status."""

from __future__ import annotations

import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from vodbed.cli.text import complain
from vodbed.domain.errors import VodbedError
from vodbed.runner.messages import describe


def main(argv: Sequence[str] | None = None) -> int:
    """0: done and valid. 1: failed, invalid or interrupted. 2: bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        with _stopping_like_ctrl_c():
            status = _run(words)
            print(end="", flush=True)
        return status
    except VodbedError as error:
        complain(str(error))
        return error.exit_status
    except KeyboardInterrupt:
        complain("interrupted")
    except BrokenPipeError:
        pass
    except (OSError, MemoryError) as error:
        complain(describe(error))
    finally:
        _drop_unwritable_output()
    return 1


def _run(words: list[str]) -> int:
    # Imported here, where Ctrl-C is already caught.
    from vodbed.cli.commands import dispatch
    from vodbed.cli.parser import build_parser

    parser = build_parser()
    try:
        arguments = parser.parse_args(words)
    except SystemExit as stop:
        return int(stop.code or 0)
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return 2
    return dispatch(arguments, ["vodbed", *words])


@contextmanager
def _stopping_like_ctrl_c() -> Iterator[None]:
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _drop_unwritable_output() -> None:
    """Python would try once more as it exits, and print the failure."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
