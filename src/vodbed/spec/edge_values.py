"""The numbers on a graph file's edges: which attribute holds what, and in which unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from vodbed.spec import file_units
from vodbed.spec.file_units import Unit, split_heading
from vodbed.spec.graph_formats.elements import Element, GraphFile
from vodbed.spec.node import BadValue, quote, suggest
from vodbed.spec.units import split_number


@dataclass(frozen=True)
class _Quantity:
    names: str  # a pattern for the attributes that hold it
    unit: Unit
    least: float
    most: float


def _plain(unit: str) -> float | None:
    return None if unit else 1.0


QUANTITIES = {
    "delay": _Quantity("(prop|propagation|oneway)?(delay|latency)", file_units.seconds, 0, 10),
    "jitter": _Quantity("jitter", file_units.seconds, 0, 10),
    "bandwidth": _Quantity(
        "bandwidth|bw|capacity|(bit|data)rate", file_units.bits_per_second, 1e3, 1e15
    ),
    "distance": _Quantity("distance|dist|length", file_units.kilometres, 0, 2e6),
    "loss": _Quantity("(packet)?loss(rate)?", file_units.share, 0, 1),
    "queue": _Quantity("queue|maxqueuesize", _plain, 1, 1e6),
    "cost": _Quantity("(?!)", _plain, 1e-6, 1e9),  # only where the user or the file's name says so
}
_MEANING_UNKNOWN = re.compile(r"weight|cost|metric|rtt|speed|rate|delay|laten|bandw|capac|^column ")
_NO_VALUE = ("", "none", "null", "n/a", "na", "-", "unlimited", "inf", "infinity")


def edge_values(
    file: GraphFile, chosen: Mapping[str, str], units: Mapping[str, str], notes: list[str]
) -> list[dict[str, float]]:
    """For each edge, its quantities in seconds, bits a second, kilometres and shares of 1.

    `chosen` and `units` are the user's, by quantity. Every guess is added to `notes`.
    """
    present = list(dict.fromkeys(name for edge in file.edges for name in edge.attributes))
    holders = _holders(file, present, chosen, notes)
    values: list[dict[str, float]] = [{} for _ in file.edges]
    for kind, name in holders.items():
        unit = units.get(kind) or split_heading(name, QUANTITIES[kind].unit)[1]
        for own, value in zip(values, _read(file, kind, name, unit, notes), strict=True):
            if value is not None:
                own[kind] = value
    unused = [
        name
        for name in present
        if name not in holders.values()
        and _MEANING_UNKNOWN.search(name)
        and not name.startswith("linkspeed")
    ]
    if unused and not chosen:
        notes.append(
            f"{file.path.name}: did not use the links' {', '.join(map(quote, unused[:5]))}. "
            f"If one is a delay, set `attributes: {{delay: {unused[0].removeprefix('column ')}}}`"
        )
    return values


def _holders(
    file: GraphFile, present: list[str], chosen: Mapping[str, str], notes: list[str]
) -> dict[str, str]:
    """The attribute that holds each quantity."""
    holders: dict[str, str] = {}
    for kind, quantity in QUANTITIES.items():
        if kind in chosen:
            name = chosen[kind].strip().lower()
            name = f"column {name}" if name.isdigit() else name
            if name != "none" and name not in present:
                hint = suggest(name, present)
                raise file.error(0, f"no edge has {quote(name)} to give its {kind}: {hint}")
            found = [name] if name != "none" else []
        else:
            pattern = re.compile(f"(link)?({quantity.names})")
            found = [
                name
                for name in present
                if pattern.fullmatch(split_heading(name, quantity.unit)[0])
                and name not in map(str.lower, chosen.values())
            ]
        if len(found) > 1:
            raise file.error(
                0,
                f"both {quote(found[0])} and {quote(found[1])} may be a link's {kind}: "
                f"choose with `attributes: {{{kind}: {found[0]}}}`",
            )
        if found:
            holders[kind] = found[0]
    if not chosen:
        holders |= _unnamed(file, [name for name in present if name.startswith("column ")], notes)
    return holders


def _unnamed(file: GraphFile, columns: list[str], notes: list[str]) -> dict[str, str]:
    """A column without a heading is known by its values' unit, or by being the only one."""
    holders, bare = {}, []
    for name in columns:
        text = next(filter(None, (edge.attributes.get(name) for edge in file.edges)), "")
        unit = re.sub(r"^[-+0-9.,eE]*\s*", "", text)
        kinds = [kind for kind, each in QUANTITIES.items() if unit and each.unit(unit)]
        if kinds and kinds[0] not in holders:
            holders[kinds[0]] = name
        elif text:
            bare.append(name)
    if bare and len(columns) > 1:
        raise file.error(
            file.edges[0].line,
            f"nothing says what {' and '.join(bare[:5])} hold: add a line of headings, "
            "or set `attributes`, as in `attributes: {delay: 3, bandwidth: 4}`",
        )
    if bare:
        is_weights = "weight" in file.path.name.lower()  # as Rocketfuel names its files
        kind, other = ("cost", "delay") if is_weights else ("delay", "cost")
        holders[kind] = bare[0]
        notes.append(
            f"{file.path.name}: took {bare[0]} as each link's {kind}. If it is not, say what it "
            f"is, as in `attributes: {{{other}: {bare[0].removeprefix('column ')}}}`"
        )
    return holders


