"""What the summary's columns are called in tables and on axes, and how their values are written."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from vodbed.report import wording
from vodbed.report.blocks import Column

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
    writer: Callable[[float], str] = wording.number  # unless the unit has its own

    def write(self, value: float) -> str:
        return _WRITERS.get(self.unit, self.writer)(value)

    def column(self, values: Iterable[float]) -> Column:
        """The unit stands in the heading, unless `write` gives it with each value."""
        unit = "" if self.unit in _WRITERS else self.unit
        return Column(self.title, list(map(self.write, values)), unit)

    def scale(self, largest: float) -> tuple[float, str]:
        """What to divide values up to `largest` by, and their unit then."""
        if self.unit in ("B", "b/s"):
            return wording.scale(largest, self.unit)
        return 0.01 if self.unit == SHARE else 1.0, self.unit

    def axis(self, largest: float) -> tuple[float, str]:
        """The same, with the axis label in place of the unit."""
        divisor, unit = self.scale(largest)
        return divisor, f"{self.title} ({unit})" if unit else self.title


MEASURES = {
    "origin_s": Measure("Leaving the origin", "s of video"),
    "wan_s": Measure("Reaching proxies", "s of video"),
    "client_s": Measure("On client LANs", "s of video"),
    "origin_rate": Measure("Leaving the origin", "mean streams"),
    "wan_rate": Measure("Reaching proxies", "mean streams"),
    "client_rate": Measure("On client LANs", "mean streams"),
    "cost": Measure("Weighted cost", "streams"),
    "backbone_saving": Measure("Backbone saving", SHARE),
    "saving": Measure("Origin saving", SHARE),
    "cost_saving": Measure("Weighted cost saving", SHARE),
    "backbone_bytes": Measure("On the backbone", "B"),
    "backbone_bps": Measure("On the backbone", "b/s"),
    "bound_rate": Measure("Lower bound", "mean streams"),
    "above_optimum": Measure("Above the optimum", SHARE),
    "printed_origin_rate": Measure("Origin, as printed", "mean streams"),
    "printed_client_rate": Measure("Client LANs, as printed", "mean streams"),
    "printed_cost": Measure("Cost, as printed", "streams"),
    "origin_bps": Measure("Leaving the origin", "b/s"),
    "origin_mean_bps": Measure("Origin, mean", "b/s"),
    "origin_peak_bps": Measure("Origin, peak", "b/s"),
    "client_bps": Measure("Client LANs, mean", "b/s"),
    "client_mean_bps": Measure("Client LANs, mean", "b/s"),
    "byte_hit_ratio": Measure("Byte hit ratio", SHARE),
    "prefix_bytes": Measure("Cached prefixes", "B"),
    "cache_mean_bytes": Measure("Cache mean", "B"),
    "cache_peak_bytes": Measure("Cache peak", "B"),
    "nginx_cache_peak_bytes": Measure("Cache peak in nginx", "B"),
    "joins": Measure("Group joins"),
    "join_rate": Measure("Group joins", "per s"),
    "requests": Measure("Requests"),
    "blocking": Measure("Viewers blocked", SHARE),
    "intact": Measure("Intact viewers"),
    "stalls": Measure("Stalls"),
    "stall_s": Measure("Time stalled", "s"),
    "stall_ratio": Measure("Share of time stalled", SHARE),
    "startup_mean_s": Measure("Mean wait", "s"),
    "startup_max_s": Measure("Longest wait", "s"),
    "start_delay_p95_s": Measure("Start-up, 95th percentile", "s"),
    "predicted_start_delay_mean_s": Measure("Mean, predicted", "s"),
    "predicted_start_delay_p95_s": Measure("95th percentile, predicted", "s"),
    "added_patch_s": Measure("Longer patches", "s of video"),
    "added_past_cut_s": Measure("Sent past cuts", "s of video"),
    "added_lan_s": Measure("Added on LANs", "s of video"),
    "sent_early_s": Measure("Sent early, at most", "s"),
    "lead_s": Measure("Lead", "s"),
    "client_buffer_s": Measure("Client buffer", "s"),
    "client_streams": Measure("Streams per client"),
    "repair_s": Measure("Repair on the WAN", "s of video"),
    "parity_s": Measure("Parity from the origin", "s of video"),
    "lan_repair_s": Measure("Repair on LANs", "s of video"),
    "lost_s": Measure("Video lost", "s"),
    "damaged_frames": Measure("Damaged frames"),
    "ssim": Measure("SSIM", writer=wording.similarity),
    "psnr_db": Measure("PSNR", "dB"),
    "program_bytes": Measure("Programs, on all links", "B"),
    "start_delay_mean_s": Measure("Mean start-up delay", "s"),
    "origin_bytes": Measure("Leaving the origin", "B"),
    "wan_bytes": Measure("Reaching proxies", "B"),
    "client_bytes": Measure("On client LANs", "B"),
    "preload_s": Measure("Preloaded", "s of video"),
    "refill_s": Measure("Cache refills", "s of video"),
}
