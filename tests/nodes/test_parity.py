"""Parity in the real nodes, on a virtual clock, and against GStreamer's decoder."""

import subprocess
from random import Random

import pytest
from helpers.builders import choice, star, videos
from helpers.fake_wire import FakeNetwork

from vodbed.domain import wire
from vodbed.domain.experiment import Emulation, Player
from vodbed.domain.fec import Fec
from vodbed.domain.records import Route, Stream
from vodbed.domain.topology import Channel
from vodbed.models.parity import parity_packets, residual_loss
from vodbed.nodes import nack
from vodbed.nodes.flow import Flow
from vodbed.nodes.parity import ParityDecoder, ParityEncoder

FEC = Fec(10, 5)
VIDEO = videos(duration=14.0, bitrate=100_000.0)  # 133 chunks: two matrices, 3 rows and 3 chunks
UNICAST = choice("unicast")
LOSSY = star(1, Channel(loss=0.1))


class Wan:
    """Drops the first sending of some chunks, and parity by port and first chunk."""

    def __init__(self, chunks=(), parity=()):
        self.chunks, self.parity = set(chunks), set(parity)
        self.sent, self.asked = [], []

    def __call__(self, to, port, data):
        if (to, port) == ("origin", wire.NACK_PORT):
            self.asked += nack.decode(data)[1]
        if to != "proxy" or port == wire.CONTROL_PORT:
            return [data]
        self.sent.append((port, data))
        if port in wire.PARITY_PORTS:
            return [] if (port, int.from_bytes(data[12:14])) in self.parity else [data]
        chunk = int.from_bytes(data[2:4])
        lost = chunk in self.chunks
        self.chunks.discard(chunk)
        return [] if lost else [data]


@pytest.fixture
def play(monkeypatch, tmp_path):
    def play(wan, arrivals=(0,), scheme=UNICAST, repair=True, topology=LOSSY, catalogue=VIDEO):
        more = {"emulation": Emulation(repair=repair, fec=FEC), "topology": topology}
        network = FakeNetwork(
            monkeypatch, tmp_path, arrivals, scheme, wan, catalogue=catalogue, **more
        )
        reports = network.play()
        assert not any(each["busy"] or each["counts"]["late_messages"] for each in reports.values())
        playbacks = reports["client"]["playbacks"]
        assert len(playbacks) == len(arrivals)
        assert not any(each.stalls or each.corrupt_ts_packets for each in playbacks)
        return [span for each in playbacks for span in each.missing]

    return play


@pytest.mark.parametrize("repair", [False, True])
@pytest.mark.parametrize(
    "lost",
    [[0], [132], range(45, 55), range(123, 133), [0, 1, 11, 12, 22]],
    ids=["first", "last", "burst", "final burst", "staircase"],
)
def test_parity_mends_in_time_and_nothing_is_asked_for(play, lost, repair):
    wan = Wan(lost)
    assert play(wan, repair=repair) == []
    assert (wan.chunks, wan.asked) == (set(), [])


def test_only_what_parity_cannot_mend_is_lost_or_asked_for(play):
    rectangle = [0, 1, 10, 11]
    assert play(Wan([*rectangle, 25]), repair=False) == [(0, 14), (70, 84)]
    wan = Wan([*rectangle, 25])
    assert play(wan) == []
    assert wan.asked == rectangle


@pytest.mark.parametrize("topology", [LOSSY, star(1)], ids=["lossy", "lossless"])
def test_a_nack_does_not_wait_for_ever_for_lost_parity(play, topology):
    wan = Wan([0, 132], [(port, first) for port in wire.PARITY_PORTS for first in range(133)])
    assert play(wan, topology=topology) == []
    assert wan.asked == [0, 132]


def test_the_lead_allows_for_a_matrix_that_lasts_longer_than_the_margin(play):
    slow = videos(duration=60.0, bitrate=10_000.0)
    assert play(Wan([0, 1]), repair=False, catalogue=slow) == []


def test_parity_that_overtakes_its_video_asks_for_nothing(play):
    wan, held = Wan([20, 21]), []

    def meddle(to, port, data):
        if (to, port, data[2:4]) == ("proxy", wire.VIDEO_PORT, (30).to_bytes(2)):
            held.append(data)
            return []
        if (to, port, data[2:4]) == ("proxy", wire.VIDEO_PORT, (50).to_bytes(2)):
            return [*held, data]
        return wan(to, port, data)

    assert play(meddle, topology=star(1, Channel(loss=0.1, delay=0.02, jitter=0.02))) == []
    assert wan.asked == []


@pytest.mark.parametrize("name", ["upatch", "mmpatch-baseline", "mmpatch-dynamic"])
def test_patches_and_multicasts_survive_loss_copies_and_junk(play, name):
    chance = Random(name)

    def meddle(to, port, data):
        if to != "proxy" or port == wire.CONTROL_PORT:
            return [data]
        return [data[:-1], b"", *[data] * chance.choices([0, 1, 2], [0.1, 0.85, 0.05])[0]]

    scheme = choice(name, prefix=1.03, threshold=8.0)
    assert play(meddle, [0, 1.2, 3.9, 7.7, 9], scheme) == []


def test_parity_alone_leaves_the_loss_that_the_closed_form_gives(play):
    chance, catalogue = Random(1), videos(duration=20.0, bitrate=4e6)

    def meddle(to, port, data):
        return [data] * (to != "proxy" or port == wire.CONTROL_PORT or chance.random() > 0.2)

    lost = sum(end - start for start, end in play(meddle, repair=False, catalogue=catalogue))
    assert lost / catalogue[0].ts_packets == pytest.approx(residual_loss(FEC, 0.2), rel=0.2)


