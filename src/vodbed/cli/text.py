"""Plain lines for the terminal, in which users' text cannot act as a control sequence."""

import sys
import unicodedata
from contextlib import suppress

_INVISIBLE = ("Cc", "Cf", "Cs", "Zl", "Zp")


def printable(text: object) -> str:
    """One line, with control characters spelt out."""
    return "".join(
        ascii(each)[1:-1] if unicodedata.category(each) in _INVISIBLE else each
        for each in str(text)
    )


def say(text: str = "") -> None:
    """A reader that has gone away, such as `head`, does not stop the work."""
    with suppress(BrokenPipeError):
        print(_lines(text), flush=True)


def complain(text: str) -> None:
    aside(f"vodbed: {text}")


def aside(text: str) -> None:
    with suppress(OSError):
        print(_lines(text), file=sys.stderr, flush=True)


def _lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))
