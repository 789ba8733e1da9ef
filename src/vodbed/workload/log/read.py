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
from vodbed.workload.log.rows import CACHE_TRACE_HINT, Rows, read_rows
from vodbed.workload.log.sessions import SESSION_GAP_S, continuing_ranges, find_sessions
from vodbed.workload.log.times import read_positions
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
)

_CODES = {
    **dict.fromkeys(("", "start", "request", "view", "watch", "get"), PLAY),
    **dict.fromkeys(("stop", "end", "quit", "exit"), LEAVE),
    **{name: code for code, name in enumerate(ACTIONS)},
}


_SPREAD_HINT = (
    " For the log of one site, set `workload.spread` to client, which gives each client one of the "
    "proxies, or to random. Or set `topology.proxies` to 1."
)


def read_log(workload: LoggedWorkload, topology: Topology, videos: Sequence[Video]) -> Drawn:
    return read_with_rows(workload, topology, videos)[0]


def names_in_log(workload: LoggedWorkload) -> dict[str, list[str]]:
    """For each role that the workload counts, its names as the log spells them, in order."""
    rows = read_rows(workload, ["time", *workload.counted], [])
    _keep_within(rows, workload)
    if "video" in workload.counted:
        rows.require("video", ", from which `videos: auto` could count")
    if rows.fields.may_be_cache_trace:
        pairs = pd.DataFrame({role: rows.columns[role].cells for role in ("proxy", "video")})
        if pairs.groupby("proxy")["video"].nunique().max() == 1:  # as an object has one size
            raise InputError(f"{workload.log}: {CACHE_TRACE_HINT}")
    names = {}
    for role in workload.counted:
        column = rows.columns.get(role)
        firsts = np.unique(distinct_names(column)[0], return_index=True)[1] if column else None
        names[role] = column.cells.iloc[firsts].tolist() if column else ["1"]
    return names


def read_with_rows(
    workload: LoggedWorkload, topology: Topology, videos: Sequence[Video]
) -> tuple[Drawn, Rows]:
    known = {
        "proxy": [[topology.names[proxy]] for proxy in topology.proxies],
        "video": [_names_of(video) for video in videos],
    }
    notes: list[str] = []
    named = ["video"] if workload.spread else ["proxy", "video"]
    needed = [role for role in named if len(known[role]) > 1 or role in workload.counted]
    rows = read_rows(workload, ["time", *needed], notes)
    late = 0
    if workload.duration and (
        workload.counted
        or any(
            len(distinct_names(rows.columns[role])[1]) > len(known[role])
            for role in rows.columns.keys() & named
        )
    ):
        late = _keep_within(rows, workload)  # so that later rows need no proxy or video
    proxy = (
        _spread(rows, workload, len(known["proxy"]), notes)
        if workload.spread
        else _indices(rows, "proxy", known["proxy"], workload, notes)
    )
    video = _indices(rows, "video", known["video"], workload, notes)
    events = Events.plays(rows.time, proxy, video)
    lengths = np.array([each.duration for each in videos])
    events = _with_actions(events, rows.columns, lengths, notes)
    if "action" not in rows.columns and "viewer" in rows.columns:
        events = _as_sessions(events, rows, workload, lengths, notes)
    if workload.spread == "random":
        events = events._replace(proxy=_at_random(events, len(known["proxy"])))
    requests = in_time_order(events)
    if requests.empty:
        raise InputError(f"{workload.log}: no row's action is play. Add each viewer's play.")

    duration = workload.duration or float(requests["time"].iloc[-1]) or 1.0
    _refuse_late_start(requests["time"].iloc[0], workload)
    within = requests["time"] <= duration
    if late := late + int((~within).sum()):
        notes.append(
            f"Requests left out, after the workload's duration of {duration:g} s: {late:,}."
        )
        requests = requests[within]

    plays = requests[requests["action"] == "play"]
    counts = np.zeros((len(known["proxy"]), len(videos)))
    np.add.at(counts, (plays["proxy"], plays["video"]), 1)
    named_notes = tuple(f"{workload.log.name}: {note}" for note in notes)
    return Drawn(requests, duration, counts / duration, named_notes), rows


def _names_of(video: Video) -> list[str]:
    files = [Path(video.file).name, Path(video.file).stem] if video.file else []
    return [video.name, *files]


def _refuse_late_start(first: float, workload: LoggedWorkload) -> None:
    if workload.duration and first > workload.duration:
        raise InputError(
            f"{workload.log}: the first request, at {first:g} s, comes after "
            f"`workload.duration`, {workload.duration:g} s. Lengthen that, or leave it out."
        )


def _keep_within(rows: Rows, workload: LoggedWorkload) -> int:
    """Returns how many rows came after the workload's duration."""
    _refuse_late_start(rows.time.min(), workload)
    within = rows.time <= (workload.duration or np.inf)
    rows.keep(within)
    return int((~within).sum())


