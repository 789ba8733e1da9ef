"""Which proxy or video each cell of a log means."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from vodbed.workload.log.columns import Column, folded, listed, quoted
from vodbed.workload.requests import Ints

SMALLEST_FOREIGN_ID = 1000  # among names, smaller numbers beyond the catalogue are mistakes
_NEAR_MISS = 10  # a number at most this far beyond a half-used catalogue is a mistake
_LISTED = 30
_MISSING = re.compile(r"|-|\?|nan|n/a|null|[+-]?inf(inity)?|#n/a|#[a-z/0]+[!?]")
_NUMBER = re.compile(r"[+-]?[0-9]{1,15}([.,][0-9]+)?(e[+-]?[0-9]{1,2})?")
_PLURAL = {"proxy": "proxies", "video": "videos"}


def distinct_names(column: Column) -> tuple[Ints, list[str]]:
    """Each row's place in a list of the names, which is in natural order: a2 before a10."""
    return _names_and_spellings(column)[:2]


def _names_and_spellings(column: Column) -> tuple[Ints, list[str], int]:
    codes, spellings = pd.factorize(column.cells)
    keys = [_key(spelling) for spelling in spellings.tolist()]
    names = sorted(set(keys), key=_natural_order)
    places = {name: place for place, name in enumerate(names)}
    return np.array([places[key] for key in keys])[codes], names, len(spellings)


def read_indices(
    column: Column,
    known: Sequence[Sequence[str]],
    notes: list[str],
    *,
    is_counted: bool = False,
    any_ids: bool = True,
) -> Ints:
    """`known` holds, for each proxy or video of the experiment, the names that it goes by.

    If `is_counted`, the experiment has one for each name of the log. Without `any_ids`, small
    numbers must count from 1.
    """
    codes, names, spellings = _names_and_spellings(column)
    role, count = column.role, len(known)
    has = f"The experiment has {count:,} {_PLURAL[role] if count > 1 else role}"

    def refuse(wrong: Sequence[object], problem: str) -> None:
        if any(wrong):
            column.refuse(np.array([bool(each) for each in wrong])[codes], problem)

    refuse(
        [_MISSING.fullmatch(name) for name in names], "is missing. Fill it in, or delete the row."
    )
    owners: defaultdict[str, set[int]] = defaultdict(set)
    for index, aliases in enumerate(known):
        for alias in aliases:
            owners[_key(alias)].add(index)
    numbers = [_number(name) for name in names]
    if all(number in range(1, count + 1) for number in numbers):
        if any(owners[name] - {int(name) - 1} for name in names):
            notes.append(f"The {role} column is read as numbers from 1, not as names.")
        return np.array(numbers)[codes] - 1

    meant = [_meant(name, role, owners, count) for name in names]
    refuse([len(each) > 1 for each in meant], f"fits more than one {role}. Use numbers from 1.")
    if all(meant) and not (is_counted and len(set().union(*meant)) < count):
        return np.array([min(each) for each in meant])[codes]
    if any_ids and all(number in range(count) for number in numbers):
        notes.append(
            f"The log counts its {_PLURAL[role]} from 0, so its {role} 0 is {role} 1 here."
        )
        return np.array(numbers)[codes]

    auto = f"`{'topology.proxies' if role == 'proxy' else 'media.videos'}: auto`"
    are_ids = any_ids and all(re.fullmatch("[+-]?[0-9]+", name) for name in names)
    near_miss = len(names) < count and all(n in range(1, count + _NEAR_MISS + 1) for n in numbers)
    if not is_counted and (near_miss or not are_ids):
        refuse(
            [
                number is not None and not each and number < max(SMALLEST_FOREIGN_ID, count + 1)
                for number, each in zip(numbers, meant, strict=True)
            ],
            f"is out of range. {has}, numbered from 1. If these are ids, set {auto}.",
        )
        fractions = [re.fullmatch("[0-9]+[.,][0-9]+", name) for name in names]
        refuse(fractions, f"is not whole. {has}, numbered from 1.")
        counts_from_zero = any(_generic_number(name, role) == 0 for name in names)
        if any(meant) and not counts_from_zero:
            choices = listed([quoted(aliases[0]) for aliases in known])
            refuse(
                [not each for each in meant],
                f"is unknown. {has}: {choices}. Use a name or number, or set {auto}.",
            )

    requests = np.bincount(codes)
    refuse(
        (np.argsort(np.argsort(-requests, kind="stable")) >= count).tolist(),
        f"does not fit: the log names {len(names):,} {_PLURAL[role]}. {has}. Set {auto}, or "
        "remove rows from the log.",
    )
    order = "the order of their ids" if are_ids else "alphabetical order"
    pairs = [f"{quoted(name)} is {index + 1}" for index, name in enumerate(names)]
    notes.append(
        f"The log's {_PLURAL[role]} are not named in the experiment, and are numbered in "
        f"{order}: {listed(pairs, _LISTED)}."
    )
    if not are_ids and spellings > len(names):
        notes.append(
            f"The log's {spellings:,} spellings are {len(names):,} {_PLURAL[role]}, since letter "
            "case and spacing are ignored."
        )
    return codes


def _key(name: str) -> str:
    key = folded(name).rstrip(".")
    number = _number(key)
    return key if number is None else str(number)


def _number(name: str) -> int | None:
    if _NUMBER.fullmatch(name) and not re.fullmatch(r"[1-9][0-9]*,000|[0-9]+e[0-9]+", name):
        value = float(name.replace(",", "."))
        return int(value) if value.is_integer() else None
    return None


def _generic_number(name: str, role: str) -> int | None:
    """Of names like `proxy 2`, `video_02` and `p2`."""
    found = re.fullmatch(f"(?:{role}|{role[0]})[ _-]?([0-9]{{1,9}})", name)
    return int(found[1]) if found else None


def _meant(name: str, role: str, owners: dict[str, set[int]], count: int) -> set[int]:
    path, _, query = name.partition("?")
    file = path.replace("\\", "/").rstrip("/").rpartition("/")[2]
    aliases = name, query.partition("=")[2], file, file.rpartition(".")[0]
    for alias in aliases if role == "video" else (name,):
        if owners.get(alias):
            return owners[alias]
    number = _number(name) or _generic_number(name, role) or 0
    return {number - 1} if 1 <= number <= count else set()


def _natural_order(name: str) -> tuple[str, str]:
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(30), name), name
