"""The commands and the read-back, against a stand-in for tc. test_links.py measures netem."""

import json
import re

import pytest

from vodbed.domain.errors import RunError
from vodbed.domain.topology import Channel
from vodbed.network.links import netem

CHANNEL = Channel(delay=0.2, loss=0.001, bandwidth=100e6, queue=50)


def kernel(tmp_path, limit=100_000, delay=0.2, loss=0.001, rate=12_500_000, queue=50):
    """A prefix that logs tc's commands, and answers as a kernel with these settings would."""
    options = {"limit": limit, "delay": {"delay": delay}, "loss-random": {"loss": loss}}
    shown = [
        {"dev": "eth0", "kind": "netem", "options": options, "drops": 12},
        {"dev": "eth0", "kind": "tbf", "options": {"rate": rate}, "drops": 5},
        {"dev": "eth0", "kind": "pfifo", "options": {"limit": queue}, "drops": 5},
    ]
    (tmp_path / "shown").write_text(json.dumps(shown))
    return ["sh", "-c", '{ echo tc; cat; } >>"$0/log"; cat "$0/shown"', str(tmp_path)]


def shaped(prefix):
    shaper = netem.Netem(9000, prefix)
    shaper.change({"eth0": CHANNEL})
    shaper.check()
    return shaper


def test_queue_drops_are_told_from_loss(tmp_path):
    assert shaped(kernel(tmp_path)).drops() == {"eth0": (7, 5)}


@pytest.mark.parametrize(
    ("wrong", "named"),
    [
        ({"limit": 1000}, "limit"),
        ({"delay": 0.199}, "delay"),
        ({"loss": 0}, "loss"),
        ({"rate": 12_000_000}, "bandwidth"),
        ({"queue": 1000}, "queue"),
    ],
)
def test_a_setting_that_did_not_take_is_named(tmp_path, wrong, named):
    with pytest.raises(RunError, match=f"on eth0, the kernel set {named}"):
        shaped(kernel(tmp_path, **wrong))


def test_failures_say_what_to_do():
    with pytest.raises(RunError, match=r"kind is unknown.*userspace"):
        shaped(["sh", "-c", "echo kind is unknown >&2; exit 2"])
    assert "trace" in netem.refusal([CHANNEL, Channel(trace=(1,))], 1)


def test_one_process_changes_a_hundred_interfaces(tmp_path):
    netem.Netem(1, kernel(tmp_path)).change({f"eth{n}": CHANNEL for n in range(100)})
    log = (tmp_path / "log").read_text()
    assert (log.count("tc\n"), log.count(" netem ")) == (1, 100)


def test_seeds_repeat_and_differ_between_interfaces_and_between_changes(tmp_path):
    shaper = netem.Netem(1, kernel(tmp_path))

    def seeds(seed):
        shaper.change({"eth0": CHANNEL, "eth1": CHANNEL})
        (tmp_path / "log").unlink()
        shaper.seed(seed)
        shaper.change({"eth0": Channel(loss=0.5)})
        return re.findall(r"seed (\d+)", (tmp_path / "log").read_text())

    assert seeds(1) == seeds(1)
    assert len({*seeds(1), *seeds(2)}) == 6
