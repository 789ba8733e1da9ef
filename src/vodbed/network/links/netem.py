"""Sets a link's direction with the kernel's netem, and reads every setting back.

Bandwidth is a token bucket and a queue below netem, whose own limit also counts the packets that
are merely being delayed.
"""

from __future__ import annotations

import json
import math
import subprocess
from typing import Any, NamedTuple

from vodbed.errors import RunError
from vodbed.topology import Channel

_REMEDY = "Set network.links to `userspace` to emulate links without netem."
_FRAME_BYTES = 1600
_BUCKET_S = 0.001  # lets the rate hold although timers fire late
_UNLIMITED_BPS = 30e9
_LEAST_LIMIT = 100_000  # packets; a limit costs nothing until it is used

Options = dict[str, Any]


class Drops(NamedTuple):
    lost: int  # by netem. On a link that was never given any loss, nobody asked for these.
    queue_dropped: int


def available() -> bool:
    """Try each discipline in a throwaway network namespace."""
    channel = Channel(delay=0.001, bandwidth=1e6)
    try:
        _tc(["unshare", "--net"], ["-batch", "-"], _commands("lo", channel, 0, shaped=True))
    except RunError:
        return False
    return True


def apply(interface: str, channel: Channel, packet_rate: float, prefix: list[str]) -> None:
    """Set or change what leaves by `interface`. `prefix` is a command that enters its namespace."""
    if channel.trace:
        raise RunError(f"netem cannot follow the trace on {interface}. {_REMEDY}")
    # A bucket stays once it is there, since removing it would lose its packets and counts.
    shaped = bool(channel.bandwidth) or "tbf" in _disciplines(interface, prefix)
    _tc(prefix, ["-batch", "-"], _commands(interface, channel, packet_rate, shaped))
    found = _read_back(_disciplines(interface, prefix))
    for name, value in _settings(channel, packet_rate, shaped).items():
        actual = found[name]
        slack = 2e-6 if name in ("delay", "jitter") else 1e-9  # tc's resolution
        if not math.isclose(actual, value, rel_tol=1e-4, abs_tol=slack):
            raise RunError(
                f"the kernel set {name} on {interface} to {actual:g}, not {value:g}. {_REMEDY}"
            )


def drops(interface: str, prefix: list[str]) -> Drops:
    """Counts since the first `apply`."""
    found = _disciplines(interface, prefix)
    if "netem" not in found:
        raise RunError(f"netem is no longer on {interface}, so its drops are unknown")
    queue_dropped = found["pfifo"]["drops"] if "pfifo" in found else 0
    return Drops(found["netem"]["drops"] - queue_dropped, queue_dropped)


def _settings(channel: Channel, packet_rate: float, shaped: bool) -> dict[str, float]:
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


def _commands(interface: str, channel: Channel, packet_rate: float, shaped: bool) -> str:
    settings = _settings(channel, packet_rate, shaped)
    delay, jitter = (f"{round(settings[name] * 1e6)}us" for name in ("delay", "jitter"))
    chances = ("to_bad", "to_good", "loss_bad", "loss_good") if channel.burst else ("loss",)
    loss = " ".join(f"{settings[name] * 100:.10f}%" for name in chances)
    model = "gemodel" if channel.burst else "random"
    netem = f"netem limit {settings['limit']} delay {delay} {jitter} loss {model} {loss}"
    lines = [f"root handle 1: {netem}"]
    if shaped:
        rate, queue = settings["bandwidth"], settings["queue"]
        bucket = _FRAME_BYTES + round(rate / 8 * _BUCKET_S)
        lines.append(f"parent 1:1 handle 2: tbf rate {rate}bit burst {bucket} limit {queue}")
        lines.append(f"parent 2:1 handle 3: pfifo limit {queue}")
    return "".join(f"qdisc replace dev {interface} {line}\n" for line in lines)


def _read_back(disciplines: dict[str, Options]) -> dict[str, float]:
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


def _disciplines(interface: str, prefix: list[str]) -> dict[str, Options]:
    shown = _tc(prefix, ["-json", "-statistics", "qdisc", "show", "dev", interface])
    return {each["kind"]: each for each in json.loads(shown)}


def _tc(prefix: list[str], arguments: list[str], commands: str = "") -> str:
    argv = [*prefix, "tc", *arguments]
    try:
        done = subprocess.run(argv, input=commands, capture_output=True, text=True, check=False)
    except OSError as error:
        raise RunError(f"cannot run {argv[0]}: {error.strerror}. {_REMEDY}") from error
    if done.returncode:
        raise RunError(f"tc failed: {' '.join(done.stderr.split())}. {_REMEDY}")
    return done.stdout
