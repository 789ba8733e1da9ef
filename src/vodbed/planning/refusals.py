"""What no plan can satisfy."""

from vodbed.domain.records import Settings
from vodbed.models.allocation.knapsack import SPARE_BYTES
from vodbed.planning.entry import Entry
from vodbed.schemes.machinery.registry import user_errors


def check_entry(entry: Entry) -> None:
    """A value too long for some videos is cut to each; one too long for all is a mistake."""
    _check_lengths(entry)
    if entry.caches_head:
        _check_room(entry)


def check_settings(entry: Entry, settings: tuple[Settings, ...]) -> None:
    """The scheme's own objections."""
    with user_errors():
        for video, each in zip(entry.library.videos, settings, strict=True):
            if problem := entry.scheme.check(each, video):
                raise entry.error(problem)


def _check_lengths(entry: Entry) -> None:
    longest = entry.library.lengths.max()
    head, span = entry.head or 0.0, entry.span or 0.0
    least = entry.least_head if entry.head is None else 0.0
    for key, value in (entry.head_key, head), (entry.span_key, span), ("min_prefix", least):
        if value > longest + 1e-6:
            raise entry.error(
                f"a {key} of {value:g} s is longer than every video: make it at most {longest:g} s"
            )
    if entry.slotted and head + span > longest + 1e-6:
        raise entry.error(
            f"a window of {span:g} s after a slot of {head:g} s is longer than every video: "
            f"make the window at most {longest - head:g} s"
        )


def _check_room(entry: Entry) -> None:
    needed = entry.library.prefix_bytes(entry.library.all, entry.floors).sum()
    proxy = int(entry.capacities.argmin())
    if needed > entry.capacities[proxy] + SPARE_BYTES:
        key = "min_prefix" if entry.head is None else entry.head_key
        raise entry.error(
            f"`{key}` takes {needed:,.0f} bytes over all videos, but the cache of proxy "
            f"{proxy + 1} holds {entry.capacities[proxy]:,.0f}: shorten it or enlarge `cache`"
        )
