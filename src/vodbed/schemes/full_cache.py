"""Full caching: the baseline that keeps whole videos and shares no streams."""

from vodbed.schemes import Parameter
from vodbed.schemes.unicast import Unicast


class FullCache(Unicast):
    """The proxy caches the most popular videos whole, and the origin unicasts all the others."""

    name = "full-cache"
    source = "baseline of Verscheure et al., section III-E"
    parameters = (
        Parameter("prefix", "word", "auto", "whole videos, most popular first", words=("auto",)),
    )
