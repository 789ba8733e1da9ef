import pytest

from vodbed.domain.topology import ORIGIN, Channel, Link, Topology
from vodbed.network.links.switching_delay import SwitchingDelay
from vodbed.network.wiring import switching_delays, wire_up

ETHERNET = bytes(26)  # with the start of the IP header


@pytest.mark.parametrize(
    ("identity", "arrival", "start"),
    [
        (b"known", 10.0004, 10),  # held up by the switch
        (b"known", 9.9999, 10),  # sent at the tick before its time
        (b"known", 9.98, 9.98),  # an earlier copy, read late
        (b"known", 10.5, 10.5),  # a later copy, straight from a host
        (b"other", 10.0004, 10.0004),
    ],
)
def test_a_frame_starts_its_next_link_when_it_was_due(identity, arrival, start):
    switching = SwitchingDelay()
    switching.note([ETHERNET + b"known"], 10.0, now=10.0)
    assert switching.due(ETHERNET + identity, arrival) == start


def test_a_frame_is_remembered_while_it_is_switched_and_then_forgotten():
    switching = SwitchingDelay()
    switching.note([], 0, now=10.0)
    switching.note([ETHERNET + b"frame"], 10.04, now=10.04)
    switching.note([], 0, now=10.06)
    assert switching.due(ETHERNET + b"frame", 10.07) == 10.04
    switching.note([], 0, now=10.12)
    assert switching.due(ETHERNET + b"frame", 10.07) == 10.07


def test_routers_joined_by_a_bare_link_are_one_junction():
    slow = Channel(delay=0.001)
    links = (
        Link(ORIGIN, "s1", slow, slow),
        Link("s1", "s2"),
        Link("s2", "s3", slow, slow),
        Link("s3", "p1"),
    )
    topology = Topology(("s1", "s2", "s3"), links, (Link("p1", "c1", slow, slow),), {})
    found = switching_delays(wire_up(topology))
    assert found == {"link0b": "s1", "link2a": "s1", "link2b": "s3", "s3-eth2": "s3"}
