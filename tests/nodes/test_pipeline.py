"""The real nodes, on a virtual clock and a network that can be as nasty as a test likes."""

import gc
import json
from collections import deque
from random import Random

import pytest
from helpers.builders import choice, star, videos
from helpers.fake_wire import FakeNetwork
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from vodbed.domain import wire
from vodbed.domain.experiment import Emulation
from vodbed.domain.topology import Channel
from vodbed.schemes.machinery.registry import builtin_schemes

PATCHING = {"prefix": 1.0, "threshold": 4.0}
SLOTTED = {"slot": 1.0, "window": 4.0, "prefix": 1.0}
DYNAMIC = choice("mmpatch-dynamic", **PATCHING)
SCHEMES = [
    DYNAMIC,
    choice("mmpatch-baseline", **PATCHING),
    choice("upatch", **PATCHING),
    choice("mmerge", prefix=1.0),
    choice("patch-cache", **SLOTTED),
    choice("ring-cache", **SLOTTED),
]
ARRIVALS = [0, 0.5, 3.2, 3.9, 7]
LOSSY = star(1, Channel(loss=0.1), Channel(loss=0.1))


def seeded(examples):
    fixtures = [HealthCheck.function_scoped_fixture]
    return settings(
        derandomize=True, max_examples=examples, deadline=None, suppress_health_check=fixtures
    )


def settled(name):
    defaults = {each.name: each.default for each in builtin_schemes()[name].parameters}
    return choice(name, **defaults | PATCHING | SLOTTED)


def flaws(reports):
    playbacks = reports["client"]["playbacks"]
    return len(playbacks), [each for each in playbacks if each.missing or each.stalls]


@seeded(40)
@given(
    st.lists(st.integers(0, 1200), min_size=1, max_size=6),
    st.sampled_from(SCHEMES),
    st.integers(0, 99),
)
def test_loss_and_duplication_of_any_packet_are_overcome(
    monkeypatch, tmp_path, times, scheme, seed
):
    chance = Random(seed)

    def meddle(to, port, data):
        return [data] * chance.choices([0, 1, 2], [0.1, 0.85, 0.05])[0]

    arrivals = [time / 100 for time in times]
    reports = FakeNetwork(monkeypatch, tmp_path, arrivals, scheme, meddle, topology=LOSSY).play()
    assert flaws(reports) == (len(times), [])
    assert not any(report["counts"]["late_messages"] for report in reports.values())
    assert not any(report["busy"] for report in reports.values())


def test_stray_and_mangled_datagrams_are_counted_and_ignored(monkeypatch, tmp_path):
    chance = Random(1)
    odd = [None, True, -1, 10**400, 1.5, float("nan"), "x", [], {}, [[]], [["Ask"]], [[[]]]]

    def meddle(to, port, data):
        junk = [b"", chance.randbytes(chance.randrange(3000)), data[: chance.randrange(12)]]
        if port == wire.CONTROL_PORT:
            session, acknowledged, first, batch = json.loads(data)
            junk += [b"[" * 2000, json.dumps([session + 1, acknowledged, first, batch]).encode()]
            junk += [json.dumps([session, *chance.choices(odd, k=3)]).encode()]
            for message in batch:
                message[chance.randrange(len(message))] = chance.choice([None, [], 10**400, "x"])
            junk += [json.dumps([session, acknowledged, first, batch]).encode()]
        else:
            junk += [data + b"\0", data[:-1]]
        return [*junk, data]

    network = FakeNetwork(monkeypatch, tmp_path, ARRIVALS, DYNAMIC, meddle)

    def pester():
        for host in ("origin", "proxy"):
            junk = b"\x81\xcd\x00\x03" + chance.randbytes(chance.choice([0, 11, 12, 13]))
            network.bound[host, wire.NACK_PORT].inbox.append((junk, "10.9.9.9"))
            network.bound[host, wire.CONTROL_PORT].inbox.append((b"[]", "10.9.9.9"))

    reports = network.play(pester)
    assert flaws(reports) == (5, [])
    assert all(report["counts"]["malformed"] > 100 for report in reports.values())


def chunk_20(to, port, data):
    return (to, port, data[2:4]) == ("proxy", wire.VIDEO_PORT, (20).to_bytes(2))


def test_a_packet_that_never_comes_is_missing_and_nothing_else_is(monkeypatch, tmp_path):
    def meddle(*packet):
        return [] if chunk_20(*packet) else [packet[2]]

    reports = FakeNetwork(monkeypatch, tmp_path, [0], DYNAMIC, meddle).play()
    (playback,) = reports["client"]["playbacks"]
    assert (playback.missing, playback.stalls) == ([(140, 147)], 0)


