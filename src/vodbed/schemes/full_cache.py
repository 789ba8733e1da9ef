"""Full caching: the baseline that keeps whole videos and shares no streams."""

from vodbed.schemes.parameters import Parameter
from vodbed.schemes.unicast import Unicast


class FullCache(Unicast):
    """The most popular videos are cached whole; every miss is a unicast from the origin."""

    name = "full-cache"
    source = "baseline of Verscheure et al., section III-E"
    parameters = (
        Parameter("prefix", "word", "auto", "whole videos, most popular first", words=("auto",)),
    )
