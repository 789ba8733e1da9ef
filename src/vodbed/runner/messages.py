"""Words for what went wrong, and for where in a sweep."""

import errno
from collections.abc import Mapping


def describe(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory. Make the workload smaller, or run fewer points at once with --jobs."
    if not isinstance(error, OSError):
        return str(error)
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"{place}the disk is full. Free some space, or write to another disk."
    return f"{place}{error.strerror or error}"


def swept_values(values: Mapping[str, object], units: Mapping[str, str]) -> dict[str, str]:
    """Each swept key's value as users would write it."""
    return {
        key: f"{value:.10g}{units[key]}" if type(value) in (int, float) else str(value)
        for key, value in values.items()
        if key in units
    }
