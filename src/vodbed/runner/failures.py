"""Words for the failures that come from the machine rather than from vodbed."""

import errno


def describe(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory. Make the workload smaller, or run fewer points at once with --jobs."
    if not isinstance(error, OSError):
        return str(error)
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"{place}the disk is full. Free some space, or write to another disk."
    return f"{place}{error.strerror or error}"
