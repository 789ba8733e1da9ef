"""Captures whose time stamps are in video time."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from vodbed.domain.errors import InputError

# The stamp of video time 0. A stamp cannot be negative, and some packets come before that time.
ZERO_STAMP = 1_000_000_000
_END_STAMP = 1 << 31  # some readers take the seconds to be signed


def pcap_time(video_time: NDArray[np.float64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The seconds and microseconds of a pcap record."""
    microseconds = np.rint(video_time * 1e6).astype(np.int64) + ZERO_STAMP * 10**6
    seconds = microseconds // 10**6
    if seconds.min(initial=0) < 0 or seconds.max(initial=0) >= _END_STAMP:
        raise InputError(
            f"a pcap file cannot hold video times outside -{ZERO_STAMP:,} s to "
            f"{_END_STAMP - ZERO_STAMP:,} s. Shorten the workload."
        )
    return seconds, microseconds - seconds * 10**6
