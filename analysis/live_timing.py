"""How long a prefix must be for a given delay and loss, and what the delay adds to patches"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray
from scipy.stats import binom

from vodbed import InputError, Results
from vodbed.domain.wire import CHUNK_BYTES
from vodbed.nodes.player import LIVE_GRACE_S
from vodbed.report import style

from ._bench import Bench
from ._claims import Claim, close, span
from ._tables import each_repeat

EMULATED_ONLY = True  # in the model and the simulator, the network takes no time
BUFFER_S = 0.2  # the experiments' player.buffer
RETRY_SPARE_S = 0.026  # a receiver waits this much more than a round trip before it asks again
JOIN_SPARE_S = 0.085  # IGMP's timer, and the safety margins of the join and of early sending
LIKELY = 0.99


def analyse(bench: Bench) -> Iterator[Claim]:
    prefixes, patches = bench.run("prefix-and-delay"), bench.run("patches-and-delay")
    if prefixes is None or patches is None:
        raise InputError("live-timing is measured on packets alone: add --emulate.")
    waits, joins = viewers_waits(prefixes), late_joins(patches)
    lossless, lossy = waits[waits["loss"] == 0], waits[waits["loss"] > 0]
    figure, panels = style.panels(3, columns=3)
    draw_waits(panels[0], lossless)
    draw_stalls(panels[1], lossy)
    draw_patches(panels[2], joins)
    bench.save(figure, "prefix-and-delay")

    measured, predicted = lossless["start_delay_mean_s"], lossless["predicted_start_delay_mean_s"]
    yield Claim(
        "",
        "Without loss, start-up takes about as long as predicted",
        f"{span(1e3 * (measured - predicted), ' ms')} longer",
        close(measured, predicted),
    )
    cached = lossless[lossless["prefix"] > 0]
    enough = cached["prefix"] + BUFFER_S > cached["round_trip"]
    yield Claim(
        "",
        "Without loss, a prefix stalls nobody if it and the buffer outlast a round trip",
        f"{cached['stalled'][enough].sum()} of {cached['requests'][enough].sum()} viewers stall "
        f"if they do, and {cached['stalled'][~enough].sum()} of "
        f"{cached['requests'][~enough].sum()} if not",
        (cached["stalled"] == 0) == enough,
    )
    low, high = binom.interval(LIKELY, lossy["requests"], stall_chance(lossy, lossy["prefix"]))
    likely = lossy["stalled"].between(low, high)
    yield Claim(
        "",
        "With loss, as many viewers stall as the tries that fit in the prefix predict",
        f"{likely.sum()} of {len(likely)} counts are within the {LIKELY:.0%} interval",
        likely,
    )
    yield Claim(
        "",
        "A proxy that joins a running multicast fetches about two round trips more",
        "; ".join(
            f"{row.added:.2f} s for {row.predicted:.2f} s predicted at {row.delay:g} ms"
            for row in joins.itertuples()
        ),
        close(joins["added"], joins["predicted"]),
    )


def stall_chance(runs: pd.DataFrame | pd.Series, prefix: ArrayLike) -> NDArray[np.float64]:
    """That some packet of a viewer's is lost, and so is every repair that could come in time."""
    prefix, round_trip, loss = np.asarray(prefix), runs["round_trip"], runs["loss"] / 100
    # A player that has to wait for the origin before it starts has only its buffer to spare.
    spare = BUFFER_S + LIVE_GRACE_S + np.where(prefix < BUFFER_S, 0, prefix - round_trip)
    # A packet is sent when its video ends, and is missed when the next one comes.
    tries = np.floor((spare - 2 * runs["packet_s"]) / (round_trip + RETRY_SPARE_S))
    late = loss * (1 - (1 - loss) ** 2) ** np.maximum(tries, 0)
    packets = (runs["length_s"] - prefix) / runs["packet_s"]
    # A loss before playback starts delays the start instead, which makes time for later repairs.
    prompt = (1 - loss) ** np.ceil(np.maximum(BUFFER_S - prefix, 0) / runs["packet_s"])
    return np.where(spare < 0, 1.0, prompt * (1 - (1 - late) ** packets))


def viewers_waits(results: Results) -> pd.DataFrame:
    runs, video = each_repeat(results), results.setting()["videos"][0]
    places = list(zip(runs["label"], runs["point"], strict=True))
    return runs.assign(
        prefix=[results.table("settings", *place)["prefix"].iloc[0] for place in places],
        stalled=[(results.table("viewers", *place)["stalls"] > 0).sum() for place in places],
        round_trip=2 * runs["delay"] / 1e3,
        length_s=video["duration"],
        packet_s=CHUNK_BYTES * 8 / video["bitrate"],
    )


def late_joins(results: Results) -> pd.DataFrame:
    """By delay: the seconds added to patches, as counted and as predicted, and the ideal's."""
    rows = []
    for run in each_repeat(results).itertuples():
        streams, viewers = (results.table(t, run.label, run.point) for t in ("streams", "viewers"))
        cycles = streams[streams["route"] == "group"]
        prefix, begins = cycles["start_s"].iloc[0], cycles["begins_at_s"] - cycles["start_s"]
        cycle = np.searchsorted(begins, viewers["time_s"] + 1e-5) - 1
        ages = viewers["time_s"] - begins.to_numpy()[cycle]
        joined_at = ages.groupby([cycle, viewers["proxy"]]).min()
        missed_until = joined_at + 4 * run.delay / 1e3 + JOIN_SPARE_S
        predicted = (missed_until - joined_at.clip(lower=prefix)).clip(lower=0).sum()
        fetched = streams.query("route == 'fetch'").eval("end_s - start_s").sum()
        rows.append((run.delay, run.added_patch_s, predicted, fetched - run.added_patch_s))
    return pd.DataFrame(rows, columns=["delay", "added", "predicted", "ideal"])


def draw_waits(axes: Axes, runs: pd.DataFrame) -> None:
    for index, (delay, each) in enumerate(runs.groupby("delay")):
        look = style.series(index)
        waited = each["start_delay_mean_s"] + each["stall_s"] / each["requests"]
        axes.plot(each["prefix"], waited, label=f"{delay:g} ms each way", **look)
    axes.set(xlabel="Prefix (s)", ylabel="Start-up and stalls (s a viewer)", title="No loss")
    axes.set_ylim(bottom=0)


def draw_stalls(axes: Axes, runs: pd.DataFrame) -> None:
    prefixes = np.linspace(0, runs["prefix"].max(), 601)
    for index, (_, each) in enumerate(runs.groupby("delay")):
        look = style.series(index)
        chance = stall_chance(each.iloc[0], prefixes)
        axes.plot(prefixes, 100 * chance, color=look["color"], linewidth=0.6)
        share = 100 * each["stalled"] / each["requests"]
        axes.plot(each["prefix"], share, **look | {"linestyle": "none"})
    axes.plot([], [], color=style.GREY, linewidth=0.6, label="predicted")
    title = f"{runs['loss'].max():g}% loss"
    axes.set(xlabel="Prefix (s)", ylabel="Viewers who stall (%)", title=title)


def draw_patches(axes: Axes, joins: pd.DataFrame) -> None:
    look = style.series(2) | {"linestyle": "none"}
    axes.plot(joins["delay"], 100 * joins["added"] / joins["ideal"], **look)
    predicted = 100 * joins["predicted"] / joins["ideal"]
    axes.plot(joins["delay"], predicted, color=look["color"], linewidth=0.6)
    axes.set(xlabel="Delay each way (ms)", ylabel="Added to patches (%)", title="Dynamic MMPatch")
    axes.set_ylim(bottom=0)