def _indices(
    rows: Rows, role: str, known: list[list[str]], workload: LoggedWorkload, notes: list[str]
) -> Ints:
    column = rows.columns.get(role)
    if column and role in rows.fields.optional:
        count = column.cells.nunique()
        if len(known) == 1 and count > 1:
            notes.append(
                f"The experiment has one {role}, which gets the requests of all {count:,} in "
                f"{column.heading}. To keep them apart, set their number to `auto`."
            )
        if len(known) == 1 or (role == "proxy" and count == 1):
            del rows.columns[role]
    if len(known) > 1:
        hint = _SPREAD_HINT if role == "proxy" else ""
        rows.require(role, f", and the experiment has more than one {role}", hint)
    if role not in rows.columns:
        return np.zeros(len(rows.time), int)
    in_doubt, is_counted = rows.fields.may_be_cache_trace, role in workload.counted
    try:
        return read_indices(
            rows.columns[role], known, notes, is_counted=is_counted, any_ids=not in_doubt
        )
    except InputError as error:
        raise InputError(f"{error} {CACHE_TRACE_HINT}" if in_doubt else str(error)) from None


def _spread(rows: Rows, workload: LoggedWorkload, proxies: int, notes: list[str]) -> Ints:
    """By a hash: dealing clients out in turn would make each proxy's arrivals too regular."""
    if workload.spread == "random":
        notes.append(f"Each play goes to one of the {proxies:,} proxies, at random.")
        return np.zeros(len(rows.time), int)  # until the plays are known
    rows.require("viewer", " to spread by", " Or set `workload.spread` to random.")
    codes, clients = pd.factorize(rows.columns["viewer"].cells)
    hashes = pd.util.hash_array(clients.to_numpy(object), categorize=False)
    chosen = (hashes % np.uint64(proxies)).astype(np.int64)
    notes.append(
        f"The log's clients ({len(clients):,}) are spread over {len(np.unique(chosen)):,} of the "
        f"{proxies:,} proxies."
    )
    return chosen[codes]


def _at_random(events: Events, proxies: int) -> Ints:
    """The same in every repeat, like the rest of a log, and whatever the order of its rows."""
    chosen = np.empty(len(events.time), np.int64)
    order = np.lexsort((events.video, events.time))
    chosen[order] = np.random.RandomState(0).randint(proxies, size=len(order), dtype=np.int64)
    return chosen[events.play]


def _as_sessions(
    events: Events, rows: Rows, workload: LoggedWorkload, lengths: Floats, notes: list[str]
) -> Events:
    """`events` holds every row as a play. Of one viewing's rows, only the first stays one."""
    columns, status = rows.columns, rows.columns.get("status")
    partial = status.matches("206") if status else np.zeros(len(rows.time), bool)
    if rows.segments is None and not partial.any():
        return events
    gap = SESSION_GAP_S if workload.session_gap is None else workload.session_gap
    client = pd.factorize(columns["viewer"].cells)[0]
    agents = columns["agent"].cells if "agent" in columns else None
    if rows.fields.read_agents:
        agents = rows.fields.read_agents().loc[columns["viewer"].cells.index]
    if agents is not None:  # they tell apart some of the viewers who share an address
        client = client * len(client) + pd.factorize(agents)[0]
    table = pd.DataFrame(
        {"time": events.time, "client": client, "proxy": events.proxy, "video": events.video}
    )
    watched = np.full(len(table), np.inf)
    is_play = np.ones(len(table), bool)
    if rows.segments is not None:
        segments = rows.segments.loc[columns["time"].cells.index].reset_index(drop=True)
        is_play = segments["number"].to_numpy() < 0
        partial = partial & is_play
        if not is_play.all():
            length = None if isinstance(workload.segment, str) else workload.segment
            sessions = find_sessions(table.join(segments)[~is_play], lengths, gap, length, notes)
            is_play[sessions.rows], watched[sessions.rows] = True, sessions.watched
    if partial.any() and gap:
        more = continuing_ranges(table, partial, gap)
        is_play[more] = False
        notes.append(
            f"Of {partial.sum():,} requests for part of a file (status 206), {len(more):,} are "
            f"taken to continue a play, since their client asked for that file at most {gap:g} s "
            "before. `workload.session_gap` sets that time."
        )
    plays, watched = events.take(is_play), watched[is_play]
    plays = plays._replace(play=np.arange(len(watched)))
    leaving = np.isfinite(watched)
    leaves = plays.take(leaving)._replace(
        time=(plays.time + watched)[leaving],
        action=np.full(leaving.sum(), LEAVE),
        position=np.zeros(leaving.sum()),
    )
    return Events._make(map(np.concatenate, zip(plays, leaves, strict=True)))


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
        "set `workload.columns.action` to none.",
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
