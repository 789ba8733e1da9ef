"""Whether the most requests that vodbed accepts can be simulated, stored and drawn in 6 GB."""

from figure import Figure
from simulation import SCHEMES, simulated
from versions import THIS_TREE

from vodbed.workload.requests import MAX_REQUESTS

_ALLOWED_MB = 6000
_PER_MINUTE = 100 * 50  # at all proxies


def run() -> list[Figure]:
    figures = []
    for scheme in SCHEMES:
        # A minute less, so that rounding cannot take it past the limit.
        used = simulated(THIS_TREE, scheme, MAX_REQUESTS // _PER_MINUTE - 1)
        name = f"Simulating {MAX_REQUESTS:,} requests, {scheme}, in {used.seconds:.0f} s"
        met = used.megabytes < _ALLOWED_MB
        figures.append(Figure(name, used.megabytes, "MB", "allowed", _ALLOWED_MB, "< 1×", met))
    return figures
