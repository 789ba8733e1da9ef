"""Finds the keys that take several values, and lists the points that they span."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import prod
from pathlib import PurePosixPath

from vodbed.spec.keys import REQUIRED, Key, Keys, Kind, ListOf, MapOf, Reading, Section
from vodbed.spec.node import BadValue, Node, Place, quote, shorten
from vodbed.spec.units import NUMBER, quantity_of, short_text, split_number

MAX_POINTS = 10_000
NEVER_SWEPT = ("name", "repeats")
_TOGETHER = Key("together", short_text, None, "Sweeps with the same word here move in step.")
SWEEP = Keys(
    Key("sweep", ListOf(str), REQUIRED, "The values to try, one at each point."),
    Key("names", ListOf(short_text), None, "What the results call each value."),
    _TOGETHER,
)
RANGE = Keys(
    Key("from", str, REQUIRED, "The first value."),
    Key("to", str, REQUIRED, "The value that the range does not go past."),
    Key("step", str, None, "What is added to each value to give the next."),
    Key("factor", NUMBER.exact, None, "What each value is multiplied by to give the next."),
    _TOGETHER,
)


@dataclass(frozen=True, eq=False)
class Sweep:
    key: str  # dotted, as in results
    place: Place
    options: tuple[Node, ...]
    names: tuple[str, ...]  # of the options
    together: str | None = None

    @cached_property
    def unit(self) -> str | None:
        """The first unit written; None if no option is a number, or they measure unlike things."""
        units = [parts[1] for parts in map(_measured, self.names) if parts and any(parts)]
        if len({quantity_of(unit) for unit in units}) > 1:
            return None
        if units:
            return units[0]
        return "" if any(map(_measured, self.names)) else None

    @cached_property
    def values(self) -> tuple[float | str, ...]:
        """Each option as a number in `unit`, or else by its name."""
        return tuple(map(self._value, self.names))

    def _value(self, name: str) -> float | str:
        if self.unit is None or not _measured(name):
            return name
        value = _in_unit(name, self.unit)
        return int(value) if value.denominator == 1 and not self.unit else float(value)


Choice = dict[Place, int]  # which option each sweep takes


class Sweeps:
    def __init__(self, root: Node, keys: Keys) -> None:
        self.by_place: dict[Place, Sweep] = {}
        self._beneath: dict[Node, tuple[Place, ...]] = {}
        self._chosen: dict[tuple[Node, tuple[int, ...]], Node] = {}
        self._search(root, (), keys)
        swept: set[str] = set()
        for sweep in self.by_place.values():
            if sweep.key in swept:
                raise sweep.place.error("two schemes share a label: give each its own `label`")
            swept.add(sweep.key)

    def choices(self) -> Iterator[Choice]:
        """Every point. The sweep written last changes fastest."""
        axes: dict[object, list[Sweep]] = {}
        for sweep in self.by_place.values():
            axes.setdefault(sweep.together or sweep, []).append(sweep)
        sizes = [len(axis[0].options) for axis in axes.values()]
        if prod(sizes) > MAX_POINTS:
            longest = max(self.by_place.values(), key=lambda sweep: len(sweep.options))
            raise longest.place.error(
                f"the sweeps together make more than {MAX_POINTS:,} points: take fewer values, "
                "or move keys in step with `together`"
            )
        for axis in axes.values():
            _check_axis(axis)
        for options in product(*map(range, sizes)):
            taken = zip(axes.values(), options, strict=True)
            choice = {sweep.place: option for axis, option in taken for sweep in axis}
            yield {place: choice[place] for place in self.by_place}

    def values(self, choice: Choice) -> dict[str, float | str]:
        return {sweep.key: sweep.values[choice[place]] for place, sweep in self.by_place.items()}

    def describe(self, choice: Choice) -> str:
        sweeps = self.by_place.items()
        return ", ".join(f"{each.key} = {shorten(each.names[choice[at]])}" for at, each in sweeps)

    def choose(self, node: Node, choice: Choice) -> Node:
        """The node at one point. Parts that two points share are the same objects."""
        if node.place in self.by_place:
            return self.by_place[node.place].options[choice[node.place]]
        if node not in self._beneath:
            return node
        key = (node, tuple(choice[place] for place in self._beneath[node]))
        if key not in self._chosen:
            if isinstance(node.value, dict):
                entries = {name: self.choose(each, choice) for name, each in node.value.items()}
                self._chosen[key] = Node(entries, node.place)
            else:
                items = [self.choose(each, choice) for each in node.items()]
                self._chosen[key] = Node(items, node.place)
        return self._chosen[key]

    def _search(self, node: Node, path: tuple[str, ...], kind: Kind) -> list[Place]:
        """The places of the sweeps within the node."""
        found: list[Place] = []
        is_list = isinstance(node.value, list)
        for key, child in _children(node, path):
            child_kind = kind if is_list else _kind_of_key(kind, key)
            if child_kind is None:
                continue  # reading will refuse this key
            if sweep := _as_sweep(child, (*path, key), child_kind, is_item=is_list):
                for option in sweep.options:
                    for inner in self._search(option, (*path, key), child_kind):
                        raise inner.error("a sweep cannot hold another: write out each combination")
                self.by_place[child.place] = sweep
                found.append(child.place)
            elif not (is_list and isinstance(child.value, list)):
                found += self._search(child, (*path, key), child_kind)
        if found:
            self._beneath[node] = tuple(found)
        return found


def _children(node: Node, path: tuple[str, ...]) -> list[tuple[str, Node]]:
    """Each with its part of a dotted key: a scheme goes by its label, other entries by number."""
    if isinstance(node.value, list):
        labels = [_scheme_label(item) if path == ("schemes",) else None for item in node.value]
        return [(labels[n] or str(n + 1), item) for n, item in enumerate(node.value)]
    return list(node.value.items()) if isinstance(node.value, dict) else []


def _kind_of_key(kind: Kind, key: str) -> Kind | None:
    """What the key holds, within a value of that kind or within an entry of it."""
    if isinstance(kind, tuple | ListOf):
        return _kind_of_key(kind[1] if isinstance(kind, tuple) else kind.item, key)
    if isinstance(kind, MapOf):
        return kind.value
    declared = kind.by_name if isinstance(kind, Keys) else {}
    if key in declared:
        return kind if key == "base" else declared[key].kind
    # Each scheme adds keys of its own, and a sweep inside another has its own message.
    return str if "scheme" in declared or key == "sweep" else None


def _as_sweep(node: Node, path: tuple[str, ...], kind: Kind, is_item: bool) -> Sweep | None:
    names, together = None, None
    if isinstance(node.value, list) and not is_item and not _takes_list(node.value, kind):
        options = node.value
    elif isinstance(node.value, dict) and "sweep" in node.value:
        section = Section(node, SWEEP, Reading())
        options = section["sweep"].items()
        names, together = section.get("names"), section.get("together")
        if names is not None and len(names) != len(options):
            raise section["names"].error(f"give {len(options)} names, one for each value")
    elif isinstance(node.value, dict) and not is_item and node.value.keys() & {"from", "to"}:
        section = Section(node, RANGE, Reading())
        steps = enumerate(_steps(section), 1)
        options = [Node(text, node.place.child("sweep").child(number)) for number, text in steps]
        together = section.get("together")
    else:
        return None
    if not options:
        raise node.error("the list is empty: give at least one value, or remove the key")
    if ".".join(path) in NEVER_SWEPT:
        raise node.error("this key describes the whole sweep: give one value")
    names = names or [_name(option, number) for number, option in enumerate(options, 1)]
    return Sweep(".".join(path), node.place, tuple(options), tuple(names), together)


def _takes_list(items: list[Node], kind: Kind) -> bool:
    """Where a key takes either a count or a list, a list of whole numbers sweeps the count."""
    if isinstance(kind, tuple) and isinstance(kind[1], ListOf):
        return not items or not all(isinstance(i.value, str) and i.value.isdigit() for i in items)
    return isinstance(kind, ListOf)


def _scheme_label(entry: Node) -> str | None:
    keys = entry.value if isinstance(entry.value, dict) else {}
    if "label" in keys:
        return keys["label"].value if isinstance(keys["label"].value, str) else None
    if "scheme" in keys and isinstance(keys["scheme"].value, str):
        return PurePosixPath(keys["scheme"].value.replace("\\", "/")).stem.lower()
    return None


def _name(option: Node, number: int) -> str:
    is_short = isinstance(option.value, str) or len(str(option)) <= 60
    return str(option) if is_short else f"option {number}"


def _measured(text: str) -> tuple[Decimal, str] | None:
    with suppress(BadValue):
        number, unit = split_number(text)
        if quantity_of(unit):
            return number, unit
    return None


def _in_unit(text: str, unit: str) -> Fraction:
    quantity = quantity_of(unit)
    assert quantity
    return quantity.exact(text) / quantity.exact(f"1 {unit}")


def _steps(section: Section) -> list[str]:
    """The values of a range, in the first unit that it mentions."""
    if ("step" in section) == ("factor" in section):
        raise section.error("a range needs either `step` or `factor`, beside `from` and `to`")
    ends = [section[key] for key in ("from", "to", "step") if key != "step" or key in section]
    unit = next((parts[1] for end in ends if (parts := _measured(end.text)) and parts[1]), "")
    value, last, *step = (end.parse(lambda text: _in_unit(text, unit)) for end in ends)
    factor = Fraction(1) if step else section.get("factor")
    add = step[0] if step else 0
    direction = 1 if last >= value else -1
    if factor <= 0 or (value != last and (value * factor + add - value) * direction <= 0):
        raise section.error(
            "this range never gets from `from` to `to`: change its `step` or `factor`"
        )
    texts: list[str] = []
    while (last - value) * direction >= 0 and not (texts and value * factor + add == value):
        if len(texts) == MAX_POINTS or abs(value) > 1e30:
            raise section.error(f"more than {MAX_POINTS:,} values: take larger steps")
        texts.append(f"{value if value.denominator == 1 else float(value)}{unit}")
        # Exact powers of a factor would grow ever longer.
        value = value + add if step else Fraction(f"{float(value * factor):.15g}")
    return texts


def _check_axis(axis: list[Sweep]) -> None:
    first = axis[0]
    for sweep in axis:
        if len(sweep.options) != len(first.options):
            raise sweep.place.error(
                f"{len(sweep.options)} values here move together with the {len(first.options)} "
                f"of {first.key}: give both the same number"
            )
    seen: set[tuple[float | str, ...]] = set()
    for option, name in enumerate(first.names):
        values = tuple(sweep.values[option] for sweep in axis)
        if values in seen:
            raise first.options[option].error(
                f"{quote(name)} is in the sweep twice: keep one; `repeats` runs a point again"
            )
        seen.add(values)
