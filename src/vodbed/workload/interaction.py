"""Viewers who pause, resume, seek and leave.

A playing viewer does each thing at a constant rate, until the video or the workload ends. A seek
goes to any position with equal chance. A pause lasts an exponential time; a viewer who would
resume only after the workload's end leaves instead. A retention curve adds to the
leaving: whoever plays from position x reaches y with the chance curve(y) / curve(x). It
holds even after the workload's end, so that the curve describes all viewers.
"""

import numpy as np

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Interaction
from vodbed.workload.requests import (
    LEAVE,
    MAX_REQUESTS,
    PAUSE,
    RESUME,
    SEEK,
    Events,
    Floats,
    Ints,
    to_microseconds,
)

MAX_ACTIONS_PER_VIEWER = 10_000
_MICROSECOND = 1e-6


def still_watching(interaction: Interaction, positions: Floats, lengths: Floats) -> Floats:
    """The share of viewers who play up to those positions, if none seeks."""
    places, shares = np.transpose(interaction.retention or [(0.0, 1.0)])
    by_curve = np.interp(positions / lengths, places, shares)
    return by_curve * np.exp(-interaction.leave_rate * positions)


def add_interaction(
    plays: Events,
    interaction: Interaction,
    video_lengths: Floats,
    duration: float,
    random: np.random.RandomState,
) -> Events:
    thresholds = np.cumsum([interaction.pause_rate, interaction.seek_rate, interaction.leave_rate])
    rate = thresholds[-1]
    if not (rate or interaction.retention) or not len(plays.time):
        return plays
    viewer, time, position = plays.play, plays.time, plays.position
    length = video_lengths[plays.video]
    _refuse_too_many(interaction, np.minimum(length, duration - time))

    def later(mean: float) -> Floats:
        return np.maximum(to_microseconds(random.exponential(mean, len(viewer))), _MICROSECOND)

    def record(who: Ints, when: Floats, action: Ints, where: Floats) -> None:
        found.append(Events(when, plays.proxy[who], plays.video[who], who, action, where))

    found = [plays]
    while len(viewer):
        played, paused = later(1 / (rate or 1)), later(interaction.mean_pause)
        choice, target = random.random_sample((2, len(viewer)))
        action = np.array([PAUSE, SEEK, LEAVE])[
            np.searchsorted(thresholds[:2], choice * rate, "right")
        ]
        leaves = np.zeros(len(viewer), bool)
        if interaction.retention:
            stay = _until_leaving(interaction, position, length[viewer], random)
            leaves = (stay < played) | (rate == 0) | (time + played > duration)
            played, action = np.where(leaves, stay, played), np.where(leaves, LEAVE, action)
        time = time + played
        action[(action == PAUSE) & (time + paused > duration)] = LEAVE
        acts = (position + played < length[viewer]) & (leaves | (time <= duration))
        target = np.floor(target * length[viewer] * 1e6) / 1e6 * (action == SEEK)
        record(viewer[acts], time[acts], action[acts], target[acts])

        resumes = acts & (action == PAUSE)
        time = time + paused * resumes
        count = int(resumes.sum())
        record(viewer[resumes], time[resumes], np.full(count, RESUME), np.zeros(count))

        position = np.where(action == SEEK, target, position + played)
        stays = acts & (action != LEAVE)
        viewer, time, position = viewer[stays], time[stays], position[stays]
    return Events(*(np.concatenate(column) for column in zip(*found, strict=True)))


def _until_leaving(
    interaction: Interaction, position: Floats, length: Floats, random: np.random.RandomState
) -> Floats:
    """Seconds of playing, by the retention curve. One who stays to the end gets a whole length."""
    places, shares = np.transpose(interaction.retention)
    level = np.interp(position / length, places, shares) * random.random_sample(len(position))
    # The curve reaches that level on its way to the first point that is not above it.
    after = np.clip(np.searchsorted(-shares, -level), 1, len(shares) - 1)
    fall = np.maximum(shares[after - 1] - shares[after], 1e-12)
    place = places[after] - (places[after] - places[after - 1]) * (level - shares[after]) / fall
    seconds = np.maximum(to_microseconds(place * length - position), _MICROSECOND)
    return np.where(level < shares[-1], length, seconds)


def _refuse_too_many(interaction: Interaction, playing_s: Floats) -> None:
    if interaction.leave_rate:
        playing_s = np.minimum(playing_s, 1 / interaction.leave_rate)
    each = playing_s * (2 * interaction.pause_rate + interaction.seek_rate)
    if each.max() > MAX_ACTIONS_PER_VIEWER or each.sum() + len(each) > MAX_REQUESTS:
        raise InputError(
            f"workload: viewers would pause, resume and seek about {each.sum():,.0f} times, up to "
            f"{each.max():,.0f} each. The limits are {MAX_REQUESTS:,} requests in all and "
            f"{MAX_ACTIONS_PER_VIEWER:,} for one viewer. Lower the rates of pausing and seeking."
        )
