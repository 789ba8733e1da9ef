"""Bits per second over a capture whose length is not known until it has been read."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vodbed.capture.packets import Packets

MAX_BINS = 500


class Throughput:
    """Bins are 1 ms wide at first, and double whenever there would be too many."""

    def __init__(self) -> None:
        self._zero: float | None = None
        self._width = 0.001
        self._first_bin = 0.0
        self._bytes: NDArray[Any] = np.zeros(1)

    def add(self, packets: Packets) -> None:
        timed = ~np.isnan(packets.time)
        time = packets.time[timed]
        if not len(time):
            return
        if self._zero is None:
            self._zero = time[0]
        old = self._first_bin + np.arange(len(self._bytes))
        bins = np.append(old, np.floor((time - self._zero) / self._width))
        while np.ptp(bins) >= MAX_BINS:
            bins, self._width = np.floor(bins / 2), self._width * 2
        self._first_bin = bins.min()
        sizes = np.append(self._bytes, packets.frame_bytes[timed])
        self._bytes = np.bincount((bins - self._first_bin).astype(int), sizes)

    def table(self) -> dict[str, list[float]]:
        if self._zero is None:
            return {"time_s": [], "bps": []}
        starts = np.arange(len(self._bytes)) * self._width
        return {"time_s": starts.round(3).tolist(), "bps": (self._bytes * 8 / self._width).tolist()}