def _read(file: GraphFile, kind: str, name: str, unit: str, notes: list[str]) -> list[float | None]:
    quantity = QUANTITIES[kind]
    written = [_split(file, edge, kind, name) for edge in file.edges]
    bare = [each[0] for each in written if each and each[0] and not each[1]]
    unit = unit or file.units.get(kind, "")
    if bare and not unit and quantity.unit is not _plain:
        unit = _guess_unit(file, kind, name, bare)
        notes.append(
            f"{file.path.name}: took the links' {quote(name)} to be in {unit}, since the file "
            f"gives no unit. `units: {{{kind}: ...}}` sets it"
        )
    values: list[float | None] = []
    for edge, each in zip(file.edges, written, strict=True):
        if each is None or (each[0] == 0 and quantity.least):  # 0 stands for "none installed"
            values.append(None)
            continue
        factor = quantity.unit(each[1] or unit) if each[0] else 1.0
        value = float(f"{each[0] * (factor or 0):.12g}")
        if factor is None or not quantity.least <= value <= quantity.most:
            shown = f"{edge.attributes[name]} {'' if each[1] else unit}".strip()
            raise _bad(file, edge, kind, f"{name}: {quote(shown)} cannot be a link's {kind}")
        values.append(value)
    return values


def _split(file: GraphFile, edge: Element, kind: str, name: str) -> tuple[float, str] | None:
    text = edge.attributes.get(name, "")
    if text.lower() in _NO_VALUE:
        return None
    try:
        number, unit = split_number(text)
    except BadValue as problem:
        raise _bad(file, edge, kind, f"{name}: {problem}") from None
    return float(number), unit


def _bad(file: GraphFile, edge: Element, kind: str, problem: str) -> Exception:
    ends = " to ".join(quote(edge.attributes.get(end, "")) for end in ("source", "target"))
    return file.error(
        edge.line,
        f"{problem} (on the edge from {ends}): correct it, give its unit under `units`, "
        f"or leave it out with `attributes: {{{kind}: none}}`",
    )


def _guess_unit(file: GraphFile, kind: str, name: str, numbers: list[float]) -> str:
    """The field's usual unit, unless the numbers make another as likely."""
    least, most = min(numbers), max(numbers)
    if kind == "bandwidth":
        unit = "Mbit/s" if most < 1e6 else "bit/s" if least >= 1e6 else ""
        choices = "Mbit, kbit or bit"
    elif kind == "distance":
        unit, choices = "km" if most <= 40_000 else "", "km or m"
    elif kind == "loss":
        unit, choices = "", "'%' or fraction"
    else:
        unit, choices = "ms" if 0.1 <= most <= 1000 else "", "s, ms or us"
    if not unit:
        raise file.error(
            0,
            f"the links' {quote(name)}, from {least:g} to {most:g}, has no unit: "
            f"set `units: {{{kind}: ...}}` to {choices}",
        )
    return unit
