"""The catalogue as arrays."""

from collections.abc import Sequence

import numpy as np

from vodbed.domain.video import Video
from vodbed.models.rates import Floats, Indices


class Library:
    def __init__(self, videos: Sequence[Video]) -> None:
        self.videos = videos
        self.all = np.arange(len(videos))
        self.lengths = np.array([video.duration for video in videos], dtype=float)
        self.bitrates = np.array([video.bitrate for video in videos], dtype=float)
        self.sizes = np.array([video.size for video in videos], dtype=float)
        self.peak_bitrates = np.array([video.peak_bitrate for video in videos], dtype=float)
        # A stream's part in the cost: 1 when all videos have the same bitrate.
        self.weights = self.bitrates / self.bitrates.mean()
        self.varying = np.array([bool(video.scene_bitrates) for video in videos])

    def prefix_bytes(self, videos: Indices, prefixes: Floats) -> Floats:
        sizes = prefixes * self.bitrates[videos] / 8
        for at in np.flatnonzero(self.varying[videos]):
            sizes[at] = self.videos[videos[at]].bytes_before(prefixes[at])
        return sizes

    def space(self, videos: Indices, prefixes: Floats, held: Floats) -> Floats:
        """The most bytes that a prefix and so many seconds from anywhere in the video can take."""
        sizes = self.prefix_bytes(videos, prefixes) + held * self.peak_bitrates[videos] / 8
        return np.minimum(sizes, self.sizes[videos])
