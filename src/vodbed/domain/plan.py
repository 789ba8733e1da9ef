"""What every engine starts from, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Container, Generator, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from vodbed.domain.experiment import Experiment, SchemeChoice
from vodbed.domain.records import ProxySetup

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray


@dataclass(frozen=True)
class SchemePlan:
    """A scheme with every `auto` resolved."""

    choice: SchemeChoice
    proxies: tuple[ProxySetup, ...]
    notes: tuple[str, ...] = ()  # what users should know of how it was resolved

    @property
    def label(self) -> str:
        return self.choice.label


@dataclass(frozen=True)
class Outline:
    """A plan without its requests: what all repeats of a point have in common."""

    experiment: Experiment
    duration: float
    rates: NDArray[np.float64]
    schemes: tuple[SchemePlan, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Plan:
    """`requests` has the fields of `Request` as columns, in time order; `id` is the row number."""

    experiment: Experiment
    repeat: int  # from 1
    requests: pd.DataFrame
    duration: float  # viewers arrive within [0, duration]
    rates: NDArray[np.float64]  # mean requests per second, by proxy and video
    schemes: tuple[SchemePlan, ...]
    notes: tuple[str, ...] = ()  # what users should know of how the requests were read
    set_aside: tuple[SchemePlan, ...] = ()  # the point's other schemes, which are answered apart

    @property
    def outline(self) -> Outline:
        return Outline(self.experiment, self.duration, self.rates, self.compared, self.notes)

    @property
    def compared(self) -> tuple[SchemePlan, ...]:
        """All schemes of the point. Together they decide the span that each is measured over."""
        return self.schemes + self.set_aside

    def only(self, labels: Container[str]) -> Plan:
        """A plan to answer these schemes alone, just as they would be among the others."""
        return replace(
            self,
            schemes=tuple(each for each in self.compared if each.label in labels),
            set_aside=tuple(each for each in self.compared if each.label not in labels),
        )


@dataclass(frozen=True)
class Fault:
    """Why a run's numbers must not be used."""

    cause: str
    remedy: str
    overload: bool = False  # a lower speedup may cure it


@dataclass
class Outcome:
    """One scheme's answer from one engine: a row of `summary.csv`, and tables to store with it."""

    # From `run`: the columns that would differ if these were all the schemes of the point.
    changes_among: Callable[[tuple[SchemePlan, ...]], dict[str, Any]] | None = field(
        default=None, kw_only=True
    )
    label: str
    summary: dict[str, float | int | str | bool | None]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # More tables, each in batches of rows that are made as they are stored, and only once.
    long_tables: dict[str, Iterator[pd.DataFrame]] = field(default_factory=dict)


Folders = Mapping[str, Path]  # by label: where an engine may leave files, such as captures
Progress = Callable[[str, float], None]  # what is going on, and the fraction done
Outcomes = Generator[Outcome, None, None]  # in the order of the plan's schemes
Engine = Callable[[Plan, Folders, Progress], Outcomes]
NO_FOLDERS: Folders = MappingProxyType({})


def no_progress(what: str, fraction: float) -> None:
    pass
