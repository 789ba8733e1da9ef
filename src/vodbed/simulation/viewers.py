"""What each viewer went through: its wait, its fullest buffer and its most streams at once."""

from collections.abc import Sequence

import numpy as np

from vodbed.domain.records import Tuning, Viewer
from vodbed.simulation.trace import Floats, Integers, Packer, Rows, rows_of

_VIEWERS = Packer(
    time="d", start="d", end="d", offset="d", id="i", person="i", video="i", blocked="?"
)
_TUNINGS = Packer(start="d", end="d", stream_end="d", offset="d", viewer="i", kept="?")


def viewer_rows(proxy: int, viewers: Sequence[Viewer], tunings: Sequence[Tuning]) -> Rows:
    """A row for each play, resume and seek. One who never started playing has no wait."""
    rows, tuned = _rows(viewers, tunings)
    request, time, start, end, offset = (
        rows[name].copy() for name in ("id", "time", "start", "end", "offset")
    )
    played = ~rows["blocked"] & (start < end) & (offset < np.inf)
    end = np.where(played, end, start)
    buffers, streams = np.zeros(len(viewers)), np.zeros(len(viewers), np.int64)
    # A proxy creates its viewers in the order of their requests.
    row = np.searchsorted(request, tuned["viewer"])
    assert (request[row] == tuned["viewer"]).all(), "a viewer was tuned long after it had left"
    turns, buffered, receiving = _loads(tuned, row, start[row], end[row], offset[row])
    np.maximum.at(buffers, turns, buffered)
    np.maximum.at(streams, turns, receiving)
    return rows_of(
        request=request + 1,
        viewer=rows["person"] + 1,
        proxy=np.full_like(request, proxy + 1),
        video=rows["video"] + 1,
        time_s=time,
        wait_s=np.maximum(np.where(played, offset + start - time, np.nan), 0).round(6),
        blocked=rows["blocked"],
        start_s=start,
        end_s=end,
        buffer_s=buffers,
        streams=streams.astype(np.int32),
    )


def _rows(viewers: Sequence[Viewer], tunings: Sequence[Tuning]) -> tuple[Rows, Rows]:
    pack = _VIEWERS.pack
    of_viewers = [
        pack(v.time, v.start, v.end, v.offset, v.id, v.person, v.video, v.blocked) for v in viewers
    ]
    pack, of_tunings = _TUNINGS.pack, []
    for tuning in tunings:
        stream = tuning.stream
        sent_to = stream.end if stream.end < stream.stopped_at else stream.stopped_at
        of_tunings.append(
            pack(tuning.start, tuning.end, sent_to, stream.offset, tuning.viewer.id, tuning.kept)
        )
    return _VIEWERS.rows(of_viewers), _TUNINGS.rows(of_tunings)


def _loads(
    tunings: Rows, row: Integers, plays_from: Floats, plays_to: Floats, plays_at: Floats
) -> tuple[Integers, Floats, Integers]:
    """(viewer's row, seconds buffered, streams) at each moment at which a viewer's load turns."""
    start, tuned_to, stream_end, offset, kept = (
        tunings[name].copy() for name in ("start", "end", "stream_end", "offset", "kept")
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
    drains = one * kept[real]
    rows = np.tile(row[real], 4)
    # By row and then by time. The sort is stable, so streams end before others begin.
    order = (rows + 1j * ticks.ravel()).argsort(kind="stable")
    streams = np.concatenate([-one, 0 * one, 0 * one, one])[order].cumsum()
    filling = np.concatenate([-one, -drains, drains, one])[order].cumsum()
    # Each viewer's events add up to nothing, so one running sum serves them all.
    drained = (ticks[2] - ticks[1]) * drains
    dropped = np.concatenate([0 * one, 0 * one, ticks[0] - ticks[3] - drained, 0 * one])[order]
    gained = np.diff(ticks.ravel()[order], prepend=0) * np.roll(filling, 1)
    return rows[order], ((gained - dropped).cumsum() + dropped) / 1e6, streams