@pytest.mark.parametrize(("prefix", "held_up"), [(2.0, False), (0.0, True)])
def test_in_live_timing_a_prefix_hides_the_wait_for_parity(monkeypatch, tmp_path, prefix, held_up):
    catalogue = videos(duration=4.0, bitrate=400_000.0)  # a matrix lasts 1.3 s
    first = catalogue[0].ts_packet_at(prefix) // 7
    wan, scheme = Wan([first, first + 1]), choice("upatch", prefix=prefix, threshold=0.0)
    more = {"emulation": Emulation(timing="live", fec=FEC), "player": Player(0.2)}
    network = FakeNetwork(monkeypatch, tmp_path, [0], scheme, wan, catalogue=catalogue, **more)
    (playback,) = network.play()["client"]["playbacks"]
    assert (wan.chunks, wan.asked, playback.missing) == (set(), [], [])
    assert (playback.start_delay + playback.stall_s > 1) == held_up


def flow_of(start, end):
    return Flow(Stream(1, 0, Route.FETCH, 0, start, end, 0.0), VIDEO[0], 1)


def encoded(flow, data):
    encoder = ParityEncoder(FEC, flow, memoryview(data))
    flow.next_chunk = flow.end_chunk
    return [datagram for datagram, _ in encoder.due(ended=True)]


def payloads(flow, data):
    spans = {chunk: flow.ts_packets(chunk, chunk + 1) for chunk in flow.chunks}
    return {chunk: data[start * 188 : end * 188] for chunk, (start, end) in spans.items()}


def rebuilt(flow, received, parity):
    decoder = ParityDecoder(FEC, flow)
    decoder.payloads = received
    for datagram in parity:
        decoder.add(datagram)
    return dict(decoder.rebuild())


@pytest.mark.parametrize("end", [1.04, 1.1, 2.0, 6.3, 6.5, 13.0])
def test_any_one_packet_of_a_stream_of_any_length_is_rebuilt(end):
    data, flow = Random(1).randbytes(VIDEO[0].ts_packets * 188), flow_of(1.02, end)
    parity, whole = encoded(flow, data), payloads(flow, data)
    edges = flow.first_ts_packet, flow.end_ts_packet
    assert len(parity) == parity_packets(FEC, *edges, *edges)
    for lost in whole:
        received = {chunk: each for chunk, each in whole.items() if chunk != lost}
        assert rebuilt(flow, received, parity) == {lost: whole[lost]}


def test_nothing_wrong_is_rebuilt_when_the_two_ends_disagree_on_a_cut():
    data, cut = Random(1).randbytes(VIDEO[0].ts_packets * 188), flow_of(0, 1.0)
    received = payloads(cut, data)
    del received[3]
    assert rebuilt(cut, received, encoded(flow_of(0, 2.0), data)) == {}


def test_a_stock_gstreamer_decoder_recovers_the_video(play, tmp_path):
    """The stream starts and ends with part packets, and ends part-way through a row."""
    wan = Wan()
    catalogue = videos(duration=15.0, bitrate=100_000.0)
    play(wan, scheme=choice("upatch", prefix=1.02, threshold=0.0), catalogue=catalogue)
    ssrc = wan.sent[-1][1][8:12]  # which leaves out the preload
    sent = [(port, data) for port, data in wan.sent if data[8:12] == ssrc]
    video = {int.from_bytes(data[2:4]): data for port, data in sent if port == wire.VIDEO_PORT}
    first, last = min(video), max(video)
    assert max(len(video[first]), len(video[last])) < wire.PACKET_BYTES
    staircase, burst = [0, 1, 11, 12, 22], range(63, 73)
    lost = {*(first + step for step in [*staircase, *burst]), last - 15, last - 1, last}

    kept = [
        data
        for port, data in sent
        if port != wire.VIDEO_PORT or int.from_bytes(data[2:4]) not in lost
    ]
    recovered = gstreamer_decodes(kept, tmp_path)

    # Up to the SSRC, which the decoder leaves at 0, the headers are recovered too.
    assert {chunk: data[:8] for chunk, data in recovered.items()} == {
        chunk: data[:8] for chunk, data in video.items()
    }
    original = (tmp_path / "0.ts").read_bytes()[catalogue[0].ts_packet_at(1.02) * 188 :]
    assert b"".join(recovered[chunk][12:] for chunk in sorted(recovered)) == original


def gstreamer_decodes(packets, folder):
    """Packets by sequence number. One file (RFC 4571) keeps them in the order of the wire.

    The decoder forgets packets by their times of arrival, which `identity` gives them.
    """
    (folder / "in").write_bytes(b"".join(len(data).to_bytes(2) + data for data in packets))
    pipeline = """
        filesrc location=in ! application/x-rtp-stream ! rtpstreamdepay
        ! identity datarate=1000000 ! rtpptdemux name=by_type
        rtpst2022-1-fecdec name=decoder ! rtpstreampay ! filesink location=out
        by_type.src_33 ! decoder.sink
        by_type.src_96 ! decoder.fec_0
    """
    subprocess.run(["gst-launch-1.0", "-q", *pipeline.split()], cwd=folder, check=True, timeout=60)
    decoded = {}
    with (folder / "out").open("rb") as file:
        while data := file.read(int.from_bytes(file.read(2))):
            decoded[int.from_bytes(data[2:4])] = data
    return decoded
