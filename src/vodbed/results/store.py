"""Writes what the engines give back.

A scheme's `outcome.json` is written after its tables and captures, so a scheme is finished exactly
when that file is there. `summary.csv` is built from those files alone.
"""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from vodbed.domain.errors import InputError
from vodbed.domain.plan import Outcome, Plan
from vodbed.results.files import read_json, write_json
from vodbed.results.layout import OUTCOME, SETTING
from vodbed.routing.trees import worst_path_delay
from vodbed.system.files import replacing


def write_outcome(outcome: Outcome, folder: Path) -> None:
    for name, table in outcome.tables.items():
        write_parquet(table, folder / f"{name}.parquet")
    for name, batches in outcome.long_tables.items():
        _write_batches(batches, folder / f"{name}.parquet")
    faults = [{"cause": fault.cause, "remedy": fault.remedy} for fault in outcome.faults]
    write_json(
        folder / OUTCOME, {"summary": outcome.summary, "faults": faults, "notes": outcome.notes}
    )


def read_outcome(folder: Path) -> dict[str, Any] | None:
    """None if the scheme did not finish, or if a power cut left its file unreadable."""
    try:
        return read_json(folder / OUTCOME)
    except InputError:
        return None


def write_parquet(table: pd.DataFrame, path: Path) -> None:
    try:
        columns = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        # A setting may be a number for one video and a word for another.
        mixed = {name: "string" for name, kind in table.dtypes.items() if kind == "object"}
        columns = pa.Table.from_pandas(table.astype(mixed), preserve_index=False, nthreads=1)
    with replacing(path) as scratch, scratch.open("wb") as file:
        pq.write_table(columns, file)


def _write_batches(batches: Iterator[pd.DataFrame], path: Path) -> None:
    """Each batch is written as it comes, and becomes a row group."""
    tables = (pa.Table.from_pandas(each, preserve_index=False, nthreads=1) for each in batches)
    first = next(tables)
    # Trying a dictionary on columns whose values seldom repeat would double the time.
    repeating = [name for name in ("proxy", "route", "video") if name in first.schema.names]
    with (
        replacing(path) as scratch,
        scratch.open("wb") as file,
        pq.ParquetWriter(file, first.schema, use_dictionary=repeating) as writer,
    ):
        for table in chain([first], tables):
            writer.write_table(table)


def write_setting(plan: Plan, folder: Path) -> None:
    """What a report needs of the experiment, so that it never has to load the file again."""
    experiment, topology = plan.experiment, plan.experiment.topology
    links = [
        {
            "a": link.a,
            "b": link.b,
            "delay": link.down.delay,
            "loss": link.down.mean_loss,
            "bandwidth": link.down.capacity,
        }
        for link in topology.links
    ]
    events = [
        {"time": event.time, "link": event.link.id, "working": event.working}
        for event in topology.events
    ]
    setting = {
        "seed": experiment.seed,
        "duration": plan.duration,
        "topology": {
            "names": topology.names,
            "places": topology.places,
            "proxies": topology.proxies,
            "links": links,
            "events": events,
            "worst_path_delay": worst_path_delay(topology),
        },
        "videos": [
            {"name": video.name, "duration": video.duration, "bitrate": video.bitrate}
            for video in experiment.videos
        ],
        "cost": asdict(experiment.cost),
        "notes": plan_notes(plan),
    }
    write_json(folder / SETTING, setting)


def plan_notes(plan: Plan) -> list[dict[str, Any]]:
    """Every guess made on the way to the plan, with the label that it concerns, if one."""
    shared = (*plan.experiment.topology.notes, *plan.notes)
    return [
        *({"label": None, "text": text} for text in shared),
        *({"label": each.label, "text": text} for each in plan.schemes for text in each.notes),
    ]
