"""Shapes what leaves by each interface with the kernel's netem, and reads every setting back.

Bandwidth is a token bucket and a queue below netem, whose own limit also counts the packets that
are merely being delayed. However many interfaces change together, one `tc` process changes them.
"""

from __future__ import annotations

import json
import math
import subprocess
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from random import Random
from typing import Any, NamedTuple

from vodbed.domain.errors import RunError
from vodbed.domain.topology import Channel

_REMEDY = "Set network.links to `userspace` to emulate links without netem."
_FRAME_BYTES = 1600
_BUCKET_S = 0.001  # lets the rate hold although timers fire late
_UNLIMITED_BPS = 30e9
_LEAST_LIMIT = 100_000  # packets; a limit costs nothing until it is used
_THROWAWAY = ("unshare", "--net")
_SHOW = "qdisc show"

Settings = dict[str, float]
Disciplines = dict[str, dict[str, Any]]  # what tc shows of one interface, by kind


class Drops(NamedTuple):
    lost: int  # by netem. On a link that was never given any loss, nobody asked for these.
    queue_dropped: int


class _TcError(RunError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}. {_REMEDY}")
        self.cause = cause


def available() -> bool:
    return refusal([Channel(delay=0.001, bandwidth=1e6)], 0) is None


def refusal(channels: Iterable[Channel], packet_rate: float) -> str | None:
    """Why netem cannot hold one of these, or None. Each is tried in a throwaway namespace."""
    distinct = list(dict.fromkeys(channels))
    if any(channel.trace for channel in distinct):
        return "netem cannot replay a trace"
    wanted = [_settings(channel, packet_rate, bool(channel.bandwidth)) for channel in distinct]
    try:
        shown = _tc(_THROWAWAY, [line for each in wanted for line in (*_lines("lo", each), _SHOW)])
    except _TcError as error:
        return error.cause
    for settings, found in zip(wanted, shown, strict=True):
        if difference := _difference(settings, found["lo"]):
            return f"netem cannot hold these settings: it set {difference}"
    return None


def takes_seed() -> bool:
    """An old tc refuses a seed, and an old kernel ignores it."""
    try:
        (shown,) = _tc(_THROWAWAY, ["qdisc add dev lo root netem seed 1", _SHOW])
    except _TcError:
        return False
    return shown["lo"]["netem"]["options"].get("seed") == 1


class Netem:
    def __init__(self, packet_rate: float, prefix: Sequence[str] = ()) -> None:
        """`prefix` is a command that runs tc, for example in another namespace."""
        self._packet_rate = packet_rate
        self._prefix = prefix
        self._settings: dict[str, Settings] = {}
        self._seeds: dict[str, Random] = {}

    def change(self, channels: Mapping[str, Channel], blocked: Collection[str] = ()) -> None:
        """Nothing more leaves the `blocked` interfaces until they are flushed."""
        # A queue with no room takes effect at once. Removing netem waits for every processor.
        lines = [f"qdisc replace dev {name} parent 1:1 handle 9: pfifo limit 0" for name in blocked]
        for name, channel in channels.items():
            before = self._settings.get(name, {})
            # A bucket stays once it is there, since removing it would lose its packets and counts.
            shaped = bool(channel.bandwidth) or "bandwidth" in before
            self._settings[name] = _settings(channel, self._packet_rate, shaped)
            if self._settings[name] != before and name not in blocked:
                lines += self._lines(name)
        _tc(self._prefix, lines)

    def flush(self, interfaces: Collection[str]) -> None:
        """Lose the frames that they hold, and their counts, and let new frames pass."""
        lines = ((f"qdisc delete dev {name} root", *self._lines(name)) for name in interfaces)
        _tc(self._prefix, [line for each in lines for line in each])

    def seed(self, seed: int) -> None:
        """Start each interface's random draws afresh. Call only if netem `takes_seed`."""
        self._seeds = {name: Random(f"{seed}/{name}") for name in self._settings}
        _tc(self._prefix, [line for name in self._settings for line in self._lines(name)])

    def check(self) -> None:
        """Raises RunError if the kernel does not hold what was set."""
        (shown,) = _tc(self._prefix, [_SHOW])
        for name, settings in self._settings.items():
            if difference := _difference(settings, shown[name]):
                raise _TcError(f"on {name}, the kernel set {difference}")

    def drops(self) -> dict[str, Drops]:
        """Each interface's counts, since it was first set or last flushed."""
        (shown,) = _tc(self._prefix, [_SHOW])
        counts = {}
        for name in self._settings:
            found = shown[name]
            if "netem" not in found:
                raise RunError(f"netem is no longer on {name}, so its drops are unknown")
            queue_dropped = found["pfifo"]["drops"] if "pfifo" in found else 0
            counts[name] = Drops(found["netem"]["drops"] - queue_dropped, queue_dropped)
        return counts

    def _lines(self, name: str) -> list[str]:
        # Every change seeds netem again. With one seed, the same losses would follow each event.
        seed = self._seeds[name].getrandbits(63) if self._seeds else None
        return _lines(name, self._settings[name], seed)


