from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from vodbed.nodes import nack


def test_the_layout_is_that_of_rfc_4585():
    (datagram,) = nack.encode(1, 0xAABBCCDD, [5, 6, 21, 22])
    assert datagram.hex(" ", 4) == "81cd0004 00000001 aabbccdd 00058001 00160000"


@settings(derandomize=True, deadline=None)
@given(st.sets(st.integers(64_000, 68_000), max_size=400))
def test_every_chunk_asked_for_is_heard(chunks):
    heard = [n for data in nack.encode(0, 7, sorted(chunks)) for n in nack.decode(data)[1]]
    assert heard == [chunk & 0xFFFF for chunk in sorted(chunks)]


@settings(derandomize=True, deadline=None)
@given(st.binary(max_size=40))
def test_any_bytes_are_understood_or_refused(tail):
    with suppress(ValueError):
        _, sequences = nack.decode(b"\x81\xcd\x00" + tail)
        assert sequences
