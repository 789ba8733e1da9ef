"""The highest valid rate of verified video, against iperf through socat on the same network."""

import subprocess
import time
from pathlib import Path

from figure import Figure
from harness import highest, plan_of, play, sandboxed

from vodbed.domain import wire
from vodbed.domain.experiment import Emulation
from vodbed.domain.topology import Topology
from vodbed.network.network import Network
from vodbed.network.shaping import PacketRates
from vodbed.system.children import Children
from vodbed.system.namespaces import inside

SECONDS = 6
BITRATE, SPEEDUP = 1_500_000, 10
VIEWER_PPS = BITRATE * SPEEDUP / 8 / wire.CHUNK_BYTES
DOCUMENT = {
    "speedup": SPEEDUP,
    "topology": {"proxies": 1},
    "media": {"duration": f"{SECONDS * SPEEDUP}s", "bitrate": f"{BITRATE // 1000}kbit"},
    "schemes": ["unicast"],
}
BUFFER_BYTES = 4 << 20


def ours_holds(viewers: int) -> bool:
    (outcome,) = play(plan_of(DOCUMENT, [number / 100 for number in range(viewers)]))
    return not outcome.faults and outcome.summary["intact"] == viewers


def baseline(folder: Path, topology: Topology) -> int:
    network = Network(Children(), folder, topology, Emulation(), PacketRates())
    network.start(seed=1, lossy=False)
    relay = [
        "socat",
        "-u",
        f"UDP4-RECV:5201,rcvbuf={BUFFER_BYTES}",
        f"UDP4-SENDTO:{wire.LAN_CLIENT_ADDRESS}:5201",
    ]
    common = ["iperf", "-u", "-p", "5201", "-l", str(wire.PACKET_BYTES), "-w", str(BUFFER_BYTES)]
    for host, argv in (("p1", relay), ("c1", [*common, "-s"])):
        with inside(network.pid(host)):
            subprocess.Popen(argv, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    time.sleep(0.5)

    def totals() -> tuple[int, int]:
        sent, received = map(network.udp_counters, ("origin", "c1"))
        return sent["OutDatagrams"], received["InDatagrams"]

    def holds(viewers: int) -> bool:
        rate = round(viewers * VIEWER_PPS)
        send = [*common, "-c", wire.proxy_address(0), "-b", f"{rate}pps", "-t", str(SECONDS)]
        before = totals()
        with inside(network.pid("origin")):
            subprocess.run([*send, "--no-udp-fin"], capture_output=True, check=True)
        time.sleep(0.5)
        sent, received = (after - first for after, first in zip(totals(), before, strict=True))
        return received == sent > 0.98 * rate * SECONDS

    return highest(holds, 32)


def run() -> list[Figure]:
    plain = sandboxed(baseline, plan_of(DOCUMENT, [0]).experiment.topology) * VIEWER_PPS
    ours = highest(ours_holds, 32) * VIEWER_PPS
    name = "Highest valid rate of verified video"
    met = ours >= 0.7 * plain
    return [Figure(name, ours, "packets/s", "iperf through socat", plain, "≥ 0.7×", met)]
