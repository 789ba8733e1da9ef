"""The `streams` and `viewers` tables, in batches, since they are long."""

from collections.abc import Iterator, Sequence
from operator import itemgetter

import numpy as np
import pandas as pd

from vodbed.simulation.flows import Scenes
from vodbed.simulation.merge import merged
from vodbed.simulation.rows import ROUTES, begins_at
from vodbed.simulation.trace import Rows


def stream_table(scenes: Scenes, streams: Sequence[Rows]) -> Iterator[pd.DataFrame]:
    """From arrays that are each in the order in which their streams begin."""
    routes, first = pd.Index([route.value for route in ROUTES]), 1
    for rows in merged(streams, begins_at):
        video, start, end = rows["video"].astype(np.int64), rows["start"], rows["end"]
        yield pd.DataFrame(
            {
                "stream": np.arange(first, first + len(rows)),
                "proxy": rows["owner"].astype(np.int64) + 1,
                "route": routes.take(rows["route"]),
                "video": video + 1,
                "start_s": start,
                "end_s": end,
                "begins_at_s": begins_at(rows),
                "ends_at_s": (rows["offset"] + end).round(6),
                "bytes": scenes.bytes_between(video, start, end).round().astype(np.int64),
            }
        )
        first += len(rows)


def viewer_table(viewers: Sequence[Rows]) -> Iterator[pd.DataFrame]:
    """From arrays that are each in the order of their requests."""
    for rows in merged(viewers, itemgetter("request")):
        columns = {name: rows[name] for name in rows.dtype.names or ()}
        yield pd.DataFrame(
            {
                name: column.astype(np.int64) if column.dtype.kind == "i" else column
                for name, column in columns.items()
            }
        )
