"""Seeded random numbers that do not change with the machine or the version of NumPy."""

from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    ARRIVALS = 0
    INTERACTION = 1


def random_stream(
    seed: int, repeat: int, purpose: Purpose, proxy: int = 0
) -> np.random.RandomState:
    """NumPy freezes the output of RandomState, and not that of its newer Generator."""
    sequence = np.random.SeedSequence(seed, spawn_key=(repeat, int(purpose), proxy))
    return np.random.RandomState(sequence.generate_state(4))
