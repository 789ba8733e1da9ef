"""Runs on both sides of the machine's limit, some beside CPU hogs. Is any valid and wrong?

Wrong is judged here, apart from the run's own verdict: `origin_s` more than 0.5% from the
simulator's, `wan_s` or `client_s` more than 2%, or a viewer damaged or stalled.
"""

import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from itertools import product
from pathlib import Path

from figure import Figure
from harness import plan_of, play

from vodbed.domain.errors import RunError

RATES_PER_MINUTE = (10, 20, 35, 50, 65, 100)
HOGS = (0, 2, 6)
SPIN = "import time\nend = time.monotonic() + 6\nwhile time.monotonic() < end: pass"
SCHEMES = [
    {"scheme": "unicast"},
    {"scheme": "mmpatch-dynamic", "prefix": "2s", "threshold": "20s"},
]
TOLERANCES = {"origin_s": 0.005, "wan_s": 0.02, "client_s": 0.02}
PRIORITY = -10  # the same as the run's, or they would hardly get in its way


@contextmanager
def hogs(count: int) -> Iterator[None]:
    spin = [sys.executable, "-c", SPIN]
    spinners = [subprocess.Popen(spin, start_new_session=True) for _ in range(count)]
    try:
        for spinner in spinners:
            with suppress(OSError):
                Path(f"/proc/{spinner.pid}/autogroup").write_text(str(PRIORITY))
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def is_right(row: dict) -> bool:
    close = all(abs(row[key] / row[f"expected_{key}"] - 1) <= by for key, by in TOLERANCES.items())
    return close and row["intact"] == row["requests"] and not row["stalls"]


def trial(rate: int, hog_count: int, scheme: dict, seed: int) -> str:
    document = {
        "seed": seed,
        "speedup": 20,
        "topology": "star",
        "media": {"videos": 2, "duration": "40s", "bitrate": "200kbit"},
        "workload": {"rate": f"{rate}/min", "duration": "40s"},
        "schemes": [scheme],
    }
    plan = plan_of(document)
    try:
        with ExitStack() as stack:
            start_hogs = cache(lambda: stack.enter_context(hogs(hog_count)))
            (outcome,) = play(plan, lambda what, _: what == scheme["scheme"] and start_hogs())
    except RunError as error:
        verdict, cause = "failed", str(error)
    else:
        right = "right" if is_right(outcome.summary) else "wrong"
        verdict = f"{'invalid' if outcome.faults else 'valid'} and {right}"
        cause = outcome.faults[0].cause if outcome.faults else ""
    print(f"  {scheme['scheme']}, {rate}/min, {hog_count} hogs: {verdict}. {cause}", flush=True)
    return verdict


def run() -> list[Figure]:
    cases = enumerate(product(RATES_PER_MINUTE, HOGS, SCHEMES), 1)
    verdicts = Counter(trial(*case, seed) for seed, case in cases)
    print("  " + ", ".join(f"{count} {verdict}" for verdict, count in sorted(verdicts.items())))
    wrong, both_sides = (
        verdicts["valid and wrong"],
        0 < verdicts["valid and right"] < verdicts.total(),
    )
    name = "Runs that were valid and wrong"
    return [Figure(name, wrong, "", "runs", verdicts.total(), "none", both_sides and not wrong)]
