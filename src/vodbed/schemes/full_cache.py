"""FullCache."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import Parameter


class FullCache(Scheme):
    """Whole videos are cached, and every miss is a unicast."""

    name = "full-cache"
    source = "baseline"
    parameters = (
        Parameter("prefix", "word", "auto", "whole videos, most popular first", words=("auto",)),
    )
