"""Events on a topology's links. All interfaces are in one namespace, and nothing forwards."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from threading import Event

from helpers.link_scenarios import FRAME_BYTES, End, received_bytes, stream
from helpers.sandboxed import bring_up, hurry
from vodbed.domain.topology import ORIGIN, Channel, Link, LinkEvent, Topology
from vodbed.network.shaping import PacketRates, Shaping, choose_emulator
from vodbed.network.switch import OpenVSwitch
from vodbed.network.wiring import wire_up
from vodbed.system.children import Children
from vodbed.system.namespaces import call, ip


def shaping_of(topology, wiring, wanted):
    emulator = choose_emulator(topology, wanted, 100)
    return Shaping(Children(), topology, wiring, emulator, PacketRates(100, 10_000))


def star(proxies, access, others=None):
    """`access` is the channel of the proxies' links, and `others` that of the remaining ones."""
    others, numbers = others or Channel(), range(1, proxies + 1)
    wan = [Link("s1", f"p{n}", access, access) for n in numbers]
    lans = tuple(Link(f"p{n}", f"c{n}", others, others) for n in numbers)
    return Topology(("s1",), (Link(ORIGIN, "s1", others, others), *wan), lans, {})


def shaped(topology, kind):
    """The emulator, and the cables that pass through it."""
    hurry()
    wiring = wire_up(topology)
    cables = [cable for cable in wiring.cables if cable.middle]
    pairs = [pair for c in cables for pair in zip(interfaces(c), c.middle, strict=True)]
    ip(*(f"link add {end} type veth peer name {middle}" for end, middle in pairs))
    bring_up(*(name for pair in pairs for name in pair))
    shaping = shaping_of(topology, wiring, kind)
    shaping.start(seed=1)
    shaping.wait_until_ready()
    return shaping, cables


def interfaces(cable):
    return cable.a.interface, cable.b.interface


def numbers_at(end):
    end.collect()
    return [number for number, _, _ in end.received]


def cut_with_frames_in_flight(kind):
    """Frame 0 is on every kind of link, both ways, during a short cut. Frame 1 is sent after it."""
    channel = Channel(delay=2)
    shaping, cables = shaped(star(1, replace(channel, bandwidth=1e6), channel), kind)
    ends = [End(name) for cable in cables for name in interfaces(cable)]
    for end in ends:
        end.send(0)
    time.sleep(0.1)
    shaping.apply([LinkEvent(0, cable.link, working=False) for cable in cables])
    shaping.restore()
    bring_up(*(name for cable in cables for name in (*interfaces(cable), *cable.middle)))
    time.sleep(0.1)
    for end in ends:
        end.send(1)
    time.sleep(channel.delay + 0.5)
    return [numbers_at(end) for end in ends], shaping.overload().dropped


def events_on_a_hundred_links(kind):
    """The last frame across some of them, at one a millisecond: for total loss, then for a cut."""
    shaping, cables = shaped(star(100, Channel(delay=0.2)), kind)
    watched = [[End(name) for name in interfaces(cables[n])] for n in (0, 49, 98, 99)]

    def send(done):
        for number in range(20_000):
            for source, sink in watched:
                source.send(number)
                sink.collect()
            if done.wait(0.001):
                break
        return number

    def last_frames(events):
        for _, sink in watched:
            sink.received = []
        done = Event()
        with ThreadPoolExecutor() as pool:
            sent = pool.submit(send, done)
            while not all(sink.received for _, sink in watched) and not sent.done():
                time.sleep(0.05)
            shaping.apply(events)
            time.sleep(0.3)
            done.set()
        time.sleep(0.3)
        return [max(numbers_at(sink)) for _, sink in watched], sent.result()

    deaf = Channel(delay=0.2, loss=1)
    lossy = last_frames([LinkEvent(0, replace(c.link, down=deaf, up=deaf)) for c in cables])
    shaping.restore()
    return lossy, last_frames([LinkEvent(0, cable.link, working=False) for cable in cables])


def losses_after_each_reset(kind):
    shaping, (cable,) = shaped(star(1, Channel(loss=0.3)), kind)
    source, sink = map(End, interfaces(cable))
    arrived = []
    for _ in range(2):
        shaping.reset()
        stream(source, sink, 200, 2000)
        arrived.append(numbers_at(sink))
    return arrived, shaping.notes


def choices(channels):
    """What `auto` comes to for each channel, which only an event brings."""
    chosen = []
    for channel in channels:
        event = LinkEvent(1, Link("s1", "p1", channel))
        topology = replace(star(1, Channel()), events=(event,))
        shaping = shaping_of(topology, wire_up(topology), "auto")
        chosen.append((shaping.kind, shaping.notes))
    return chosen


def kernel_switch_held_up(folder, count):
    """Its drops before and after that many frames meet a stopped daemon, and what got through."""
    switch = OpenVSwitch(Children(), Path(folder), "kernel")
    ip("link add left type veth peer name near", "link add right type veth peer name far")
    bring_up("left", "near", "far", "right")
    ports = ("--", "add-port", "s1", "near", "--", "add-port", "s1", "far")
    call("ovs-vsctl", "--timeout=120", "add-br", "s1", *ports)
    source = End("left")
    before = switch.dropped()
    os.kill(switch.pid, signal.SIGSTOP)
    for number in range(count):
        source.send(number)
    os.kill(switch.pid, signal.SIGCONT)
    time.sleep(3)
    return before, switch.dropped(), received_bytes("right") // FRAME_BYTES
