"""Which of a log's named fields is which column."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from vodbed.domain.errors import InputError
from vodbed.workload.log.columns import (
    DETAILS,
    METHODS,
    ROLES,
    SERVER_RANK,
    folded,
    listed,
    meaning,
    quoted,
    words_of,
)

_STAMP = r".*\d{4}.*\d:\d\d.*|.*\d:\d\d.* \d{4}|[12]\d{9}(\d{3}){0,3}(\.\d+)?"
_FORMS = {"status": r"[1-5]\d\d(\.0)?|0+", "method": METHODS}


def places_by_heading(
    path: Path,
    line: int,
    headings: list[str],
    mapping: dict[str, str],
    sample: Sequence[Sequence[str]],
) -> dict[str, int]:
    """`sample` holds some of the rows, to tell a heading that misleads from one that does not."""
    places = {role: place_of(path, line, headings, role, name) for role, name in mapping.items()}

    def cells_at(place: int) -> list[str]:
        return [row[place] for row in sample if place < len(row) and row[place] not in ("", "-")]

    candidates = [
        (role, role == "viewer" and not cells_at(place), rank, len(heading), heading, place)
        for place, heading in enumerate(headings)
        if place not in places.values() and (found := meaning(heading))
        for role, rank in [found]
        if _fits(role, heading, cells_at(place), headings)
    ]
    for role, _, rank, _, heading, place in sorted(candidates):
        if role not in places:
            is_minor = role in DETAILS or rank >= SERVER_RANK
            places[role] = place if is_minor else place_of(path, line, headings, role, heading)
    if "time" not in mapping and "time" in places and _is_duration(headings, places, cells_at):
        stamps = [place for place in range(len(headings)) if _mostly(_STAMP, cells_at(place))]
        if stamps:
            places["time"] = min(stamps, key=lambda place: meaning(headings[place]) is None)
            if places.get("date") == places["time"]:
                del places["date"]
        elif "status" in places:
            raise InputError(
                f"{path}, line {line}: {quoted(headings[places['time']])} may be how long each "
                "request took, rather than when it came. Name the column of arrival times in "
                "`workload.columns.time`."
            )
    if "time" not in places and "date" in places:
        places["time"] = places.pop("date")
    return {role: places[role] for role in ROLES if role in places}


def _mostly(pattern: str, cells: list[str]) -> bool:
    return 2 * sum(bool(re.fullmatch(pattern, cell[:100])) for cell in cells) > len(cells)


def _fits(role: str, heading: str, cells: list[str], headings: list[str]) -> bool:
    if role in _FORMS:
        return _mostly(_FORMS[role], cells)
    if words_of(heading)[:1] == ["request"] and words_of(heading)[1:] in ([], ["id"], ["number"]):
        return any("/" in cell for cell in cells)
    if words_of(heading) == ["id"]:  # a row's own number, except in `time id size`
        return "size" in map(folded, headings)
    return True


def _is_duration(
    headings: list[str], places: dict[str, int], cells_at: Callable[[int], list[str]]
) -> bool:
    """In a server's log, `request_time` and `elapsed` are how long the answer took."""
    words, cells = words_of(headings[places["time"]]), cells_at(places["time"])
    if "".join(words[:2]) != "requesttime" and not (words[0] == "elapsed" and "status" in places):
        return False
    if _mostly(rf"{_STAMP}|.*\d:\d\d.*", cells):
        return False
    plain = [cell for cell in cells if re.fullmatch(r"\d+([.,]\d+)?([eE][+-]?\d+)?", cell)]
    numbers = [float(cell.replace(",", ".")) for cell in plain]
    meanings = filter(None, map(meaning, headings))
    has_other = any(role == "time" and rank >= SERVER_RANK - 1 for role, rank in meanings)
    return has_other or numbers != sorted(numbers)


def optional_roles(headings: dict[str, str], mapping: dict[str, str]) -> set[str]:
    """Of the proxy and the video, those that were found only by a name that servers use."""
    return {
        role
        for role in headings.keys() & {"proxy", "video"} - mapping.keys()
        if (meaning(headings[role]) or (role, 0))[1] >= SERVER_RANK
    }


def place_of(path: Path, line: int, headings: list[str], role: str, name: str) -> int:
    found = [place for place, heading in enumerate(headings) if folded(heading) == folded(name)]
    if len(found) == 1:
        return found[0]
    if not found and name in map(str, range(1, len(headings) + 1)):
        return int(name) - 1
    problem = f"{len(found)} columns are" if found else "no column is"
    raise InputError(
        f"{path}, line {line}: {problem} called {quoted(name)}. The columns are "
        f"{listed([quoted(heading) for heading in headings], 40)}. Give the heading or the number "
        f"of one in `workload.columns.{role}`."
    )
