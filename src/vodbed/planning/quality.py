"""What the allocators know of their own result."""

from dataclasses import dataclass


@dataclass(order=True)
class Quality:
    """How far an allocation is known to be optimal. Greater is worse."""

    shortfall: float = 0.0  # the optimum is at most this share cheaper
    heuristic_kinds: int = 0  # of proxy, if the exact table was too large for them
    alike: bool = False  # identical proxies were made to cache alike
    video_classes: int = 0  # if videos of like demand were allocated together
