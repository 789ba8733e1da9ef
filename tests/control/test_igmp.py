"""scapy builds and reads the frames here, as an independent implementation."""

import pytest
from helpers.builders import star
from helpers.fake_switches import JOIN, LEAVE, Switches, report
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.layers.igmp import IGMP, IGMPv3_MR
from scapy.layers.igmp import IGMPv3_MR_Group as Record
from scapy.layers.inet import IP, IPOption_Router_Alert
from scapy.layers.l2 import Ether
from scapy.utils import checksum

from vodbed.control import igmp

GROUP, ORIGIN, STRANGER = "239.1.0.1", "10.0.0.1", "10.0.0.99"
ETHERNET = Ether(src="02:00:00:00:00:09", dst="01:00:5e:00:00:16")
ENVELOPE = ETHERNET / IP(src="10.0.0.9", dst="224.0.0.22", proto=2, options=IPOption_Router_Alert())
fuzz = settings(derandomize=True, deadline=None, database=None, max_examples=300)


def v3(*records):
    return bytes(ENVELOPE / IGMPv3_MR(records=list(records)))


TWO_RECORDS = v3(
    Record(rtype=4, maddr=GROUP, srcaddrs=[STRANGER]), Record(rtype=3, maddr="239.1.0.2")
)


@pytest.mark.parametrize(
    ("kind", "sources", "wanted"),
    [
        (1, [ORIGIN], True),
        (1, [STRANGER], False),
        (2, [], True),
        (3, [], False),
        (4, [], True),
        (4, [STRANGER, ORIGIN], False),
        (5, [ORIGIN], True),
        (5, [STRANGER], None),
        (6, [ORIGIN], False),
        (6, [STRANGER], None),
        (9, [], None),
    ],
)
def test_version_3_records(kind, sources, wanted):
    frame = v3(Record(rtype=kind, maddr=GROUP, srcaddrs=sources))
    assert igmp.read_report(frame, ORIGIN) == ([] if wanted is None else [(GROUP, wanted)])


def test_padding_several_records_and_link_local_groups():
    wishes = igmp.read_report(TWO_RECORDS + b"pad", ORIGIN)
    assert wishes == [(GROUP, True), ("239.1.0.2", False)]
    assert igmp.read_report(report(JOIN, "224.0.0.251"), ORIGIN) == []


@pytest.mark.parametrize(("version", "length"), [(2, 8), (3, 12)])
def test_queries_are_well_formed(version, length):
    frame = igmp.query(version, 5, "239.129.2.3")
    header, message = frame[14:38], frame[38:]
    assert checksum(header) == checksum(message) == 0
    assert (Ether(frame).dst, IP(header).ttl, len(message)) == ("01:00:5e:01:02:03", 1, length)
    assert (IGMP(message).mrcode, IGMP(message).gaddr) == (50, "239.129.2.3")


def test_every_cut_or_damaged_report_is_counted_and_ignored():
    switches, frame = Switches(star(1)), TWO_RECORDS
    spoilt = [frame[:length] for length in range(len(frame))]
    spoilt += [
        frame[:at] + bytes([frame[at] ^ 4]) + frame[at + 1 :] for at in range(12, len(frame))
    ]
    spoilt += [report(JOIN, "10.0.0.7"), bytes(ENVELOPE / bytes(8))]
    for each in spoilt:
        switches.hear("p1", each)
    assert (switches.core.membership.malformed, switches.core.membership.groups) == (
        len(spoilt),
        {},
    )


@fuzz
@given(st.dictionaries(st.integers(0, 27), st.integers(0, 255), max_size=4), st.integers(4, 28))
def test_nonsense_with_a_correct_checksum_breaks_nothing(edits, length):
    message = bytearray(edits.get(at, byte) for at, byte in enumerate(TWO_RECORDS[38:]))[:length]
    message[2:4] = bytes(2)
    message[2:4] = checksum(bytes(message)).to_bytes(2)
    switches = Switches(star(2))
    switches.hear("p1", bytes(ENVELOPE / bytes(message)))
    switches.settle()
    membership = switches.core.membership
    assert not (membership.malformed and membership.groups)
    assert all(switches.send("origin", group).receivers == ["p1"] for group in membership.groups)


def test_repeated_reports_count_once():
    switches = Switches(star(2))
    switches.say(JOIN, GROUP, "p1", "p1", "origin")
    switches.say(LEAVE, GROUP, "p1", "p1", "p2")
    assert (switches.core.membership.joins, switches.core.membership.leaves) == (1, 1)


def test_a_silent_member_is_asked_again_and_again_and_then_expires():
    switches, asked = Switches(star(2)), []
    switches.say(JOIN, GROUP, "p1", "p2")
    for _ in range(30):
        for host, frame in switches.wait(1):
            if host.name == "p1":
                switches.say(JOIN, GROUP, "p1")
            else:
                asked.append(IGMP(frame[38:]).gaddr)
    assert (asked.count("0.0.0.0"), asked.count(GROUP)) == (3, 8)
    assert switches.send("origin", GROUP).receivers == ["p1"]


def test_a_host_whose_link_returns_is_served_and_asked_at_once():
    switches = Switches(star(1))
    switches.say(JOIN, GROUP, "p1")
    switches.set_link("s1", "p1", up=False)
    switches.wait(3)
    [(host, frame)] = switches.set_link("s1", "p1", up=True)
    switches.settle()
    assert (host.name, IGMP(frame[38:]).mrcode) == ("p1", 1)
    assert switches.send("origin", GROUP).receivers == ["p1"]
    switches.wait(9)  # it left while cut off, so it does not answer
    assert switches.send("origin", GROUP).receivers == []
