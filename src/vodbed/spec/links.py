"""The settings of a link, as layers that each change some of them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from vodbed.domain.errors import InputError
from vodbed.domain.topology import Burst, Channel, Link
from vodbed.spec.keys import REQUIRED, Key, Keys, Section
from vodbed.spec.link_trace import TRACE, trace_of
from vodbed.spec.node import Place
from vodbed.spec.units import BITRATE, NUMBER, SHARE, TIME, Unless, whole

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


def read_link(link: Section) -> LinkSettings:
    """The settings that the section gives, and no others."""
    shared = _direction(link)
    down, up = (_layered(link.get(key) or {}, shared) for key in ("downstream", "upstream"))
    return LinkSettings(down, up, link.get("cost") if "cost" in link else None, link.node.place)


def _read_link_exporting_defaults(link: Section) -> LinkSettings:
    link.values(_PLAIN)
    return read_link(link)


def _direction(section: Section) -> Direction:
    direction = section.given(_CHANNEL)
    if isinstance(direction.get("burst"), Burst) and direction.get("loss"):
        raise section["loss"].error(
            "a `burst` given by its chances sets the loss itself: remove `loss`, "
            "or give `burst` as a mean length in packets"
        )
    if "trace" in section:
        direction["trace"] = trace_of(section)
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


_DELAY, _CHANCE = TIME.within(high="10s"), replace(SHARE, positive=True)
_COST = replace(NUMBER, positive=True).within("1e-6", "1e9")
_GILBERT_ELLIOTT = Keys(
    Key("to_bad", SHARE, REQUIRED, "Each packet's chance of moving the link to its bad state."),
    Key("to_good", _CHANCE, REQUIRED, "Each packet's chance of moving it back to the good state."),
    Key("loss_bad", SHARE, "100%", "The share of packets lost in the bad state."),
    Key("loss_good", SHARE, "0%", "The share of packets lost in the good state."),
    build=Burst,
)
_BURST = (Unless("none", NUMBER.within("1", "1e6")), _GILBERT_ELLIOTT)
_PLAIN = Keys(
    Key("delay", _DELAY, "0ms", "The time that a packet takes, one way."),
    Key("jitter", _DELAY, "0ms", "How far each packet's delay may differ from `delay`."),
    Key("loss", SHARE, "0%", "The share of packets lost."),
    Key("bandwidth", Unless("unlimited", BITRATE), "unlimited", "The rate of Ethernet frames."),
    Key("queue", whole(1, 1_000_000), 1000, "How many packets may wait to be sent."),
)
_CHANNEL = Keys(
    *_PLAIN,
    Key("burst", _BURST, "none", "The mean length of a run of losses, or Gilbert-Elliott chances."),
    Key("trace", (str, TRACE), "none", "A file of a varying rate, in place of `bandwidth`."),
    build=_direction,
)
CHANGEABLE = Keys(
    *_CHANNEL,
    Key("downstream", _CHANNEL, None, "Settings for the direction away from the origin."),
    Key("upstream", _CHANNEL, None, "Settings for the direction towards the origin."),
)
LINK = Keys(*CHANGEABLE, Key("cost", _COST, 1, "The price of carrying a byte."), build=read_link)
LINK_WITH_DEFAULTS = Keys(*LINK, build=_read_link_exporting_defaults)
