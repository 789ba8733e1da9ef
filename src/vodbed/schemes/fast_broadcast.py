"""Fast broadcast: each channel loops one segment, of 1, 2, 4, 8, ... units."""

from vodbed.schemes import Channels, PeriodicBroadcast


class DoublingChannels(Channels):
    @staticmethod
    def segments(channels: int) -> list[tuple[int, int]]:
        return [(2**index, 2**index) for index in range(channels)]


class FastBroadcast(PeriodicBroadcast):
    """The origin loops segments that double in length, and a viewer may receive all at once."""

    name = "fast-broadcast"
    source = "rival: periodic broadcast"
    origin_half = DoublingChannels
