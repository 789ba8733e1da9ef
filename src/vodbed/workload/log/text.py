"""From a log file's bytes to its text.

No detector of encodings is used: on a few names it guesses wrongly, and says nothing.
"""

import gzip
import re
import zlib
from pathlib import Path

import pyarrow
from pyarrow import parquet

from vodbed.domain.errors import InputError
from vodbed.system.encodings import wide_encoding

MAX_LOG_BYTES = 1_000_000_000

_OTHER_FORMATS = (
    (b"PK\x03\x04", "a workbook or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook"),
    (b"BZh91AY", "compressed with bzip2"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard"),
)
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\u200b\u200e\u200f\ufeff]")  # colour codes too
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")


def read_text(path: Path, encoding: str | None) -> tuple[bytes, bool]:
    """The text as UTF-8, and whether some bytes were not UTF-8 and were read as Windows-1252."""
    data = _read_bytes(path)
    if data.startswith(b"PAR1"):
        return _parquet_as_csv(path, data).encode(), False
    for mark, name in _OTHER_FORMATS:
        if b"".join(data[:64].split()).startswith(mark):
            raise InputError(f"{path} is {name}. Save the requests as text, such as CSV.")

    encoding, guessed = wide_encoding(data) or encoding, 0
    if not encoding and data.isascii() and not any(mark in data for mark in b"\r\0\x1a\x1b"):
        return data, False
    if encoding:
        content = _decode(path, data, encoding)
    else:
        content = data.decode("utf-8", "surrogateescape")
        if not content.isascii():
            content, guessed = _STRAY_BYTES.subn(_as_western, content)
    if "\r" in content:
        content = content.replace("\r\n", "\n").replace("\r", "\n")
    if not content.isascii() or any(mark in content for mark in "\0\x1a\x1b"):
        content = _INVISIBLE.sub("", content)
    return content.encode(errors="replace"), bool(guessed)


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > MAX_LOG_BYTES
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            data = b"" if too_large else stream.read(MAX_LOG_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data is cut short or corrupt. Copy it again.") from None
    except OSError as error:
        raise InputError(
            f"{path}: the request log cannot be read ({error.strerror}). Check `workload.log`."
        ) from None
    if too_large or len(data) > MAX_LOG_BYTES:
        raise InputError(
            f"{path} holds more than {MAX_LOG_BYTES:,} bytes, the limit for a request log. "
            "Keep fewer rows, or only the time, proxy and video columns."
        )
    return data


def _parquet_as_csv(path: Path, data: bytes) -> str:
    try:
        # Arrow's threads abort the process if they still hold Python's bytes when Python exits.
        file = parquet.ParquetFile(pyarrow.BufferReader(data), pre_buffer=False)
        return file.read(use_threads=False).to_pandas().to_csv(index=False, lineterminator="\n")
    except (pyarrow.ArrowException, OSError, ValueError):
        raise InputError(f"{path}: the Parquet file is damaged. Export it again.") from None


def _decode(path: Path, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"{path}, line {line}: the text is not valid {encoding}. Save the file as UTF-8, or "
            "name its encoding in `workload.encoding`."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{path}: `workload.encoding` is {encoding!r}, which is not a text encoding. Use a "
            "name such as utf-8, cp1252 or gbk."
        ) from None


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
