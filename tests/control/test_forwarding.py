import random
from collections import defaultdict
from dataclasses import replace

import pytest
from helpers.builders import star
from helpers.fake_switches import JOIN, LEAVE, Packet, Switches, report
from helpers.networks import detour_wan, link_loads, random_wan, wan

from vodbed.domain.topology import LinkEvent
from vodbed.domain.video import Video
from vodbed.routing.link_loads import Flow
from vodbed.routing.trees import TREES, steiner_tree

GROUP = "239.1.0.1"


def test_a_group_goes_only_where_its_members_are():
    switches = Switches(wan([(1, 2, 1, 1), (1, 3, 1, 1)], [2, 2, 3]))
    assert switches.send("origin", GROUP).links == []
    switches.say(JOIN, GROUP, "p1", "p3")
    assert sorted(switches.send("origin", GROUP).receivers) == ["p1", "p3"]
    switches.say(LEAVE, GROUP, "p3")
    packet = switches.send("origin", GROUP)
    assert (packet.receivers, packet.links) == (["p1"], [{"s1", "s2"}])


@pytest.mark.parametrize(
    ("source", "destination"),
    [("origin", "239.1.0.2"), ("p2", GROUP), ("p2", "255.255.255.255"), ("origin", "10.9.9.9")],
)
def test_nothing_is_flooded(source, destination):
    switches = Switches(detour_wan())
    switches.say(JOIN, GROUP, "p1")
    packet = switches.send(source, destination)
    assert packet.receivers == packet.links == []


def test_igmp_reaches_the_controller_and_no_other_member():
    switches = Switches(star(2))
    switches.say(JOIN, GROUP, "p1", "p2")
    assert switches.send("p1", GROUP, protocol=2).receivers == ["controller"]


@pytest.mark.parametrize("seed", range(10))
def test_every_host_reaches_every_other_and_replies_retrace_the_path(seed):
    switches = Switches(random_wan(seed))
    for a in switches.layout.hosts:
        for b in set(switches.layout.hosts) - {a}:
            there, back = switches.send(a.name, b.ip), switches.send(b.name, a.ip)
            assert (there.receivers, there.links) == ([b.name], back.links[::-1])


def predicted(topology, tree, **receivers):
    flow = Flow(Video(0, "", 1, 8), 1000, 0, 1, **receivers)
    loads = link_loads(topology, tree, [flow])
    loaded = [link for link in topology.links[1:] if loads[link.id]]
    trunks = [sorted((link.a, link.b)) for link in loaded if link.b in topology.routers]
    return sorted(link.b for link in loaded if link.b in topology.proxies), sorted(trunks)


def taken(packet):
    return sorted(packet.receivers), sorted(map(sorted, packet.links))


@pytest.mark.parametrize("tree", TREES)
@pytest.mark.parametrize("seed", range(15))
def test_packets_go_where_predicted_through_joins_leaves_and_failures(tree, seed):
    rng, topology = random.Random(seed), random_wan(seed)
    switches, members = Switches(topology, TREES[tree]), set()
    for step in range(40):
        proxy = rng.randrange(6)
        if rng.random() < 0.3:
            link, up = rng.choice(topology.links[1:]), rng.random() < 0.5
            topology = replace(topology, events=(*topology.events, LinkEvent(step, link, up)))
            switches.set_link(link.a, link.b, up)
        else:
            members ^= {proxy}
            switches.say(JOIN if proxy in members else LEAVE, GROUP, f"p{proxy + 1}")
        switches.say(JOIN, GROUP, *(f"p{member + 1}" for member in members))
        switches.wait(1)
        joins = [(member, 0) for member in members]
        assert taken(switches.send("origin", GROUP)) == predicted(topology, tree, joins=joins)
        unicast = switches.send("origin", switches.hosts[f"p{proxy + 1}"].ip)
        assert taken(unicast) == predicted(topology, tree, proxy=proxy)
        assert switches.flows == len(switches.core.tables)


