"""A log's requests for videos, with their times, before they are matched to an experiment."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import LoggedWorkload
from vodbed.workload.log import urls
from vodbed.workload.log.columns import ADDRESS, Column, Fields, listed, quoted
from vodbed.workload.log.formats import read_fields
from vodbed.workload.log.segments import Segment, find_segments, is_set_up
from vodbed.workload.log.times import read_times
from vodbed.workload.requests import Floats, to_microseconds

_FEWEST_IN_RUNS = 4
CACHE_TRACE_HINT = (
    "The three columns have no header, and are read as time, proxy and video. If they are time, "
    "id and size, set `workload.format` to time-id-size; if not, set it to table."
)


@dataclass
class Rows:
    fields: Fields  # as they were read
    columns: dict[str, Column]  # of the rows that are kept
    time: Floats = field(default_factory=lambda: np.zeros(0))
    segments: pd.DataFrame | None = None  # by line: the track, number and is_audio of each

    def keep(self, kept: NDArray[np.bool_]) -> None:
        if not kept.all():
            self.columns = {
                role: column.with_cells(column.cells[kept]) for role, column in self.columns.items()
            }
            self.time = self.time[kept] if len(self.time) else self.time

    def require(self, role: str, reason: str, other_remedy: str = "") -> None:
        if role not in self.columns:
            names = listed([quoted(each) for each in self.fields.headings if each], 40)
            raise InputError(
                f"{self.fields.place}: there is no {role} column{reason}. The columns are "
                f"{names or 'unnamed'}. Add one, or say which it is: "
                f"`columns: {{{role}: HEADING}}` under `workload`.{other_remedy}"
            )


def read_rows(workload: LoggedWorkload, needed: list[str], notes: list[str]) -> Rows:
    fields = read_fields(workload, needed, notes)
    rows = Rows(replace(fields, place=fields.place or str(workload.log)), dict(fields.columns))
    rows.require("time", "")
    if not fields.is_table or not any(fields.headings):
        notes.append(f"Read as {fields.layout}: {', '.join(fields.sources())}.")
    if fields.may_be_cache_trace:
        notes.append(CACHE_TRACE_HINT)

    left_out: list[str] = []
    for test in (urls.answered, urls.fetching):
        rows.keep(test(rows.columns, left_out))
        _refuse_if_empty(rows, left_out)
    if video := rows.columns.get("video"):
        if re.fullmatch(ADDRESS, video.cells.iloc[0][:100]) and video.matches(ADDRESS).all():
            notes.append(
                f"The videos look like addresses, such as {quoted(video.cells.iloc[0])}. If they "
                "are the clients, correct `workload.columns.video`."
            )
        if workload.video_pattern or urls.holds_urls(video) or _may_be_segments(video):
            _name_videos(rows, workload, left_out, notes)
            _refuse_if_empty(rows, left_out)
    if left_out:
        notes.append(f"Left out: {'; '.join(left_out)}.")
    time, date = rows.columns["time"], rows.columns.get("date")
    seconds = read_times(time, date, workload.date_format, workload.duration, notes)
    rows.time = to_microseconds(seconds)
    return rows


def _refuse_if_empty(rows: Rows, left_out: list[str]) -> None:
    if rows.columns["time"].cells.empty:
        raise InputError(
            f"{rows.columns['time'].path} holds no request for a video. Left out: "
            f"{'; '.join(left_out)}. Check `workload.columns` and `workload.video_pattern`."
        )


def _may_be_segments(video: Column) -> bool:
    return bool(video.matches(r".*[0-9]\.(?:ts|m4s)").mean() >= 0.5)


def _name_videos(
    rows: Rows, workload: LoggedWorkload, left_out: list[str], notes: list[str]
) -> None:
    video = rows.columns["video"]
    video.refuse((video.cells == "") & rows.fields.is_table, "is missing. Fill it in.")
    asked = urls.split_urls(rows.columns)
    names = [path + query for path, query in zip(asked.paths, asked.queries, strict=True)]
    segments = _segments(rows, workload, asked)
    if any(segments):
        names = [each.video if each else name for each, name in zip(segments, names, strict=True)]
        rows.require(
            "viewer",
            ", which is needed to join HLS or DASH segments into viewing sessions",
            " If each file is a whole video, set `workload.segment` to none.",
        )

    def leave_out(unwanted: NDArray[np.bool_], what: str) -> None:
        unwanted = unwanted & np.array([bool(name) for name in names])
        if unwanted.any():
            example = quoted(asked.paths[unwanted.argmax()])
            left_out.append(f"{unwanted[asked.codes].sum():,} {what.format(example)}")
            for place in np.flatnonzero(unwanted):
                names[place] = ""

    if any(segments):
        leave_out(np.array(list(map(is_set_up, asked.paths))), "for manifests and the like, as {}")
    if workload.video_pattern:
        found = urls.by_pattern(asked, workload.video_pattern)
        leave_out(np.array([not name for name in found]), "that `video_pattern` misses, like {}")
        names = [name and new for name, new in zip(names, found, strict=True)]
    else:
        if not rows.fields.is_table or {"status", "method"} & rows.columns.keys():
            what = "for what seems no video, like {} (`workload.video_pattern` says what is one)"
            leave_out(~urls.are_videos(asked), what)
        if len(set(asked.hosts)) > 1:
            names = urls.with_sites(asked, names, notes)

    lines = video.cells.index
    if any(segments):
        place = next(place for place, each in enumerate(segments) if each)
        notes.append(
            f"The log is of HLS or DASH segments: {quoted(asked.paths[place])} is read as part of "
            f"the video {quoted(names[place])}. `workload.video_pattern` can say otherwise."
        )
        table = pd.DataFrame([each or Segment("", "", -1, False, False) for each in segments])
        table["track"] = pd.factorize(table["track"])[0]
        rows.segments = table[["track", "number", "is_audio"]].take(asked.codes).set_axis(lines)
    rows.columns["video"] = video.with_cells(pd.Series(names).take(asked.codes).set_axis(lines))
    rows.keep((rows.columns["video"].cells != "").to_numpy())


def _segments(rows: Rows, workload: LoggedWorkload, asked: urls.Urls) -> list[Segment | None]:
    """For each URL. Files like episode2.ts count only if clients fetch long runs of them."""
    if workload.segment == "none" or "action" in rows.columns:
        return []
    found = find_segments(asked.paths)
    if workload.segment != "auto" or all(each.is_certain for each in found if each):
        return found
    numbers = np.array([each.number if each else np.nan for each in found])[asked.codes]
    tracks = pd.factorize(pd.Series([each.track if each else "" for each in found]))[0][asked.codes]
    keys = [tracks]
    if "viewer" in rows.columns:
        keys.append(pd.factorize(rows.columns["viewer"].cells)[0])
    steps = pd.Series(numbers).groupby(keys).diff()
    runs = (steps == 1).sum()
    if runs >= _FEWEST_IN_RUNS and 2 * runs > np.isfinite(numbers).sum():
        return found
    return [each if each and each.is_certain else None for each in found]
