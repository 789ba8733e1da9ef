"""From how many proxies and what loss does parity beat repair?"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vodbed import InputError
from vodbed.domain.fec import Fec
from vodbed.models.parity import break_even_receivers, overhead, repairs
from vodbed.report import style

from ._bench import Bench
from ._claims import Claim, below, close, span
from ._tables import tidy

EMULATED_ONLY = True  # the model and the simulator lose no packets
MATRIX = Fec(columns=10, rows=5)  # the experiment's
WAYS = {"repair": None, "parity": MATRIX}
PLACES = {"origin": "at the origin", "backbone": "on the backbone"}
_LOOKS = {"repair": ("repair alone", "-", "o"), "parity": ("parity and repair", "--", "s")}
_HOLLOW: dict[str, Any] = {"markerfacecolor": "none", "markersize": 4}


def analyse(bench: Bench) -> Iterator[Claim]:
    captured = bench.run("parity-or-repair")
    if captured is None:
        raise InputError("parity-or-repair is measured on packets alone: add --emulate.")
    table = tidy(captured)
    table["origin"] = table.eval("(repair_s + parity_s) / origin_s")
    # A star has no other links than the origin's and the proxies'.
    table["backbone"] = table.eval(
        "(backbone_bytes - origin_bytes - wan_bytes) / (origin_bytes * (proxies + 1))"
    )
    draw(bench, table)
    # A setting with an invalid row has nothing to compare.
    wide = table.pivot(index=["proxies", "loss"], columns="fec", values=list(PLACES))
    wide = wide.reindex(columns=pd.MultiIndex.from_product([PLACES, WAYS])).dropna()
    if not wide.empty:
        yield from claims(wide)


def added(place: str, fec: Fec | None, proxies: ArrayLike, loss: ArrayLike) -> np.ndarray:
    """Repair and parity over video, for one multicast in a star. A lost packet is not counted."""
    proxies, loss = np.asarray(proxies), np.asarray(loss)
    parity, repair = overhead(fec) if fec else 0.0, repairs(fec, loss)
    at_origin = parity + proxies * repair
    if place == "origin":
        return at_origin
    return (at_origin + proxies * (parity + repair) * (1 - loss)) / (proxies + 1)


def claims(wide: pd.DataFrame) -> Iterator[Claim]:
    proxies, percent = (wide.index.get_level_values(name) for name in ("proxies", "loss"))
    loss = percent.to_numpy() / 100
    ratio = {place: wide[place, "parity"] / wide[place, "repair"] for place in PLACES}
    yield Claim(
        "",
        "At the origin, parity beats repair from the number of proxies that the closed form gives",
        "; ".join(
            f"from {np.ceil(break_even_receivers(MATRIX, each / 100)):.0f} proxies at {each:g}%"
            for each in percent.unique()
        ),
        below(ratio["origin"], 1) == (proxies > break_even_receivers(MATRIX, loss)),
    )
    yield Claim(
        "",
        "On the backbone, repair alone adds less than parity and repair",
        f"they add {span(ratio['backbone'])} times as much",
        below(1, ratio["backbone"]),
    )
    agreement = [wide[place, way] / added(place, WAYS[way], proxies, loss) for place, way in wide]
    yield Claim(
        "",
        "The captures agree with the closed form",
        f"captured over predicted is {span(agreement)}",
        close(agreement, 1),
    )


def draw(bench: Bench, table: pd.DataFrame) -> None:
    figure, (origin, backbone, break_even) = style.panels(3, 3)
    proxies = np.geomspace(1, 100)
    for axes, (place, where) in zip((origin, backbone), PLACES.items(), strict=True):
        for way, (name, line, marker) in _LOOKS.items():
            for colour, (loss, rows) in zip(style.COLOURS, table.groupby("loss"), strict=False):
                share = added(place, WAYS[way], proxies, loss / 100)
                label = f"{name}, {loss:g}% loss"
                axes.plot(proxies, 100 * share, line, color=colour, label=label)
                runs = rows[rows["fec"] == way]
                axes.plot(runs["proxies"], 100 * runs[place], marker, color=colour, **_HOLLOW)
            axes.plot([], [], marker, color=style.GREY, label=f"{name}, captured", **_HOLLOW)
        axes.set(xscale="log", xlabel="Proxies", ylabel=f"Added {where} (%)")
        style.log_axis(axes.xaxis, 100)
    origin.set(yscale="log")
    style.log_axis(origin.yaxis, 1000)
    backbone.set(ylim=(0, None))
    losses = np.geomspace(0.003, 0.15)
    break_even.plot(100 * losses, break_even_receivers(MATRIX, losses), color=style.BLACK)
    break_even.text(4, 25, "parity sends less\nfrom the origin")
    break_even.text(0.5, 1.3, "repair sends less")
    break_even.set(yscale="log", ylim=(1, 100), xlabel="Loss (%)", ylabel="Proxies")
    style.log_axis(break_even.yaxis, 100)
    bench.save(figure, "parity-or-repair")
