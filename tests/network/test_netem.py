"""The read-back, against a stand-in for tc. test_links.py measures netem where there is one."""

import json

import pytest

from vodbed.errors import RunError
from vodbed.network.links import netem
from vodbed.topology import Channel

CHANNEL = Channel(delay=0.2, loss=0.001, bandwidth=100e6, queue=50)


def kernel(tmp_path, limit=100_000, delay=0.2, loss=0.001, rate=12_500_000, queue=50):
    """A prefix that answers every tc command as a kernel with these settings would."""
    options = {"limit": limit, "delay": {"delay": delay}, "loss-random": {"loss": loss}}
    shown = [
        {"kind": "netem", "options": options, "drops": 12},
        {"kind": "tbf", "options": {"rate": rate}, "drops": 5},
        {"kind": "pfifo", "options": {"limit": queue}, "drops": 5},
    ]
    (tmp_path / "shown").write_text(json.dumps(shown))
    return ["sh", "-c", 'cat "$0"', str(tmp_path / "shown")]


def test_queue_drops_are_told_from_loss(tmp_path):
    netem.apply("eth0", CHANNEL, 9000, kernel(tmp_path))
    assert netem.drops("eth0", kernel(tmp_path)) == (7, 5)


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
    with pytest.raises(RunError, match=f"set {named} on eth0"):
        netem.apply("eth0", CHANNEL, 9000, kernel(tmp_path, **wrong))


def test_failures_say_what_to_do(tmp_path):
    with pytest.raises(RunError, match=r"kind is unknown.*userspace"):
        netem.apply("eth0", CHANNEL, 1, ["sh", "-c", "echo kind is unknown >&2; exit 2"])
    with pytest.raises(RunError, match=r"trace.*userspace"):
        netem.apply("eth0", Channel(trace=(1,)), 1, kernel(tmp_path))
