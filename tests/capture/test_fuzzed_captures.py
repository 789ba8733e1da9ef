"""Whatever the bytes, reading ends in counts or in InputError."""

import gzip

import pytest
from helpers.capture_files import interface, packet, pcap, section, simple_packet
from hypothesis import given, settings
from hypothesis import strategies as st

from vodbed.capture.flows import FlowCounter
from vodbed.capture.read import read_packets
from vodbed.capture.throughput import Throughput
from vodbed.domain.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")
fuzz = settings(max_examples=250, derandomize=True, deadline=None, database=None)

HEADER_STARTS = "8100 88a8 8847 8864 0010aaaa03000000 080045 08004f 86dd60 2c00 33ff 0000 1100"
FRAME = bytes(12) + b"\x08\x00\x45" + bytes(8) + b"\x11" + bytes(30)
SOUND = [
    pcap([FRAME] * 3),
    pcap([FRAME] * 3, order=">"),
    gzip.compress(pcap([FRAME] * 3), mtime=0),
    *(
        section(order)
        + interface(1, order, resolution=9, offset=1)
        + packet(FRAME, order=order) * 2
        + simple_packet(FRAME, order)
        for order in "<>"
    ),
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "capture"


def count(path, content):
    path.write_bytes(content)
    counter, throughput = FlowCounter(), Throughput()
    for batch in read_packets(path, []):
        counter.add(batch)
        throughput.add(batch)
    assert len(throughput.table()["bps"]) <= 500
    return counter.table()


@fuzz
@given(
    st.sampled_from(SOUND),
    st.lists(st.tuples(st.integers(0, 320), st.binary(max_size=4), st.integers(0, 4)), max_size=5),
)
def test_a_mangled_file_is_counted_or_refused_by_name(path, sound, edits):
    content = bytearray(sound)
    for at, new, replaced in edits:
        content[at : at + (len(new) if replaced else 4)] = new
    try:
        assert sum(count(path, content)["packets"]) <= len(content) // 16
    except InputError as error:
        assert str(path) in str(error)


pieces = st.sampled_from([bytes.fromhex(each) for each in HEADER_STARTS.split()])
frames = st.lists(pieces | st.binary(max_size=12) | st.just(bytes(34)), max_size=12).map(b"".join)


@fuzz
@given(st.lists(frames, max_size=5), st.sampled_from([0, 1, 101, 113, 276]), st.integers(0, 14))
def test_any_frames_are_all_counted(path, frames, link_type, lead):
    frames = [bytes(lead) + frame for frame in frames]
    flows = count(path, pcap(frames, link_type))
    assert sum(flows["packets"]) == len(frames)
    assert sum(flows["frame_bytes"]) == sum(map(len, frames))
