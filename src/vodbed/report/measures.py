"""What the summary's columns are called in tables and on axes, and how their values are written."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from vodbed.report import wording

SHARE = "%"
_WRITERS: dict[str, Callable[[float], str]] = {
    SHARE: wording.percent,
    "B": wording.size,
    "b/s": wording.bit_rate,
    "s": wording.seconds,
}


@dataclass(frozen=True)
class Measure:
    title: str
    unit: str = ""

    def write(self, value: float) -> str:
        return _WRITERS.get(self.unit, wording.number)(value)

    @property
    def heading_unit(self) -> str:
        """The unit, unless `write` gives it with each value."""
        return "" if self.unit in _WRITERS else self.unit

    def axis(self, largest: float) -> tuple[float, str]:
        """What to divide values by, and the axis label then."""
        divisor, unit = (0.01 if self.unit == SHARE else 1.0), self.unit
        if unit in ("B", "b/s"):
            divisor, unit = wording.scale(largest, unit)
        return divisor, f"{self.title} ({unit})" if unit else self.title


MEASURES = {
    "origin_s": Measure("Leaving the origin", "s of video"),
    "wan_s": Measure("Reaching proxies", "s of video"),
    "client_s": Measure("On client LANs", "s of video"),
    "origin_rate": Measure("Leaving the origin", "mean streams"),
    "wan_rate": Measure("Reaching proxies", "mean streams"),
    "client_rate": Measure("On client LANs", "mean streams"),
    "cost": Measure("Weighted cost", "streams"),
    "saving": Measure("Origin bytes saved", SHARE),
    "bound_rate": Measure("Lower bound", "mean streams"),
    "printed_origin_rate": Measure("Origin, as printed", "mean streams"),
    "printed_client_rate": Measure("Client LANs, as printed", "mean streams"),
    "printed_cost": Measure("Cost, as printed", "streams"),
    "origin_bps": Measure("Backbone mean", "b/s"),
    "origin_mean_bps": Measure("Backbone mean", "b/s"),
    "origin_peak_bps": Measure("Backbone peak", "b/s"),
    "client_bps": Measure("Client LANs, mean", "b/s"),
    "client_mean_bps": Measure("Client LANs, mean", "b/s"),
    "byte_hit_ratio": Measure("Byte hit ratio", SHARE),
    "prefix_bytes": Measure("Cached prefixes", "B"),
    "cache_mean_bytes": Measure("Cache mean", "B"),
    "cache_peak_bytes": Measure("Cache peak", "B"),
    "joins": Measure("Group joins"),
    "join_rate": Measure("Group joins", "per s"),
    "requests": Measure("Requests"),
    "blocking": Measure("Blocked", SHARE),
    "intact": Measure("Intact viewers"),
    "stalls": Measure("Stalls"),
    "startup_mean_s": Measure("Mean wait", "s"),
    "startup_max_s": Measure("Longest wait", "s"),
    "lead_s": Measure("Lead", "s"),
    "client_buffer_s": Measure("Client buffer", "s"),
    "client_streams": Measure("Streams per client"),
    "repair_s": Measure("Repair on the WAN", "s of video"),
    "lan_repair_s": Measure("Repair on LANs", "s of video"),
    "lost_s": Measure("Lost", "s of video"),
    "damaged_frames": Measure("Damaged frames"),
    "link_cost": Measure("Total link cost", "B"),
    "beta": Measure("β"),
    "exponent": Measure("Exponent"),
    "origin_bytes": Measure("Leaving the origin", "B"),
    "wan_bytes": Measure("Reaching proxies", "B"),
    "client_bytes": Measure("On client LANs", "B"),
    "preload_s": Measure("Preloaded", "s of video"),
    "refill_s": Measure("Cache refills", "s of video"),
}
