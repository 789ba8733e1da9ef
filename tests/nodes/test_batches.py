"""Packets that are sent, read, kept and owed many at a time."""

from itertools import pairwise
from random import Random

import pytest
from helpers.builders import choice, star, videos
from helpers.fake_wire import FakeNetwork

from vodbed.domain import wire
from vodbed.domain.experiment import Emulation
from vodbed.domain.topology import Burst, Channel
from vodbed.domain.video import Video
from vodbed.nodes.blocks import Blocks
from vodbed.nodes.ranges import Ranges
from vodbed.nodes.sender import Sender

UNICAST = choice("unicast")
DYNAMIC = choice("mmpatch-dynamic", prefix=1.0, threshold=4.0)
FAST = videos(duration=10.0, bitrate=400_000.0)


@pytest.mark.parametrize(
    "video",
    [Video(0, "", 46_000.0, 333_333.0), Video(0, "", 16.0, 3e6, scene_bitrates=(2e6, 4e6))],
    ids=["constant", "variable"],
)
def test_time_stamps_made_together_equal_those_made_one_by_one(video):
    last = video.ts_packets // 7
    for chunks in (range(0), range(3), range(60, 64), range(63, 200), range(last - 70, last)):
        assert wire.timestamps(video, chunks) == [wire.timestamp(video, 7 * n) for n in chunks]


def test_blocks_give_back_what_was_written_a_packet_at_a_time():
    chance, blocks = Random(1), Blocks()
    data = memoryview(chance.randbytes(1000 * 188))
    cuts = [0, *sorted(chance.sample(range(1, 1000), 12)), 1000]
    for first, end in chance.sample(list(pairwise(cuts)), 13):
        blocks.write(first, data[first * 188 : end * 188])
    payloads = blocks.payloads(110, 450)
    assert [len(each) // 188 for each in payloads] == [2, *[7] * 48, 2]
    assert b"".join(payloads) == data[110 * 188 : 450 * 188]

    blocks.free(0, 300, kept=Ranges([(5, 6), (300, 1000)]))
    assert blocks.payloads(5, 6) + blocks.payloads(300, 301) == [
        data[at * 188 : (at + 1) * 188] for at in (5, 300)
    ]
    with pytest.raises(KeyError):
        blocks.payloads(150, 151)


def test_one_corrupt_packet_in_a_run_spoils_only_itself(monkeypatch, tmp_path):
    def meddle(to, port, data):
        spoil = (to, port) == ("client", wire.VIDEO_PORT) and data[2:4] == (50).to_bytes(2)
        return [data[:-1] + bytes([data[-1] ^ 1]) if spoil else data]

    network = FakeNetwork(monkeypatch, tmp_path, [0], UNICAST, meddle, catalogue=FAST)
    (playback,) = network.play()["client"]["playbacks"]
    assert (playback.missing, playback.corrupt_ts_packets) == ([(350, 357)], 7)


def test_a_supply_that_is_on_time_looks_at_no_waiting_stream(monkeypatch, tmp_path):
    """So the work grows with the losses, and not with losses times streams."""
    chance, lost, looks = Random(1), [], []
    send_owed = Sender._send_owed
    monkeypatch.setattr(Sender, "_send_owed", lambda *given: looks.append(send_owed(*given)))

    def meddle(to, port, data):
        if (to, port) == ("proxy", wire.VIDEO_PORT) and chance.random() < 0.1:
            lost.append(data)
            return []
        return [data]

    arrivals, unrepaired = [n / 10 for n in range(40)], Emulation(repair=False)
    FakeNetwork(monkeypatch, tmp_path, arrivals, UNICAST, meddle, emulation=unrepaired).play()
    assert 0 < len(looks) <= len(lost)


def crowd(monkeypatch, tmp_path, viewers, meddle=None, scheme=UNICAST, **more):
    arrivals = [n / viewers for n in range(viewers)]
    return FakeNetwork(monkeypatch, tmp_path, arrivals, scheme, meddle, **more)


@pytest.mark.parametrize(
    ("viewers", "wan", "batch"),
    [
        (200, Channel(), 0.04),
        (500, Channel(loss=0.01), 0.1),
        (2000, Channel(), 0.2),
        (500, Channel(bandwidth=1e10), 0.04),
        (500, Channel(burst=Burst(0.01, 0.5)), 0.04),
    ],
)
def test_many_streams_gather_for_longer_unless_a_link_would_mind(
    monkeypatch, tmp_path, viewers, wan, batch
):
    timing = crowd(monkeypatch, tmp_path, viewers, topology=star(1, wan)).timing
    assert timing.batch == pytest.approx(batch)
    assert timing.lan.send - timing.wan.send > batch + timing.margin


def test_a_multicast_sent_in_batches_reaches_its_viewers_whole(monkeypatch, tmp_path):
    monkeypatch.setattr("vodbed.emulation.gathering.group_batch", lambda *_: 0.04)
    sent_at = {}

    def meddle(to, port, data):
        if (to, port) == ("proxy", wire.VIDEO_PORT) and network.nodes["origin"].epoch < 1e9:
            sent_at[int.from_bytes(data[2:4])] = network.now
        return [data]

    network = FakeNetwork(monkeypatch, tmp_path, [0], DYNAMIC, meddle)
    (playback,) = network.play()["client"]["playbacks"]
    assert (playback.missing, playback.stalls) == ([], 0)
    size = network.timing.group_chunks(videos(bitrate=100_000.0)[0])
    assert size == 7
    assert len(set(sent_at.values())) == len({chunk // size for chunk in sent_at})


def test_a_packet_that_takes_long_to_gather_is_not_evicted_meanwhile(monkeypatch, tmp_path):
    """At 4 kbit/s a packet holds 2.6 s of video: 130 ms here, against a margin of 10."""
    slow = {"catalogue": videos(duration=60.0, bitrate=4000.0)}
    hurried = Emulation(repair=False, margin=0.01)
    network = FakeNetwork(monkeypatch, tmp_path, [0], UNICAST, emulation=hurried, **slow)
    (playback,) = network.play()["client"]["playbacks"]
    assert (playback.missing, playback.stalls) == ([], 0)
