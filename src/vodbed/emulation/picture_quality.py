"""The SSIM and PSNR of a scheme's viewers: each one's, and the mean over all that was watched.

A viewer with no damaged frame saw the origin's picture, and needs no decoding. Every packet that a
viewer got was checked against the origin's file, so a damaged viewer's video is that file less the
packets that were missed.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from vodbed.domain import picture
from vodbed.domain.errors import RunError
from vodbed.domain.plan import Outcome, Plan
from vodbed.domain.video import Video
from vodbed.nodes.playback import Playback
from vodbed.video import quality
from vodbed.video.library import Encoded
from vodbed.video.recipe import Recipe, make_recipe
from vodbed.video.verify import damaged_frames, frames_of

MOST_SCORED, FEWEST_SCORED = 20, 4
_PIXELS = 1.5e9  # in all frames of a sample: 10 viewers of 100 s at 320×180 and 25 frames a second
_COLUMNS = ["ssim", "psnr_db", "mse"]


@dataclass(frozen=True)
class Viewing:
    """What a viewer played. Viewers who played and missed the same are scored only once."""

    path: Path
    recipe: Recipe
    played: range  # of frames
    missing: tuple[quality.Span, ...]
    damaged_frames: int

    @property
    def seconds(self) -> float:
        return len(self.played) / self.recipe.frame_rate

    @property
    def damaged_s(self) -> float:
        return self.damaged_frames / self.recipe.frame_rate


def add_picture_quality(
    outcome: Outcome,
    plan: Plan,
    playbacks: Iterable[Playback],
    encoded: Sequence[Encoded],
    folder: Path,
) -> None:
    """Adds the scores to the summary and the viewers, and saves the worst viewer in `folder`."""
    viewers = outcome.tables["viewers"]
    outcome.summary |= dict.fromkeys([*_COLUMNS, "scored"])
    viewers[_COLUMNS] = np.nan
    if outcome.faults:  # the damage may be the machine's
        return
    viewings = _viewings(viewers, plan.experiment.videos, playbacks, encoded)
    if not viewings:
        return
    damaged = {request: each for request, each in viewings.items() if each.damaged_frames}
    weights = draw_sample(damaged, Random(f"{plan.experiment.seed}/{plan.repeat}/picture"))
    try:
        scores = _score({damaged[request] for request in weights}, folder)
        if weights:
            worst = min(weights, key=lambda request: scores[damaged[request]].ssim)
            table = _save(damaged[worst], scores[damaged[worst]], folder)
            outcome.tables["damaged_viewer"] = table.assign(request=worst)[["request", *table]]
    except RunError as error:
        outcome.notes.append(f"The picture has no scores, because {error}.")
        return

    known = dict.fromkeys(viewings.keys() - damaged.keys(), (1.0, 0.0))
    known |= {
        n: (scores[each].ssim, scores[each].mse) for n, each in damaged.items() if each in scores
    }
    rows = {request: (ssim, picture.psnr_of(mse), mse) for request, (ssim, mse) in known.items()}
    table = pd.DataFrame.from_dict(rows, "index", columns=_COLUMNS)
    viewers[_COLUMNS] = table.reindex(viewers["request"]).to_numpy()

    watched = sum(each.seconds for each in viewings.values())
    shares = {n: weight * damaged[n].seconds / watched for n, weight in weights.items()}
    mse = sum(share * known[request][1] for request, share in shares.items())
    outcome.summary |= {
        "ssim": 1.0 - sum(share * (1 - known[request][0]) for request, share in shares.items()),
        "mse": float(mse),  # the summary's `psnr_db` is worked out from this
        "scored": len(weights),
    }
    if len(weights) < len(damaged):
        outcome.notes.append(
            f"{len(damaged):,} viewers saw damaged frames. SSIM and PSNR are estimated from a "
            f"random sample of {len(weights)} of them."
        )


def draw_sample(damaged: Mapping[int, Viewing], random: Random) -> dict[int, float]:
    """The requests to score, each with how many viewers it stands for.

    A viewer's chance is in proportion to its damaged seconds, and its weight is the inverse. So
    a weighted sum is unbiased, and the sample decides only how bad a damaged second is, not how
    many there were. The draws are evenly spaced through a shuffled list, from a random start.
    """
    longest = max(
        (len(v.played) * v.recipe.width * v.recipe.height for v in damaged.values()), default=1
    )
    size = min(max(int(_PIXELS / longest), FEWEST_SCORED), MOST_SCORED)
    if len(set(damaged.values())) <= size:
        return dict.fromkeys(damaged, 1.0)
    requests = random.sample(sorted(damaged), len(damaged))
    ends = np.cumsum([damaged[request].damaged_s for request in requests])
    step = float(ends[-1]) / size
    drawn = np.searchsorted(ends[:-1], (random.random() + np.arange(size)) * step, side="right")
    weights: dict[int, float] = {}
    for request in (requests[index] for index in drawn):
        weights[request] = weights.get(request, 0.0) + step / damaged[request].damaged_s
    return weights


def _viewings(
    viewers: pd.DataFrame,
    videos: Sequence[Video],
    playbacks: Iterable[Playback],
    encoded: Sequence[Encoded],
) -> dict[int, Viewing]:
    """By request, from 1. Viewers who played no frame are left out."""
    missed = {each.request + 1: tuple((a, b) for a, b in each.missing) for each in playbacks}
    viewings = {}
    for number, rows in viewers[~viewers["blocked"]].groupby("video"):
        video, path = videos[number - 1], encoded[number - 1].path
        frames, recipe = frames_of(path), make_recipe(video)
        for request, start, end in rows[["request", "start_s", "end_s"]].itertuples(index=False):
            span = video.ts_packet_at(start), video.ts_packet_at(end)
            if played := frames.beginning_within(*span):
                missing = missed[request]
                damaged = damaged_frames(path, missing, span) if missing else 0
                viewings[request] = Viewing(path, recipe, played, missing, damaged)
    return dict(sorted(viewings.items()))


def _score(viewings: Iterable[Viewing], folder: Path) -> dict[Viewing, quality.Score]:
    with TemporaryDirectory(prefix=".scoring-", dir=folder) as scratch:
        return {each: quality.score(_clip(each, Path(scratch))) for each in viewings}


def _clip(viewing: Viewing, folder: Path) -> quality.Clip:
    files = folder / picture.DAMAGED_VIDEO, folder / picture.ORIGINAL_VIDEO
    return quality.write_clip(viewing.path, viewing.played, viewing.missing, *files)


def _save(viewing: Viewing, score: quality.Score, folder: Path) -> pd.DataFrame:
    clip = _clip(viewing, folder)
    pictures = folder / picture.DAMAGED_FRAME, folder / picture.ORIGINAL_FRAME
    quality.save_frame(clip, score.worst_frame, *pictures)
    row = {
        "ssim": score.ssim,
        "psnr_db": picture.psnr_of(score.mse),
        "start_frame": clip.skipped,
        "frame_s": viewing.played[score.worst_frame] / viewing.recipe.frame_rate,
        "frame_ssim": score.worst_ssim,
    }
    return pd.DataFrame([row])
