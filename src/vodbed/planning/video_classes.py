"""Makes a large catalogue small enough to allocate jointly, by merging videos of like demand.

A video's cost in streams depends only on the share of it that each proxy caches, and on its loads:
the requests that reach each proxy during one length of it. So videos with nearly the same loads
form a class, which is allocated as one video with their combined size and bit rate. Each member
then caches the same share as the class.
"""

import numpy as np

from vodbed.domain.video import Video
from vodbed.models.allocation.knapsack import SPARE_BYTES
from vodbed.models.rates import Floats, Indices
from vodbed.planning.entry import Entry

MOST_VIDEOS_ALONE = 200
MOST_CLASSES = 60


class VideoClasses:
    """`entry` and `rates` are those of a catalogue with one video for each class."""

    def __init__(self, entry: Entry, rates: Floats) -> None:
        library = entry.library
        self._whole = entry
        loads = rates * library.lengths
        self._of = _classes(loads)

        def mean(values: Floats) -> Floats:
            return np.bincount(self._of, values * library.bitrates) / bitrates

        bitrates = np.bincount(self._of, library.bitrates).astype(float)
        lengths = np.round(mean(library.lengths), 6)
        pairs = zip(lengths.tolist(), bitrates.tolist(), strict=True)
        self.entry = entry.with_videos([Video(n, "", *pair) for n, pair in enumerate(pairs)])
        if entry.viewing:
            weights = loads.sum(axis=0) * library.bitrates
            self.entry.viewing = entry.viewing.merged(self._of, weights, lengths)
        self.rates = np.array([mean(row) for row in loads]) / lengths

    def of_videos(self, prefixes: Floats, thresholds: Floats) -> tuple[Floats, Floats]:
        """From the classes' prefixes, by proxy, and their thresholds."""
        lengths, floors = self.entry.library.lengths, self.entry.floors
        shares = (prefixes - floors) / np.maximum(lengths - floors, 1e-9)
        pairs = zip(shares[:, self._of], self._whole.capacities, strict=True)
        own_lengths = self._whole.library.lengths
        scaled = np.round((thresholds / lengths)[self._of] * own_lengths, 3)
        return np.array([self._fitting(*pair) for pair in pairs]), np.minimum(scaled, own_lengths)

    def _fitting(self, shares: Floats, capacity: float) -> Floats:
        """Whole grains. A video of varying rate may have more of its bytes at its start."""
        entry, library = self._whole, self._whole.library
        while True:
            grains = np.floor(shares * (library.lengths - entry.floors) / entry.grain + 1e-6)
            heads = np.round(entry.floors + grains * entry.grain, 6)
            heads = np.where(shares >= 1, library.lengths, np.minimum(heads, library.lengths))
            fits = library.prefix_bytes(library.all, heads).sum() <= capacity + SPARE_BYTES
            if fits or (heads == entry.floors).all():
                return heads
            shares = shares * 0.99


def _classes(loads: Floats) -> Indices:
    """Each next class forms round the video that is least like those of the classes so far."""
    least = loads[loads > 0].min(initial=np.inf)
    totals = np.log1p(3 * loads.sum(axis=0) / least)  # a load of 0 is a step below the least
    by_proxy = np.log1p(3 * loads / least) / np.sqrt(len(loads))
    places = np.vstack([totals, by_proxy]).T
    classes, distance = np.zeros(len(places), np.intp), np.full(len(places), np.inf)
    centre = int(totals.argmax())
    for number in range(MOST_CLASSES):
        to_centre = ((places - places[centre]) ** 2).sum(axis=1)
        classes[to_centre < distance] = number
        distance = np.minimum(distance, to_centre)
        centre = int(distance.argmax())
        if distance[centre] == 0:
            break
    return classes
