"""What a 1.5 Mbit/s stream costs the origin, against one `ffmpeg -re -c copy` for each stream.

Both send through one veth to a socket that nobody reads, so that only the sender is measured.
Streams per core are the streams that ran, over the share of a core that they took.
"""

import os
import subprocess
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

from figure import Figure
from harness import link_to_sink, memory_bytes, plan_of, processor_seconds, sandboxed

from vodbed.domain import wire
from vodbed.emulation import jobs
from vodbed.emulation.expected_traffic import expect_traffic
from vodbed.emulation.packet_load import packet_load_of
from vodbed.nodes.control_channel import Control
from vodbed.nodes.job import OriginJob
from vodbed.nodes.messages import StreamState
from vodbed.system.children import Children, python
from vodbed.system.namespaces import inside
from vodbed.system.pipe import pack
from vodbed.system.sockets import open_udp
from vodbed.video.library import prepare

OURS, FFMPEGS = 1000, 50
BITRATE = 1_500_000
WINDOW_S = 8
DOCUMENT = {
    "topology": {"proxies": 1},
    "media": {"duration": "60s", "bitrate": f"{BITRATE // 1000}kbit"},
    "schemes": ["unicast"],
}


def cost(pids: list[int], streams: int, sink: int) -> tuple[float, float]:
    """Streams per core and bytes of memory per stream, once every stream is known to flow."""

    def sample() -> tuple[float, float, int]:
        table = Path(f"/proc/{sink}/net/dev").read_text()
        return (
            time.monotonic(),
            processor_seconds(pids),
            int(table.partition("sink:")[2].split()[0]),
        )

    time.sleep(5)
    before = sample()
    time.sleep(WINDOW_S)
    elapsed, busy, sent = (end - start for end, start in zip(sample(), before, strict=True))
    # ffmpeg drops the null packets that pad the file, and so sends somewhat less.
    flowing = sent * 8 / elapsed / BITRATE
    if flowing < 0.7 * streams:
        raise RuntimeError(f"only {flowing:.0f} of {streams} streams were flowing")
    return streams * elapsed / busy, memory_bytes(pids) / streams


def compare(_folder: Path, job: OriginJob) -> list[tuple[float, float]]:
    proxy = wire.proxy_address(0)
    sink = link_to_sink()
    with inside(sink):
        unread = open_udp(wire.VIDEO_PORT)
        control = Control(job, {wire.ORIGIN_ADDRESS: job.timing.wan}, Counter())

    children = Children()
    origin = children.start("the origin", python("vodbed.nodes.main"))
    origin.order("prepare", teams=pack([[(os.getpid(), job)]]))
    children.expect([origin], "prepared", 30)
    origin.order("start", epoch=time.monotonic())
    for number in range(OURS):
        control.send(wire.ORIGIN_ADDRESS, StreamState(number, "fetch", 0, 0, 60, number / OURS))
    control.flush(time.monotonic())
    ours = cost([origin.process.pid], OURS, sink)
    (pong,) = children.ask([origin], "ping", "pong", 30)
    if pong["busy"] != OURS or pong["late_s"] > job.timing.margin:
        raise RuntimeError(f"the origin did not keep up: {pong}")
    origin.kill()

    copy = ["ffmpeg", "-nostdin", "-v", "error", "-re", "-i", str(job.files[0]), "-c", "copy"]
    copy += ["-f", "rtp_mpegts", f"rtp://{proxy}:{wire.VIDEO_PORT}"]
    senders = [subprocess.Popen(copy, stdout=subprocess.DEVNULL).pid for _ in range(FFMPEGS)]
    time.sleep(3)
    with unread:
        return [ours, cost(senders, FFMPEGS, sink)]


def run() -> list[Figure]:
    plan = plan_of(DOCUMENT, [0])
    experiment, (scheme,) = plan.experiment, plan.schemes
    expected_traffic = expect_traffic(plan, scheme)
    timing = jobs.attempt(
        experiment, scheme, packet_load_of(experiment, expected_traffic), 1, 1
    ).timing
    expected_traffic = replace(expected_traffic, sample=None)
    scheme_jobs = jobs.scheme_jobs(
        plan, scheme, expected_traffic, timing, prepare(experiment.videos), Path()
    )
    (streams, memory), (their_streams, their_memory) = sandboxed(compare, scheme_jobs.origin)
    baseline = "an ffmpeg for each stream"
    many, small = streams >= 5 * their_streams, memory <= their_memory / 50
    return [
        Figure("1.5 Mbit/s streams", streams, "per core", baseline, their_streams, "≥ 5×", many),
        Figure(
            "Memory", memory / 1e3, "kB a stream", baseline, their_memory / 1e3, "≤ 0.02×", small
        ),
    ]