@pytest.mark.parametrize("second", [0, 1])
def test_another_viewers_stream_does_not_hide_a_loss(monkeypatch, tmp_path, second):
    lost = []

    def meddle(*packet):
        if chunk_20(*packet) and not lost:
            lost.append(packet)
            return []
        return [packet[2]]

    more = {"emulation": Emulation(repair=False)}
    network = FakeNetwork(monkeypatch, tmp_path, [0, second], choice("unicast"), meddle, **more)
    playbacks = sorted(network.play()["client"]["playbacks"])
    assert [each.missing for each in playbacks] == [[(140, 147)], []]


@pytest.mark.parametrize("name", builtin_schemes())
def test_without_repair_a_loss_is_a_hole_and_never_a_stall(monkeypatch, tmp_path, name):
    chance = Random(1)

    def meddle(to, port, data):
        playing = network.now > 0.5
        lost = (to, port) == ("proxy", wire.VIDEO_PORT) and playing and chance.random() < 0.1
        return [] if lost else [data]

    more = {"emulation": Emulation(repair=False)}
    arrivals = [1.7 * index for index in range(30)]
    network = FakeNetwork(monkeypatch, tmp_path, arrivals, settled(name), meddle, **more)
    playbacks = network.play()["client"]["playbacks"]
    assert any(each.missing for each in playbacks)
    assert not any(each.stalls for each in playbacks)


def test_a_packet_that_comes_after_its_deadline_is_a_stall(monkeypatch, tmp_path):
    held = []

    def meddle(*packet):
        if chunk_20(*packet):
            budget = network.timing.lead - network.timing.wan.send
            held.append((network.now + budget + 0.1, packet[2]))
            return []
        return [packet[2]]

    def release():
        if held and network.now > held[0][0]:
            network.bound["proxy", wire.VIDEO_PORT].inbox.append((held.pop(0)[1], ""))

    network = FakeNetwork(monkeypatch, tmp_path, [0], DYNAMIC, meddle)
    (playback,) = network.play(release)["client"]["playbacks"]
    assert (playback.missing, playback.stalls) == ([], 1)


@pytest.mark.parametrize("name", builtin_schemes())
def test_video_that_reaches_the_proxy_late_is_still_sent_on(monkeypatch, tmp_path, name):
    held = deque()

    def meddle(to, port, data):
        if (to, port) != ("proxy", wire.VIDEO_PORT) or network.now < 0.5:
            return [data]
        held.append((network.now + network.timing.lead - network.timing.wan.send + 0.1, data))
        return []

    def release():
        while held and network.now > held[0][0]:
            network.bound["proxy", wire.VIDEO_PORT].inbox.append((held.popleft()[1], ""))

    network = FakeNetwork(monkeypatch, tmp_path, ARRIVALS, settled(name), meddle)
    playbacks = network.play(release)["client"]["playbacks"]
    assert [each.missing for each in playbacks] == [[]] * len(ARRIVALS)
    assert any(each.stalls for each in playbacks)


def test_a_request_that_misses_the_lead_is_counted(monkeypatch, tmp_path):
    def meddle(to, port, data):
        silent = to == "proxy" and port == wire.CONTROL_PORT and 0.1 < network.now < 1.5
        return [] if silent else [data]

    scheme = choice("obp", slot=5.0, window=0.0)
    network = FakeNetwork(monkeypatch, tmp_path, [0, 4], scheme, meddle)
    assert network.play()["proxy"]["counts"]["late_messages"] == 1


def test_sequence_numbers_wrap(monkeypatch, tmp_path):
    chance = Random(1)
    catalogue = videos(duration=100.0, bitrate=7.5e6)  # 71,000 packets

    def meddle(to, port, data):
        return [] if port == wire.VIDEO_PORT and chance.random() < 0.001 else [data]

    more = {"catalogue": catalogue, "topology": LOSSY, "emulation": Emulation()}
    assert flaws(FakeNetwork(monkeypatch, tmp_path, [0], DYNAMIC, meddle, **more).play()) == (1, [])


@pytest.mark.parametrize("scheme", [DYNAMIC, SCHEMES[-1]], ids=lambda scheme: scheme.label)
def test_nothing_builds_up(monkeypatch, tmp_path, scheme):
    """A request every 3 s for 400 s, sampled a hundred seconds in and 200 s later."""
    network = FakeNetwork(monkeypatch, tmp_path, list(range(0, 400, 3)), scheme)
    samples = []

    def sample():
        if round(network.now / 0.005) % 50 == 0:
            samples.append((network.open, len(gc.get_objects())))

    network.play(sample)
    (sockets, objects), (later_sockets, later_objects) = (
        map(max, zip(*span, strict=True)) for span in (samples[20:40], samples[60:80])
    )
    assert later_sockets <= sockets + 1
    assert later_objects - objects < 3 * 200 / 3 + 100  # only each viewer's verdict is kept
