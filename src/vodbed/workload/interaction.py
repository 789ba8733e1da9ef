"""Viewers who pause, resume, seek and leave.

A playing viewer does each thing at a constant rate, until the video or the workload ends. A seek
goes to any position with equal chance. A pause lasts an exponential time; a viewer who would
resume only after the workload's end leaves instead.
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


def add_interaction(
    plays: Events,
    interaction: Interaction,
    video_lengths: Floats,
    duration: float,
    random: np.random.RandomState,
) -> Events:
    thresholds = np.cumsum([interaction.pause_rate, interaction.seek_rate, interaction.leave_rate])
    rate = thresholds[-1]
    if not rate or not len(plays.time):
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
        played, paused = later(1 / rate), later(interaction.mean_pause)
        choice, target = random.random_sample((2, len(viewer)))
        action = np.array([PAUSE, SEEK, LEAVE])[np.searchsorted(thresholds, choice * rate, "right")]
        time = time + played
        action[(action == PAUSE) & (time + paused > duration)] = LEAVE
        acts = (position + played < length[viewer]) & (time <= duration)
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
