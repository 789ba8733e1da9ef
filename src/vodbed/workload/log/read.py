"""From a log file to requests: plays, and the pauses, seeks and leaves that follow them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import LoggedWorkload
from vodbed.domain.topology import Topology
from vodbed.domain.video import Video
from vodbed.workload.log.columns import Column
from vodbed.workload.log.names import distinct_names, read_indices
from vodbed.workload.log.table import find_layout, read_columns
from vodbed.workload.log.text import read_text
from vodbed.workload.log.times import read_positions, read_times
from vodbed.workload.requests import (
    ACTIONS,
    LEAVE,
    PLAY,
    SEEK,
    Drawn,
    Events,
    Floats,
    Ints,
    in_time_order,
    to_microseconds,
)

_CODES = {
    **dict.fromkeys(("", "start", "request", "view", "watch", "get"), PLAY),
    **dict.fromkeys(("stop", "end", "quit", "exit"), LEAVE),
    **{name: code for code, name in enumerate(ACTIONS)},
}


def read_log(workload: LoggedWorkload, topology: Topology, videos: Sequence[Video]) -> Drawn:
    known = {
        "proxy": [[topology.names[proxy]] for proxy in topology.proxies],
        "video": [_names_of(video) for video in videos],
    }
    notes: list[str] = []
    columns = _columns(workload, [role for role in known if len(known[role]) > 1], notes)
    time = read_times(columns["time"], columns.get("date"), workload.date_format, notes)
    proxy, video = (
        read_indices(columns[role], names, notes) if role in columns else np.zeros(len(time), int)
        for role, names in known.items()
    )
    rows = Events.plays(to_microseconds(time), proxy, video)
    lengths = np.array([each.duration for each in videos])
    requests = in_time_order(_with_actions(rows, columns, lengths, notes))
    if requests.empty:
        raise InputError(f"{workload.log}: no row's action is play. Add each viewer's play.")

    duration = workload.duration or float(requests["time"].iloc[-1]) or 1.0
    if late := int((requests["time"] > duration).sum()):
        if late == len(requests):
            raise InputError(
                f"{workload.log}: the first request, at {requests['time'].iloc[0]:g} s, comes "
                f"after `workload.duration`, {duration:g} s. Lengthen that, or leave it out."
            )
        notes.append(
            f"Requests left out, after the workload's duration of {duration:g} s: {late:,}."
        )
        requests = requests.iloc[:-late]

    plays = requests[requests["action"] == "play"]
    counts = np.zeros((len(known["proxy"]), len(videos)))
    np.add.at(counts, (plays["proxy"], plays["video"]), 1)
    named_notes = tuple(f"{workload.log.name}: {note}" for note in notes)
    return Drawn(requests, duration, counts / duration, named_notes)


def _names_of(video: Video) -> list[str]:
    files = [Path(video.file).name, Path(video.file).stem] if video.file else []
    return [video.name, *files]


def _columns(workload: LoggedWorkload, needed: list[str], notes: list[str]) -> dict[str, Column]:
    path = workload.log
    text, guessed = read_text(path, workload.encoding)
    layout = find_layout(path, text, workload.columns, ["time", *needed])
    columns = read_columns(path, text, layout, notes)
    if guessed:
        notes.append("The file is not UTF-8, and is read as Windows-1252.")
        for role in {"proxy", "video"} & columns.keys():
            # Western names have an accent here and there; other scripts turn into runs of them.
            columns[role].refuse(
                columns[role].matches("(?s).*(?:[^ -~]{3}|\ufffd).*"),
                "is in an unknown encoding. Save the file as UTF-8, or name its encoding in "
                "`workload.encoding`, like cp1251 or gbk.",
            )
    return columns


def _with_actions(
    rows: Events, columns: dict[str, Column], video_lengths: Floats, notes: list[str]
) -> Events:
    """`rows` holds every row of the log as a play from the start."""
    if "action" in columns:
        rows = rows._replace(action=_read_actions(columns["action"]))
    if "position" in columns:
        position = read_positions(columns["position"], notes) * np.isin(rows.action, (PLAY, SEEK))
        columns["position"].refuse(
            position >= video_lengths[rows.video],
            "is not before the end of the video. Correct it, or make the video longer.",
        )
        rows = rows._replace(position=position)
    if (rows.action == PLAY).all():
        return rows

    if "position" not in columns:
        columns["action"].refuse(rows.action == SEEK, "needs a `position` column. Add one.")
    if "viewer" not in columns:
        columns["action"].refuse(rows.action != PLAY, "needs a `viewer` column. Add one.")
    viewer = columns["viewer"]
    viewer.refuse((viewer.cells == "").to_numpy() & (rows.action != PLAY), "is empty. Fill it in.")
    return _follow_viewers(rows, distinct_names(viewer)[0], notes)


def _read_actions(column: Column) -> Ints:
    codes, names = distinct_names(column)
    actions = np.array([_CODES.get(name, -1) for name in names])[codes]
    column.refuse(
        actions < 0,
        f"is not one of {', '.join(ACTIONS)}. Delete such rows or, if every row is a request, "
        "rename the column.",
    )
    return actions


def _follow_viewers(rows: Events, viewer: Ints, notes: list[str]) -> Events:
    """Attach each action to its viewer's latest play of that video at that proxy."""
    order = np.lexsort((rows.position, rows.action, viewer, rows.time))
    rows = rows.take(order)
    plays = pd.Series(np.arange(len(order))).where(rows.action == PLAY)
    play = plays.groupby([viewer[order], rows.proxy, rows.video]).ffill()
    started = play.notna().to_numpy()
    if not started.all():
        notes.append(f"Left out {(~started).sum():,} actions that follow no play by their viewer.")
    rows = rows.take(started)
    return rows._replace(play=(started.cumsum() - 1)[play[started].to_numpy(np.int64)])
