"""The keys that a sweep varies: their names in words, and its points grouped along one of them."""

from collections.abc import Container, Iterable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from vodbed.report.wording import UNKNOWN, number

# A key that is not here is named by its own words, so that a new one needs no entry.
_NAMES = {
    "workload.rate": "request rate",
    "workload.duration": "workload duration",
    "workload.viewers": "viewers",
    "workload.log": "request log",
    "topology.proxies": "number of proxies",
    "media": "catalogue",
    "media.videos": "number of videos",
    "cache": "cache size",
    "cost.server": "price of an origin stream",
    "cost.client": "price of a LAN stream",
    "cost.exponent": "multicast cost exponent",
    "cost.beta": "multicast cost β",
    "network.links": "link emulator",
}
_WORDS = {
    **dict.fromkeys(("topology", "network", "workload"), ""),
    **{"wan": "WAN", "lan": "LAN", "igmp": "IGMP version", "zipf_theta": "Zipf θ"},
    **{"media": "video", "videos": "", "viewers": "viewer", "classes": "class"},
    **{
        "schemes": "scheme",
        "events": "event",
        "links": "link",
        "flash_crowds": "flash crowd",
        "rate": "request rate",
    },
}


def key_name(key: str) -> str:
    """As in a sentence: `topology.wan.loss` is "WAN loss"."""
    if parameter := _parameter(key):
        return f"{parameter} of {'.'.join(key.split('.')[1:-1])}"
    words = (_WORDS.get(part, part.replace("_", " ")) for part in key.split("."))
    return _NAMES.get(key) or " ".join(filter(None, words)) or key


def _parameter(key: str) -> str:
    """Of a key such as `schemes.LABEL.prefix`, the last word. Empty for any other key."""
    section, *path = key.split(".")
    return path[-1].replace("_", " ") if section == "schemes" and len(path) > 1 else ""


def key_value(value: object, unit: str) -> str:
    if isinstance(value, bool) or value in ("true", "false"):
        return "on" if value in (True, "true") else "off"
    if pd.isna(value):
        return UNKNOWN
    if not isinstance(value, int | float):
        return str(value)
    return number(value, 6) + " " * unit[:1].isalpha() + unit


def setting(name: str, text: str) -> str:
    """A key with its value. A value in words would run into the key's own."""
    is_plain = text[:1].isdigit() or text in ("on", "off")
    return f"{name} {text}" if is_plain else f"{name} = {text}"


class SweptKeys:
    """`texts` holds each swept key's value in words, for each of some rows of results."""

    def __init__(self, rows: pd.DataFrame, units: Mapping[str, str]) -> None:
        self._rows, self.units = rows, units
        self.names: dict[str, str] = {}
        self.texts = pd.DataFrame(index=rows.index)
        for key, unit in units.items():
            texts = [key_value(each, unit) for each in rows[key]]
            parameter = _parameter(key)
            twins = (each for each in self.names if parameter and _parameter(each) == parameter)
            # A parameter that several schemes sweep through the same values is one key.
            if twin := next((each for each in twins if list(self.texts[each]) == texts), None):
                self.names[twin] = parameter
            else:
                self.names[key], self.texts[key] = key_name(key), texts
        self.varied = [key for key in self.names if self.texts[key].nunique() > 1]

    def describe(self, row: int, keys: Iterable[str] | None = None) -> list[str]:
        """For titles and legends, such as ["WAN loss 5%", "repair off"]."""
        keys = self.varied if keys is None else keys
        return [f"{self.names[key]} {self.texts.at[row, key]}" for key in keys]

    def settings(self, row: int, without: Container[str] = ()) -> str:
        """For a sentence, such as "WAN loss 5%, viewers = finish"."""
        keys = (key for key in self._telling if key not in without)
        return ", ".join(setting(self.names[key], self.texts.at[row, key]) for key in keys)

    def at(self, row: int) -> str:
        """Where in the sweep a row is, to end a sentence with. Empty without a sweep."""
        return f" at {self.settings(row)}" if self.varied else ""

    @cached_property
    def _telling(self) -> list[str]:
        """The varied keys, but only the first of any that are swept together."""
        firsts: dict[tuple[int, ...], str] = {}
        for key in self.varied:
            firsts.setdefault(tuple(pd.factorize(self.texts[key])[0]), key)
        return list(firsts.values())

    @cached_property
    def axes(self) -> list["SweepAxis"]:
        """One for each set of keys that move together. The first is the charts' x axis."""

        def merit(key: str) -> tuple[bool, int]:
            return _is_numeric(self._rows[key]), self.texts[key].nunique()

        axes: list[SweepAxis] = []
        for key in sorted(self.varied or self.names, key=merit, reverse=True):
            if not any(key in axis.in_step for axis in axes):
                axes.append(SweepAxis(self, key, self._rows[key]))
        return axes


class SweepAxis:
    """One key. Its `positions` are its values, or 0, 1, 2... for its `ticks` if any is a word."""

    def __init__(self, keys: SweptKeys, key: str, values: pd.Series) -> None:
        self.key, self.name, self.is_numeric = key, keys.names[key], _is_numeric(values)
        self.unit = keys.units[key] if self.is_numeric else ""
        codes, ticks = pd.factorize(keys.texts[key])
        self.ticks = list(ticks)
        self.positions = values.astype(float) if self.is_numeric else pd.Series(codes, values.index)
        self.is_logarithmic = self.is_numeric and _is_geometric(np.unique(self.positions))
        others = [each for each in keys.varied if each != key]
        most = keys.texts[others].groupby(self.positions).nunique().max()
        self.in_step = [each for each in others if most[each] == 1]
        free = [each for each in others if most[each] > 1]
        groups = [rows.index for _, rows in keys.texts.groupby(free, sort=False)] if free else []
        # The rows for each setting of the keys that vary apart from this one.
        self.slices: dict[tuple[str, ...], pd.Index] = {
            tuple(keys.describe(rows[0], free)): rows for rows in groups or [values.index]
        }


def _is_numeric(values: pd.Series) -> bool:
    """A seed is a name: nothing lies between two of them."""
    is_seed = str(values.name).rpartition(".")[2] == "seed"
    return not is_seed and values.dtype.kind in "iuf" and bool(np.isfinite(values).all())


def _is_geometric(values: np.ndarray) -> bool:
    """Whether sorted values span a wide range, and lie more evenly on a logarithmic axis."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 10 * values[0]:
        return False
    linear, logarithmic = (np.diff(each).max() / np.ptp(each) for each in (values, np.log(values)))
    return bool(logarithmic < linear)