def _settings(channel: Channel, packet_rate: float, shaped: bool) -> Settings:
    burst = channel.burst
    in_flight = packet_rate * (channel.delay + channel.jitter)
    settings = {
        "limit": min(max(_LEAST_LIMIT, math.ceil(10 * in_flight)), 2**31 - 1),
        # Without a delay, a full queue would hold the sender's socket back rather than drop.
        "delay": max(channel.delay, 2e-6) if shaped else channel.delay,
        "jitter": channel.jitter,
        "loss": channel.loss,
        "to_bad": burst.to_bad if burst else 0,
        "to_good": burst.to_good if burst else 0,
        "loss_bad": burst.loss_bad if burst else 0,
        "loss_good": burst.loss_good if burst else 0,
    }
    if shaped:
        settings["bandwidth"] = 8 * round((channel.bandwidth or _UNLIMITED_BPS) / 8)
        settings["queue"] = channel.queue if channel.bandwidth else settings["limit"]
    return settings


def _lines(interface: str, settings: Settings, seed: int | None = None) -> list[str]:
    delay, jitter = (f"{round(settings[name] * 1e6)}us" for name in ("delay", "jitter"))
    bursty = settings["to_bad"] or settings["to_good"]
    chances = ("to_bad", "to_good", "loss_bad", "loss_good") if bursty else ("loss",)
    loss = " ".join(f"{settings[name] * 100:.10f}%" for name in chances)
    model = "gemodel" if bursty else "random"
    netem = f"netem limit {settings['limit']} delay {delay} {jitter} loss {model} {loss}"
    lines = [f"root handle 1: {netem}" + ("" if seed is None else f" seed {seed}")]
    if "bandwidth" in settings:
        rate, queue = settings["bandwidth"], settings["queue"]
        bucket = _FRAME_BYTES + round(rate / 8 * _BUCKET_S)
        lines.append(f"parent 1:1 handle 2: tbf rate {rate}bit burst {bucket} limit {queue}")
        lines.append(f"parent 2:1 handle 3: pfifo limit {queue}")
    return [f"qdisc replace dev {interface} {line}" for line in lines]


def _difference(settings: Settings, disciplines: Disciplines) -> str | None:
    found = _read_back(disciplines)
    for name, value in settings.items():
        timed = name in ("delay", "jitter")
        slack, unit = (2e-6, " s") if timed else (1e-9, "")  # tc's resolution
        if not math.isclose(found[name], value, rel_tol=1e-4, abs_tol=slack):
            return f"{name} to {found[name]:g}{unit}, not {value:g}{unit}"
    return None


def _read_back(disciplines: Disciplines) -> Settings:
    netem, tbf, pfifo = (
        disciplines.get(kind, {}).get("options", {}) for kind in ("netem", "tbf", "pfifo")
    )
    delay, burst = netem.get("delay", {}), netem.get("loss-gemodel", {})
    return {
        "limit": netem.get("limit", 0),
        "delay": delay.get("delay", 0),
        "jitter": delay.get("jitter", 0),
        "loss": netem.get("loss-random", {}).get("loss", 0),
        "to_bad": burst.get("p", 0),
        "to_good": burst.get("r", 0),
        "loss_bad": burst.get("1-h", 0),
        "loss_good": burst.get("1-k", 0),
        "bandwidth": 8 * tbf.get("rate", 0),
        "queue": pfifo.get("limit", 0),
    }


def _tc(prefix: Sequence[str], lines: Sequence[str]) -> list[dict[str, Disciplines]]:
    """Runs the commands. For each `_SHOW` among them, returns what it showed of each interface."""
    if not lines:
        return []
    argv, commands = [*prefix, "tc", "-json", "-statistics", "-batch", "-"], "\n".join([*lines, ""])
    try:
        done = subprocess.run(argv, input=commands, capture_output=True, text=True, check=False)
    except OSError as error:
        raise _TcError(f"cannot run {argv[0]}: {error.strerror}") from error
    if done.returncode:
        raise _TcError(f"tc failed: {' '.join(done.stderr.split())}")
    return [_by_interface(json.loads(line)) for line in done.stdout.splitlines()]


def _by_interface(shown: list[dict[str, Any]]) -> dict[str, Disciplines]:
    found: defaultdict[str, Disciplines] = defaultdict(dict)
    for each in shown:
        found[each["dev"]][each["kind"]] = each
    return found
