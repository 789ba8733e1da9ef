"""CDC."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import Parameter


class CDC(Scheme):
    """Viewers share slot buffers, which links chain to one origin stream."""

    name = "cdc"
    source = "Ishikawa and Amorim"
    parameters = (
        Parameter(
            "policy", "word", "ls+", "how links are made and released", words=("ls-", "ls", "ls+")
        ),
        Parameter("slot", "time", 8.0, "the unit of cache and of batching", positive=True),
        Parameter("link_slots", "count", 32, "the longest link"),
        Parameter("prefix_slots", "count", 32, "the longest prefix kept behind the newest buffer"),
        Parameter(
            "replacement",
            "word",
            "greedy",
            "how ls+ picks links to release",
            words=("greedy", "exact"),
        ),
    )
    interactive = True
