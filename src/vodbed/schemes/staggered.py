"""Staggered broadcast: each of K channels loops the whole video, L / K after the one before."""

from vodbed.schemes import Channels, PeriodicBroadcast


class StaggeredChannels(Channels):
    @staticmethod
    def segments(channels: int) -> list[tuple[int, int]]:
        return [(channels, 1)]


class Staggered(PeriodicBroadcast):
    """The origin starts the video at fixed intervals, and a viewer takes the next start."""

    name = "staggered"
    source = "rival: periodic broadcast"
    origin_half = StaggeredChannels

    @staticmethod
    def channels_at_once(channels: int) -> int:
        return 1
