"""Runs on both sides of the machine's limit, some beside CPU hogs. Is any valid and wrong?

Wrong is judged here, apart from the run's own verdict: `origin_s` more than 0.5% from the
simulator's, `wan_s` or `client_s` more than 2%, or a viewer damaged or stalled. Live runs also have
their processes paused, and are wrong too if a start-up delay is over 50 ms from an undisturbed one.

`python benchmarks/overload.py` makes only the live runs, which take three minutes.
"""

import os
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from itertools import product
from pathlib import Path

from figure import Figure
from harness import descendants, plan_of, play, results_folders

from vodbed.domain.errors import RunError
from vodbed.domain.plan import Outcome
from vodbed.emulation.engine import emulate

RATES_PER_MINUTE = (10, 20, 35, 50, 65, 100)
HOGS = (0, 2, 6)
SPIN = "import time\nend = time.monotonic() + 6\nwhile time.monotonic() < end: pass"
SCHEMES = [
    {"scheme": "unicast"},
    {"scheme": "mmpatch-dynamic", "prefix": "2s", "threshold": "20s"},
]
TOLERANCES = {"origin_s": 0.005, "wan_s": 0.02, "client_s": 0.02}
PRIORITY = -10  # the same as the run's, or they would hardly get in its way

# The prefix is about 30 ms longer than it must be, so that a short pause can stall a viewer.
LIVE_SCHEMES = [{"scheme": "unicast"}, {"scheme": "unicast", "prefix": "230ms"}]
LIVE_REQUESTS = [round(0.2 + 0.11 * n, 2) for n in range(10)]
START_TOLERANCE_S = 0.05  # the margin, and two ticks of the nodes
ROLES = ("main client", "main proxy", "ovs-vswitchd", "links.relay", "main origin", "control.main")
# A number of hogs, and the pauses to make one after another.
DISTURBANCES = {
    "2 hogs": (2, []),
    "6 hogs": (6, []),
    **{f"{role} paused for 150 ms": (0, [(role, 0.15)]) for role in ROLES},
    **{f"{role} paused 12 times for 25 ms": (2, [(role, 0.025)] * 12) for role in ROLES[:5]},
    "the origin paused for 15 ms": (0, [("main origin", 0.015)]),
    "the proxy paused for 30 ms": (0, [("main proxy", 0.03)]),
    "the switch paused for 30 ms": (0, [("ovs-vswitchd", 0.03)]),
    "each in turn paused for 25 ms": (0, [(role, 0.025) for role in ROLES * 3]),
    "each in turn paused for 10 ms": (2, [(role, 0.01) for role in ROLES * 8]),
}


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


def judged(outcome: Outcome, right: bool) -> tuple[str, str]:
    verdict = f"{'invalid' if outcome.faults else 'valid'} and {'right' if right else 'wrong'}"
    return verdict, outcome.faults[0].cause if outcome.faults else ""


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
        verdict, cause = judged(outcome, is_right(outcome.summary))
    print(f"  {scheme['scheme']}, {rate}/min, {hog_count} hogs: {verdict}. {cause}", flush=True)
    return verdict


def disturb(hog_count: int, pauses: list[tuple[str, float]]) -> None:
    commands = {pid: Path(f"/proc/{pid}/cmdline").read_text() for pid in descendants(os.getpid())}
    with hogs(hog_count):
        with suppress(PermissionError):  # or this thread's own waits would lengthen the pauses
            os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(3))
        time.sleep(0.6)
        for role, length in pauses:
            (pid,) = (pid for pid, line in commands.items() if role in line.replace("\0", " "))
            os.kill(pid, signal.SIGSTOP)
            time.sleep(length)
            os.kill(pid, signal.SIGCONT)
            time.sleep(0.002)
        time.sleep(1)


def live_trials() -> Iterator[str]:
    """All on one network. Each scheme is first run twice undisturbed, to compare with."""
    cases = {
        f"{scheme.get('prefix', 'no')} prefix, {name}": (index, DISTURBANCES.get(name))
        for name in ("undisturbed", "undisturbed again", *DISTURBANCES)
        for index, scheme in enumerate(LIVE_SCHEMES)
    }
    document = {
        "speedup": 1,  # a fixed speedup, so that no attempt is thrown away
        "network": {"timing": "live"},
        "player": {"buffer": "200ms"},
        "topology": {"proxies": 1, "wan": {"delay": "195ms"}},
        "media": {"videos": 1, "duration": "1s", "bitrate": "500kbit"},
        "schemes": [{**LIVE_SCHEMES[index], "label": key} for key, (index, _) in cases.items()],
    }
    plan = plan_of(document, LIVE_REQUESTS)
    undisturbed, disturbing = {}, {}
    with results_folders(plan) as folders, ThreadPoolExecutor(1) as pool:

        def progress(label: str, _done: float) -> None:
            playing = label in cases and (folders[label] / "origin.pcap").exists()
            if playing and cases[label][1] and label not in disturbing:
                disturbing[label] = pool.submit(disturb, *cases[label][1])

        for outcome in emulate(plan, folders, progress):
            index, disturbance = cases[outcome.label]
            delays = outcome.tables["viewers"]["start_delay_s"]
            if not disturbance:
                if not outcome.faults:
                    undisturbed[index] = delays.median()
                continue
            disturbing[outcome.label].result()
            if index not in undisturbed:
                raise RunError("no undisturbed live run was valid: stop other work on the machine")
            off = (delays - undisturbed[index]).abs().max()
            verdict, cause = judged(outcome, is_right(outcome.summary) and off <= START_TOLERANCE_S)
            seen = f"start-up off by {off * 1e3:.0f} ms, {outcome.summary['stalls']} stalls"
            print(f"  live, {outcome.label}: {verdict} ({seen}). {cause}", flush=True)
            yield verdict


def run() -> list[Figure]:
    cases = enumerate(product(RATES_PER_MINUTE, HOGS, SCHEMES), 1)
    scheduled = Counter(trial(*case, seed) for seed, case in cases)
    return [figure_of("Runs", scheduled), figure_of("Live runs", Counter(live_trials()))]


def figure_of(what: str, verdicts: Counter[str]) -> Figure:
    print("  " + ", ".join(f"{count} {verdict}" for verdict, count in sorted(verdicts.items())))
    wrong, both_sides = (
        verdicts["valid and wrong"],
        0 < verdicts["valid and right"] < verdicts.total(),
    )
    name = f"{what} that were valid and wrong"
    return Figure(name, wrong, "", "runs", verdicts.total(), "none", both_sides and not wrong)


if __name__ == "__main__":
    raise SystemExit(not figure_of("Live runs", Counter(live_trials())).met)
