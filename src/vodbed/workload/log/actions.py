"""Logs in which viewers also pause, resume, seek and leave."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vodbed.workload.log.column import Column
from vodbed.workload.log.names import distinct_names
from vodbed.workload.log.times import read_positions
from vodbed.workload.requests import ACTIONS, LEAVE, PLAY, SEEK, Events, Floats, Ints

_CODES = {
    **dict.fromkeys(("", "start", "request", "view", "watch", "get"), PLAY),
    **dict.fromkeys(("stop", "end", "quit", "exit"), LEAVE),
    **{name: code for code, name in enumerate(ACTIONS)},
}


def with_actions(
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
