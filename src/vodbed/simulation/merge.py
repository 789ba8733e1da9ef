"""Goes through several sorted arrays in one order, without ever holding all of it twice."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from vodbed.simulation.trace import Rows

ROWS_AT_ONCE = 1 << 16
_SAMPLED_ONE_IN = 64


def merged(arrays: Sequence[Rows], key: Callable[[Rows], Rows]) -> Iterator[Rows]:
    """At least one batch. Rows of equal key share a batch, in the order of their arrays."""
    sample = np.sort(np.concatenate([key(rows[::_SAMPLED_ONE_IN]) for rows in arrays]))
    step = max(ROWS_AT_ONCE // _SAMPLED_ONE_IN, 1)
    cuts = np.unique(sample[step::step])
    bounds = [[0, *key(rows).searchsorted(cuts).tolist(), len(rows)] for rows in arrays]
    for index in range(len(cuts) + 1):
        batch = np.concatenate(
            [rows[at[index] : at[index + 1]] for rows, at in zip(arrays, bounds, strict=True)]
        )
        yield batch.take(key(batch).argsort(kind="stable"))
