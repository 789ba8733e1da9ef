"""Joins the many requests of one viewing into one play: its segments, or its byte ranges."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vodbed.domain.errors import InputError
from vodbed.workload.requests import Floats, Ints

SESSION_GAP_S = 60.0
LONGEST_PAUSE_S = 3600.0
_RETRIED_SEGMENTS = 3  # a player may fetch its first segments again, at a better quality


class Sessions(NamedTuple):
    rows: Ints  # the first of each
    watched: Floats  # seconds; infinite where the viewer stays to the end


def continuing_ranges(rows: pd.DataFrame, partial: NDArray[np.bool_], gap: float) -> Ints:
    """The rows that ask for more of a file that their client asked for at most `gap` before."""
    rows = rows.assign(partial=partial).sort_values(["time", "partial"], kind="stable")
    since = rows.groupby(["client", "proxy", "video"])["time"].diff()
    return rows.index[rows["partial"] & (since <= gap)].to_numpy()


def find_sessions(
    rows: pd.DataFrame, lengths: Floats, gap: float, segment: float | None, notes: list[str]
) -> Sessions:
    """`rows` has the time, client, proxy, video, track, number and is_audio of each segment."""
    rows = _with_session(rows, gap)
    # Sound may be cut at other times than the picture, and so is numbered differently.
    rows = rows[~rows["is_audio"] | rows.groupby("session")["is_audio"].transform("all")]
    source = "as `workload.segment` says"
    if segment is None:
        segment = _segment_length(rows)
        source = "judging by the pace of the requests; set `workload.segment` if that is wrong"
    each = rows.assign(row=rows.index).groupby("session")
    first, last = each.first(), each.last()
    lasted = (last["time"] - first["time"]).to_numpy() + segment
    count = each["number"].nunique().to_numpy()
    counted = first["is_counted"].to_numpy()
    fetched = np.where(counted, count * segment, lasted)
    length = lengths[first["video"]]
    # A player fetches ahead, so one that got the last segment is still playing after it.
    watched = np.where(fetched >= length - segment / 2, np.inf, np.minimum(fetched, lasted))

    notes.append(
        f"The segments are joined into {len(first):,} viewing sessions, of which "
        f"{np.isfinite(watched).sum():,} leave before the end. A segment lasts {segment:g} s, "
        f"{source}."
    )
    low, high = each["number"].min().to_numpy(), each["number"].max().to_numpy()
    skipping = (low > np.maximum(first["lowest"].to_numpy(), 1)) | (high - low >= count)
    if skips := int((counted & skipping).sum()):
        notes.append(
            f"{skips:,} sessions begin midway or skip segments. Each is replayed from the video's "
            "start, for as long as it watched."
        )
    if (longer := fetched > length + segment).any():
        notes.append(
            f"{longer.sum():,} sessions last longer than their video, up to "
            f"{fetched[longer].max():g} s, and are cut short. Lengthen `media.duration`."
        )
    return Sessions(first["row"].to_numpy(), watched)


def _with_session(rows: pd.DataFrame, gap: float) -> pd.DataFrame:
    keys = ["client", "proxy", "video"]
    numbers = rows[["video", "number"]].drop_duplicates().sort_values("number")
    steps = numbers.groupby("video")["number"].diff().groupby(numbers["video"]).min()
    rows = rows.assign(
        lowest=rows.groupby("video")["number"].transform("min"),
        is_counted=rows["video"].map(~(steps > 1)),  # DASH may name segments by their time instead
    ).sort_values([*keys, "time", "number"], kind="stable")
    since = rows.groupby(keys)["time"].diff()
    step = rows["number"].diff()
    resumes = step.between(0, 1) & (rows["number"] > rows["lowest"]) & (since <= LONGEST_PAUSE_S)
    restarts = rows["is_counted"] & (rows["number"] == rows["lowest"]) & (step < -_RETRIED_SEGMENTS)
    starts = since.isna() | ((since > gap) & ~resumes) | (restarts & ~rows["is_audio"])
    return rows.assign(session=starts.cumsum())


def _segment_length(rows: pd.DataFrame) -> float:
    """Once its buffer is full, a player fetches one segment for each that it plays."""
    tracks = rows.groupby(["session", "track"])
    step = tracks["number"].diff()
    gaps = tracks["time"].diff()[(step == 1) | ((step > 0) & ~rows["is_counted"])]
    if not gaps.sum() > 0 or gaps.mean() < 0.5:
        raise InputError(
            "workload.segment: the log's requests do not show how long a segment lasts. Give its "
            "length, like 4s, or `none` if each file is a whole video."
        )
    # Where most come in bursts, only the mean keeps pace with playback.
    return round(float(gaps.median() if gaps.median() >= 1 else gaps.mean()), 1)
