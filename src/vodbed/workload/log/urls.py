"""From the rows of a server's log to requests for videos.

A video is its path. Failed requests, other methods than GET, and pages and images are left out.
"""

import re
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from vodbed.workload.log.columns import ADDRESS, METHODS, Column, quoted
from vodbed.workload.log.lines import Spans, as_arrow, captured, flags, matching

_SAMPLE_ROWS = 10_000
_MEDIA = (
    r"\.(mp4|m4[vsaf]|mkv|webm|mov|qt|avi|flv|f4v|wmv|asf|mpe?g|og[vg]|3gp|rm|rmvb|m2ts|mts|ts"
    r"|cmf[va]|aac|ismv|m3u8|mpd)$"
)
_PAGE_PARTS = r"\.(css|m?js|map|png|jpe?g|gif|svg|ico|webp|avif|woff2?|ttf|txt|xml|json|vtt|srt)$"
_SCRIPT_LIKE = r"/(video|stream|play|get|download|file|media)\.\w+$"
_NAMING = re.compile(
    r"v|id|vid|docid|file(name)?|(video|content|asset|movie|media|clip|title|item)[-_]?(id)?"
)
_SIGNING = re.compile(
    r".*(token|sig(nature)?|expires?|session(id)?|auth|hash|hmac)|(x-amz|x-goog|utm|cmcd).*|policy"
    r"|key-pair-id|awsaccesskeyid|hdn(ts|ea|tl)|md5|exp|st|e|s[evpr]|sid|acl|nonce|t|ts|start|_"
)


class Urls(NamedTuple):
    """The distinct things that were asked for, without what only signs them."""

    codes: NDArray[np.intp]  # each row's place in the lists
    hosts: list[str]
    paths: list[str]
    queries: list[str]  # empty, or from the question mark on


