"""Delivery schemes: decisions only, without sockets or a clock.

These names are all that a scheme needs. The built-in schemes import nothing else of vodbed, apart
from each other, so a copy of one works as a user's scheme.
"""

from vodbed.domain.records import Hold, Settings, Stream, Tuning, Viewer, exact, whole_slots
from vodbed.domain.video import Video
from vodbed.schemes.machinery.base import OriginHalf, Scheme
from vodbed.schemes.machinery.broadcast import Channels, PeriodicBroadcast
from vodbed.schemes.machinery.channel import Channel
from vodbed.schemes.machinery.parameters import (
    GRID,
    MIN_PREFIX,
    PREFIX,
    PREFIX_SLOT,
    SERVER,
    SLOT,
    THRESHOLD,
    WINDOW,
    Limits,
    Parameter,
)
from vodbed.schemes.machinery.segment_cache import Segment, SegmentCache
from vodbed.schemes.machinery.windows import Batched, Window, slot_problem

__all__ = [
    "GRID",
    "MIN_PREFIX",
    "PREFIX",
    "PREFIX_SLOT",
    "SERVER",
    "SLOT",
    "THRESHOLD",
    "WINDOW",
    "Batched",
    "Channel",
    "Channels",
    "Hold",
    "Limits",
    "OriginHalf",
    "Parameter",
    "PeriodicBroadcast",
    "Scheme",
    "Segment",
    "SegmentCache",
    "Settings",
    "Stream",
    "Tuning",
    "Video",
    "Viewer",
    "Window",
    "exact",
    "slot_problem",
    "whole_slots",
]
