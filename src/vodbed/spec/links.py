"""The settings of a link, as layers that each change some of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from vodbed.errors import InputError
from vodbed.spec.node import Node, Place, canonical
from vodbed.spec.section import Reading, Section
from vodbed.spec.traces import read_trace
from vodbed.spec.units import BITRATE, NUMBER, SHARE, TIME, unless, whole
from vodbed.topology import Burst, Channel, Link

_PARSERS: dict[str, Callable[[str], Any]] = {
    "delay": TIME.within(high="10s"),
    "jitter": TIME.within(high="10s"),
    "loss": SHARE,
    "bandwidth": unless("unlimited", BITRATE),
    "queue": whole(1, 1_000_000),
}
_DEFAULTS = {"delay": "0ms", "jitter": "0ms", "loss": "0%", "bandwidth": "unlimited", "queue": 1000}
_CHANNEL_KEYS = (*_PARSERS, "burst", "trace")
LINK_KEYS = (*_CHANNEL_KEYS, "downstream", "upstream", "cost")

# Channel's fields, except that `burst` may also be the mean length of a run of losses.
Direction = dict[str, Any]


@dataclass(frozen=True)
class LinkSettings:
    down: Direction = field(default_factory=dict)
    up: Direction = field(default_factory=dict)
    cost: float | None = None
    place: Place | None = None  # of the topmost layer that a user wrote

    def over(self, under: LinkSettings) -> LinkSettings:
        return LinkSettings(
            _layered(self.down, under.down),
            _layered(self.up, under.up),
            under.cost if self.cost is None else self.cost,
            self.place if self.down or self.up else under.place,
        )

    def link(self, a: str, b: str) -> Link:
        cost = 1.0 if self.cost is None else self.cost
        return Link(a, b, self._channel(self.down), self._channel(self.up), cost)

    def _channel(self, direction: Direction) -> Channel:
        length = direction.get("burst")
        if isinstance(length, float):
            direction = direction | {"loss": 0.0, "burst": self._burst(direction, length)}
        channel = Channel(**direction)
        if channel.jitter > channel.delay:
            raise self._error(
                f"a jitter of {milliseconds(channel.jitter)} on a link whose delay is "
                f"{milliseconds(channel.delay)} would need negative delays: raise `delay`"
            )
        return channel

    def _burst(self, direction: Direction, length: float) -> Burst | None:
        loss = direction.get("loss", 0.0)
        if loss > length / (length + 1):
            raise self._error(
                f"bursts of {length:g} packets can lose at most {length / (length + 1):.1%}: "
                "lengthen `burst`, or lower `loss`"
            )
        return Burst(min(loss / (1 - loss) / length, 1.0), 1 / length) if loss else None

    def _error(self, message: str) -> InputError:
        return self.place.error(message) if self.place else InputError(message)


def both_ways(**direction: Any) -> LinkSettings:
    return LinkSettings(direction, direction)


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:.4g} ms"


def read_link(section: Section) -> LinkSettings:
    """The settings that the section gives, and no others."""
    shared = _direction(section)
    down, up = (
        _layered(_direction(section.section(key, _CHANNEL_KEYS)), shared)
        if key in section
        else shared
        for key in ("downstream", "upstream")
    )
    cost = section.optional("cost", replace(NUMBER, positive=True).within("1e-6", "1e9"))
    return LinkSettings(down, up, cost, section.node.place)


def link_at(parent: Section, key: str, *, spell_out: bool = False) -> LinkSettings:
    """The settings under a key. With `spell_out`, an export lists the defaults too."""
    if key not in parent and not spell_out:
        return LinkSettings()
    section = parent.section(key, LINK_KEYS)
    settings = read_link(section)
    if spell_out:
        for name, default in _DEFAULTS.items():
            section.child(name, default)
    return settings


def _direction(section: Section) -> Direction:
    direction = {
        key: section[key].parse(parse) for key, parse in _PARSERS.items() if key in section
    }
    if "burst" in section:
        direction["burst"] = _read_burst(section["burst"], section.reading)
        if isinstance(direction["burst"], Burst) and direction.get("loss"):
            raise section["loss"].error(
                "a `burst` given by its chances sets the loss itself: remove `loss`, "
                "or give `burst` as a mean length in packets"
            )
    if "trace" in section:
        none = canonical(section["trace"].text) == "none"
        direction["trace"] = None if none else section.reading.load(section["trace"], read_trace)
        if direction["trace"] and direction.get("bandwidth"):
            raise section["bandwidth"].error("a `trace` sets the bandwidth itself: keep one")
    return direction


def _layered(over: Direction, under: Direction) -> Direction:
    """A layer's way of losing packets, or of limiting the rate, replaces the other way beneath."""
    direction = dict(under)
    if "bandwidth" in over or over.get("trace"):
        direction |= {"bandwidth": None, "trace": None}
    if isinstance(over.get("burst"), Burst):
        direction["loss"] = 0.0
    elif "loss" in over and isinstance(under.get("burst"), Burst):
        direction["burst"] = None
    return direction | over


def _read_burst(node: Node, reading: Reading) -> Burst | float | None:
    if not isinstance(node.value, dict):
        return node.parse(unless("none", NUMBER.within("1", "1e6")))
    section = Section(node, ("to_bad", "to_good", "loss_bad", "loss_good"), reading)
    return Burst(
        section["to_bad"].parse(SHARE),
        section["to_good"].parse(replace(SHARE, positive=True)),
        section.get("loss_bad", SHARE, "100%"),
        section.get("loss_good", SHARE, "0%"),
    )