def holds_urls(video: Column) -> bool:
    sample = video.cells.iloc[:: 1 + len(video.cells) // _SAMPLE_ROWS]
    pattern = rf"^(?:(?:{METHODS}) \S*/|/|https?://|\S+\?\S+=)"
    return bool(matching(as_arrow(sample), pattern).mean() >= 0.5)


def answered(columns: dict[str, Column], left_out: list[str]) -> NDArray[np.bool_]:
    """The rows whose status is a success. 304 is one: the viewer's own copy was still good."""
    if "status" not in columns:
        return np.ones(len(columns["time"].cells), bool)
    codes, statuses = pd.factorize(columns["status"].cells)
    failed = statuses.str.fullmatch(r"(?:[145][0-9][0-9]|0+)(?:\.0)?")[codes]
    moved = statuses.str.fullmatch(r"30[0-35-9](?:\.0)?")[codes]
    for rows, what in ((failed, "failed request"), (moved, "redirect")):
        if count := int(rows.sum()):
            left_out.append(f"{count:,} {what}{'s' * (count > 1)}")
    return ~failed & ~moved


def fetching(columns: dict[str, Column], left_out: list[str]) -> NDArray[np.bool_]:
    """The rows whose method is GET, or that have none."""
    other = np.zeros(len(columns["time"].cells), bool)
    others = METHODS.removeprefix("GET|")
    if "method" in columns:
        other |= ~columns["method"].matches("GET|-|")
    if "video" in columns:
        other |= matching(as_arrow(columns["video"].cells), rf"^(?:{others}) (?:[/*]|\S+:)")
    if other.all():  # a player's reports of what it plays, rather than its downloads
        return other
    if other.any():
        left_out.append(f"{other.sum():,} with another method than GET")
    return ~other


def split_urls(columns: dict[str, Column]) -> Urls:
    half = Spans.of(as_arrow(columns["video"].cells)).split("?")
    targets = pc.dictionary_encode(half(0).texts())
    target = targets.indices.to_numpy()
    bare = pc.replace_substring_regex(
        targets.dictionary, rf"^(?:{METHODS}) +| +HTTP/[\d.]+$|(?i:;jsessionid=).*|#t=.*", ""
    )
    hosts, paths = captured(bare, r"(?s)^(?:[a-zA-Z]+://(?P<host>[^/]*))?(?P<path>.*)$")
    table = pd.DataFrame({"target": target, "host": 0, "query": 0})
    servers, queries = [""], [""]
    if "host" in columns:
        table["host"], servers = pd.factorize(columns["host"].cells)
    # A file's query is not even looked at, since a signed one differs in every row.
    is_file = matching(paths, f"(?i){_MEDIA}") & ~matching(paths, f"(?i){_SCRIPT_LIKE}")
    if not is_file.all():
        query = as_arrow(columns["query"].cells) if "query" in columns else half(1).texts()
        written = pc.dictionary_encode(query.filter(~is_file[target]))
        naming = pd.Series(["", *map(_naming_part, written.dictionary.to_pylist())])
        codes, queries = pd.factorize(naming)
        table.loc[~is_file[target], "query"] = codes[1:][written.indices.to_numpy()]
    groups = table.groupby(["target", "host", "query"], sort=False)
    distinct = groups.head(1)
    named = zip(
        hosts.take(distinct["target"].to_numpy()).to_pylist(), distinct["host"], strict=True
    )
    return Urls(
        groups.ngroup().to_numpy(),
        [re.sub(r":\d+$", "", (host or servers[server]).lower()) for host, server in named],
        [unquote(path) or "/" for path in paths.take(distinct["target"].to_numpy()).to_pylist()],
        [queries[each] for each in distinct["query"]],
    )


def _naming_part(query: str) -> str:
    """The parameters that are known to name a video or, failing those, not known to sign one."""
    if query in ("", "-"):
        return ""
    pairs = [pair.partition("=") for pair in query.lstrip("?").partition(" HTTP/")[0].split("&")]
    kept = [pair for pair in pairs if _NAMING.fullmatch(pair[0].lower())]
    kept = kept or [pair for pair in pairs if pair[0] and not _SIGNING.fullmatch(pair[0].lower())]
    return "?" + "&".join(sorted(map("".join, kept))) if kept else ""


def are_videos(urls: Urls) -> NDArray[np.bool_]:
    """For each URL. Where some are video files, the others count only if their query names one."""
    paths = pa.array(urls.paths, pa.large_string())
    media, part = matching(paths, f"(?i){_MEDIA}"), matching(paths, f"(?i){_PAGE_PARTS}")
    named = [bool(_NAMING.fullmatch(query[1:].partition("=")[0].lower())) for query in urls.queries]
    likely = media | (np.array(named, bool) & ~part)
    possible = ~part & ~flags(pc.equal(paths, "/"))
    return next((each for each in (likely, possible) if each.any()), np.ones(len(paths), bool))


def by_pattern(urls: Urls, pattern: str) -> list[str]:
    """For each URL, the video that the user's pattern finds in it, or an empty text."""
    search = re.compile(pattern).search
    found = map(search, map("".join, zip(urls.hosts, urls.paths, urls.queries, strict=True)))
    return ["/".join(filter(None, each.groups() or [each[0]])) if each else "" for each in found]


def with_sites(urls: Urls, names: list[str], notes: list[str]) -> list[str]:
    """One path is one video on cdn1.example.org and cdn2.example.org, but not on another domain."""
    table = pd.DataFrame({"name": names, "host": urls.hosts})
    table["site"] = [
        "" if re.fullmatch(ADDRESS, host) else ".".join(host.split(".")[-2:]) for host in urls.hosts
    ]
    counts = table[table["name"] != ""].groupby("name").nunique()
    apart, together = (
        counts.index[counts["site"] > 1],
        counts.index[counts["host"] > counts["site"]],
    )
    for shared, reading in ((apart, "a video for each domain"), (together, "one video")):
        if len(shared):
            notes.append(
                f"A path on several hosts, like {quoted(shared[0])}, is read as {reading}. "
                "`workload.video_pattern` can say otherwise."
            )
    return (table["site"].where(table["name"].isin(apart), "") + table["name"]).tolist()
