"""Delivery schemes: decisions only, without sockets or a clock. A user's scheme imports these."""

from vodbed.schemes.base import OriginHalf, Scheme
from vodbed.schemes.parameters import Limits, Parameter
from vodbed.schemes.records import Hold, Stream, Tuning, Viewer

__all__ = ["Hold", "Limits", "OriginHalf", "Parameter", "Scheme", "Stream", "Tuning", "Viewer"]
