"""Skyscraper broadcast: each channel loops one segment, of 1, 2, 2, 5, 5, 12, 12, 25, ... units."""

from vodbed.schemes import Channels, PeriodicBroadcast


class SkyscraperChannels(Channels):
    @staticmethod
    def segments(channels: int) -> list[tuple[int, int]]:
        lengths = [1, 2, 2]
        while len(lengths) < channels:
            lengths += [2 * lengths[-1] + (1 if len(lengths) % 4 == 3 else 2)] * 2
        return [(length, length) for length in lengths[:channels]]


class Skyscraper(PeriodicBroadcast):
    """The origin loops ever longer segments, of which a viewer receives two at a time."""

    name = "skyscraper"
    source = "rival: periodic broadcast"
    origin_half = SkyscraperChannels

    @staticmethod
    def channels_at_once(channels: int) -> int:
        return min(channels, 2)
