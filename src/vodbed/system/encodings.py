"""Recognises text that was saved with two or four bytes to a character."""

import codecs
import re


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, going by a byte-order mark or the zero bytes of ASCII characters."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
        return "utf-32" if data[:4] in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE) else "utf-16"
    if re.match(rb"(?:[^\0]\0){2}", data):
        return "utf-16-le"
    if re.match(rb"(?:\0[^\0]){2}", data):
        return "utf-16-be"
    return None
