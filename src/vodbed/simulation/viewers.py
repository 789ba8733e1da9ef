"""What each viewer went through: its wait, its fullest buffer and its most streams at once."""

import numpy as np
import pandas as pd

from vodbed.domain.records import Tuning, Viewer
from vodbed.simulation.trace import Floats, Integers, Trace, floats, integers


def viewer_table(trace: Trace) -> pd.DataFrame:
    """A row for each play, resume and seek. One who never started playing has no wait."""
    viewers, proxies = trace.all(Viewer)
    request, person, video, blocked = integers(viewers, "id", "person", "video", "blocked")
    time, start, end, offset = floats(viewers, "time", "start", "end", "offset")
    played = (blocked == 0) & (start < end) & (offset < np.inf)
    end = np.where(played, end, start)
    buffers, streams = np.zeros(len(viewers)), np.zeros(len(viewers), np.int64)
    for proxy in range(len(trace.proxies)):
        first, last = np.searchsorted(proxies, [proxy, proxy + 1])
        tunings = trace.at(proxy, Tuning)
        # A proxy creates its viewers in the order of their requests.
        row = first + np.searchsorted(request[first:last], next(integers(tunings, "viewer.id")))
        rows, buffered, receiving = _loads(tunings, row, start[row], end[row], offset[row])
        np.maximum.at(buffers, rows, buffered)
        np.maximum.at(streams, rows, receiving)
    columns = {
        "request": request + 1,
        "viewer": person + 1,
        "proxy": proxies + 1,
        "video": video + 1,
        "time_s": time,
        "wait_s": np.maximum(np.where(played, offset + start - time, np.nan), 0).round(6),
        "blocked": blocked == 1,
        "start_s": start,
        "end_s": end,
        "buffer_s": buffers,
        "streams": streams,
    }
    return pd.DataFrame(columns).sort_values("request", ignore_index=True)


def _loads(
    tunings: list[Tuning], row: Integers, plays_from: Floats, plays_to: Floats, plays_at: Floats
) -> tuple[Integers, Floats, Integers]:
    """(viewer's row, seconds buffered, streams) at each moment at which a viewer's load turns."""
    start, tuned_to, stream_end, offset, kept = floats(
        tunings, "start", "end", "stream.end", "stream.offset", "kept"
    )
    # One who stops early has by then recorded more than it played.
    left_at = np.where(plays_from < plays_to, np.maximum(plays_at - offset, 0), 0) + plays_to
    start, end = np.maximum(start, plays_from), np.minimum.reduce([tuned_to, stream_end, left_at])
    # A recording that is thrown away leaves the buffer all at once; one that is kept drains.
    drains_from = np.where(kept, plays_at + start, offset + tuned_to)
    drains_to = np.where(kept, plays_at + end, offset + tuned_to)
    real = start < end
    times = np.stack([offset + end, drains_from, drains_to, offset + start])[:, real]
    ticks = np.round(times * 1e6).astype(np.int64)
    one = np.ones(real.sum(), np.int64)
    drains = one * (kept[real] == 1)
    rows = np.tile(row[real], 4)
    order = np.lexsort((ticks.ravel(), rows))  # stable: streams end before others begin
    streams = np.concatenate([-one, 0 * one, 0 * one, one])[order].cumsum()
    filling = np.concatenate([-one, -drains, drains, one])[order].cumsum()
    # Each viewer's events add up to nothing, so one running sum serves them all.
    drained = (ticks[2] - ticks[1]) * drains
    dropped = np.concatenate([0 * one, 0 * one, ticks[0] - ticks[3] - drained, 0 * one])[order]
    gained = np.diff(ticks.ravel()[order], prepend=0) * np.roll(filling, 1)
    return rows[order], ((gained - dropped).cumsum() + dropped) / 1e6, streams
