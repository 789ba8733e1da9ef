"""What the emulation benchmarks share: a sandbox to call into, and ways to measure processes."""

import importlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from vodbed.domain import wire
from vodbed.domain.plan import Outcome, Plan
from vodbed.emulation.engine import emulate
from vodbed.network import sandbox
from vodbed.network.requirements import in_namespaces, search_path
from vodbed.simulation.planner import make_plan
from vodbed.spec.load import load_document
from vodbed.system.namespaces import call, inside, ip


def sandboxed(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function(private folder, *arguments)` as the first process of a new sandbox."""
    environment = {**os.environ, "PATH": search_path()}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        in_namespaces(sys.executable, __file__), env=environment, **pipes
    ) as child:
        pickle.dump((function.__module__, function.__name__, arguments), child.stdin)
        child.stdin.flush()
        return pickle.load(child.stdout)


def link_to_sink() -> int:
    """Joins this namespace, as the origin, to a new one as proxy 1. Returns a process in that."""
    argv = ["unshare", "--net", "sh", "-c", "echo; exec sleep infinity"]
    sink = subprocess.Popen(argv, stdout=subprocess.PIPE)
    sink.stdout.readline()
    ip(f"link add out type veth peer sink netns {sink.pid}", "link set out up")
    ip(f"address add {wire.ORIGIN_ADDRESS}/15 dev out")
    call("ethtool", "-K", "out", "tx", "off")
    with inside(sink.pid):
        ip(f"address add {wire.proxy_address(0)}/15 dev sink", "link set sink up")
    return sink.pid


def plan_of(document: dict[str, Any], times: Iterable[float] = ()) -> Plan:
    """With `times`, the workload is a request for the one video at each."""
    with tempfile.TemporaryDirectory() as name:
        if times:
            rows = "".join(f"{time},1,1\n" for time in times)
            Path(name, "log.csv").write_text(f"time,proxy,video\n{rows}")
            document = {**document, "workload": {"log": "log.csv"}}
        return make_plan(load_document(document, Path(name), "benchmark").points[0].experiment)


@contextmanager
def results_folders(plan: Plan) -> Iterator[dict[str, Path]]:
    with tempfile.TemporaryDirectory() as name:
        yield {scheme.label: Path(tempfile.mkdtemp(dir=name)) for scheme in plan.schemes}


def play(plan: Plan, progress: Callable[[str, float], None] = lambda *_: None) -> list[Outcome]:
    """Unlike `vodbed run`, this tries even what the estimate would refuse."""
    with results_folders(plan) as folders:
        return list(emulate(plan, folders, progress))


def highest(holds: Callable[[int], bool], start: int) -> int:
    """Doubles, then bisects to 5%. A level counts as held if either of two tries holds."""
    low, high = 0, start
    while holds(high) or holds(high):
        low, high = high, 2 * high
    while high - low > max(1, 0.05 * low):
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) or holds(middle) else (low, middle)
    return low


def descendants(pid: int) -> list[int]:
    found = []
    for task in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            for child in map(int, task.read_text().split()):
                found += [child, *descendants(child)]
    return found


def memory_bytes(pids: Iterable[int]) -> int:
    """Proportional set size: a page that several processes share is split between them."""
    total = 0
    for pid in pids:
        with suppress(OSError, IndexError):
            rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
            total += 1024 * int(rollup.partition("\nPss:")[2].split()[0])
    return total


def processor_seconds(pids: Iterable[int]) -> float:
    threads = (path for pid in pids for path in Path(f"/proc/{pid}/task").glob("*/schedstat"))
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


if __name__ == "__main__":
    module, name, arguments = pickle.load(sys.stdin.buffer)
    answer = getattr(importlib.import_module(module), name)(sandbox.set_up(0), *arguments)
    pickle.dump(answer, sys.stdout.buffer)
    sys.stdout.flush()
    os._exit(0)
