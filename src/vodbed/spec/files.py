"""Reads input files, in whichever encoding they were saved."""

import re
from pathlib import Path

from vodbed.domain.errors import InputError
from vodbed.system.encodings import wide_encoding

UNDECODED = "\ufdd0"  # a Unicode noncharacter, standing for bytes that are not UTF-8


def read_bytes(path: Path, max_megabytes: int) -> bytes:
    limit = max_megabytes * 10**6
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if len(data) > limit:
        raise InputError(
            f"{path}: a file of this kind holds at most {max_megabytes} MB: is it the right one?"
        )
    return data


def decode(data: bytes, path: Path, legacy: str | None = None) -> str:
    """Text with plain newlines. What is not UTF-8 is read as `legacy`, or else as UNDECODED."""
    encoding = wide_encoding(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path}: not valid {encoding.upper()}: save it as UTF-8") from None
        try:
            text = data.decode(legacy or encoding)
        except (LookupError, ValueError):
            text = data.decode(encoding, "surrogateescape")
        text = re.sub("[\ud800-\udfff]", UNDECODED, text)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file: is it the right one?")
    # Old DOS editors end a file with Ctrl-Z.
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")
