"""PSNR, and the mean squared error (MSE) that it stands for.

A perfect picture has an infinite PSNR, so decibels are never averaged. Errors are, and their mean
is then turned into decibels, as ffmpeg does over the frames of a video.
"""

from math import inf, log10

_PEAK = 255  # of an 8-bit sample

# In a scheme's folder: the worst viewer that was scored, and that viewer's worst frame.
DAMAGED_VIDEO, ORIGINAL_VIDEO = "damaged.ts", "original.ts"
DAMAGED_FRAME, ORIGINAL_FRAME = "damaged.png", "original.png"


def psnr_of(mse: float) -> float:
    """An unknown error, NaN, stays unknown."""
    return inf if mse <= 0 else 10 * log10(_PEAK**2 / mse)


def mse_of(psnr_db: float) -> float:
    return _PEAK**2 / 10 ** (psnr_db / 10)