def settle_under_traffic(switches, rng, destination, packets):
    """Switches take their changes in any order, while packets are on every link."""

    def move_on():
        packets.append(Packet(switches, "origin", destination))
        for packet in packets:
            if packet.copies and rng.random() < 0.4:
                packet.hop()

    for _ in range(5):
        move_on()
    for batch in switches.core.updates(switches.now):
        by_switch = defaultdict(list)
        for change in batch:
            by_switch[change.rule.switch].append(change)
        while busy := [changes for changes in by_switch.values() if changes]:
            switches.apply(rng.choice(busy).pop(0))
            move_on()


@pytest.mark.parametrize("tree", TREES)
@pytest.mark.parametrize("seed", range(15))
def test_a_member_gets_each_packet_once_while_others_come_and_go(tree, seed):
    rng, switches = random.Random(seed), Switches(random_wan(seed, 10, 10), TREES[tree])
    switches.say(JOIN, GROUP, "p1")
    packets = []
    for _ in range(25):
        switches.hear(f"p{rng.randint(2, 6)}", report(rng.choice([JOIN, LEAVE]), GROUP))
        settle_under_traffic(switches, rng, GROUP, packets)
    for packet in packets:
        receivers = packet.finish().receivers
        assert "p1" in receivers
        assert len(set(receivers)) == len(receivers)


@pytest.mark.parametrize("destination", [GROUP, "10.0.0.3"])
def test_packets_on_a_detour_survive_the_return_of_the_link(destination):
    switches = Switches(detour_wan())
    switches.say(JOIN, GROUP, "p2")
    switches.set_link("s1", "s3", up=False)
    switches.settle()
    on_detour = Packet(switches, "origin", destination)
    on_detour.hop()
    switches.set_link("s1", "s3", up=True)
    switches.settle()
    switches.wait(1)
    assert taken(on_detour.finish()) == (["p2"], [["s1", "s2"], ["s2", "s3"]])
    assert taken(switches.send("origin", destination)) == (["p2"], [["s1", "s3"]])


def test_a_label_is_not_used_again_since_caches_may_still_drop_it():
    switches, labels = Switches(detour_wan(), steiner_tree), []
    for kind in (JOIN, LEAVE, JOIN):
        switches.say(JOIN, GROUP, "p2")
        switches.say(kind, GROUP, "p1")
        switches.wait(7)
        [(_, label)] = switches.outputs("s1", GROUP, 17, switches.hosts["origin"].port, None)
        labels.append(label)
    assert len(set(labels)) == 3


def test_hundreds_of_groups_and_a_failure_leave_no_flows_behind():
    switches = Switches(detour_wan(), steiner_tree)
    at_rest = {switch: dict(table) for switch, table in switches.tables.items()}
    groups = [f"239.1.{n // 250}.{n % 250 + 1}" for n in range(400)]
    for group in groups:
        switches.say(JOIN, group, "p2", "p1")
    for up in (False, True):
        switches.set_link("s1", "s2", up)
        switches.settle()
        assert all(len(switches.send("origin", group).receivers) == 2 for group in groups[::40])
    for group in groups:
        switches.say(LEAVE, group, "p1", "p2")
    switches.wait(7)
    assert switches.tables == at_rest


@pytest.mark.parametrize(
    ("tree", "complaint"),
    [
        ({}, "does not connect s2"),
        ({"s2": "s3", "s3": "s2"}, "does not connect s2"),
        ({"s2": "s9"}, "no working link"),
        ({"s2": "s1", "s1": "s3"}, "gives the root"),
    ],
)
def test_a_faulty_tree_is_refused(tree, complaint):
    switches = Switches(detour_wan(), lambda graph, members: tree)
    with pytest.raises(ValueError, match=complaint):
        switches.say(JOIN, GROUP, "p1")
