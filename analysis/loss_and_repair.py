"""What repair does to multicast's advantage as loss grows"""

from collections.abc import Iterator

import pandas as pd

from vodbed import InputError
from vodbed.report import style

from ._bench import Bench
from ._claims import Claim, below, span
from ._tables import tidy

EMULATED_ONLY = True  # the model and the simulator lose no packets
SCHEMES = {
    "mpatch": "unicast (MPatch)",
    "mmpatch-baseline": "baseline MMPatch",
    "mmpatch-dynamic": "dynamic MMPatch",
}


def analyse(bench: Bench) -> Iterator[Claim]:
    captured = bench.run("loss-and-repair")
    if captured is None:
        raise InputError("loss-and-repair is measured on packets alone: add --emulate.")
    table = tidy(captured).eval("sent = origin_s + repair_s")
    # An invalid row is not in the table, and leaves a gap in its line.
    sent = table.pivot(index="loss", columns="label", values="sent").reindex(columns=list(SCHEMES))
    saved = 1 - sent.drop(columns="mpatch").div(sent["mpatch"], axis="index")
    draw(bench, sent, saved)
    for label, each in saved.items():
        if len(known := each.dropna()) > 1:
            yield Claim(
                "",
                f"With repair counted, {SCHEMES[label]} still sends less than MPatch",
                ", ".join(f"{span(share, '%')} less at {loss:g}%" for loss, share in known.items()),
                below(0, known),
            )
    if not table.empty:
        yield Claim(
            "",
            "Every viewer gets every byte, in time",
            f"{table['intact'].sum():,.0f} of {table['requests'].sum():,.0f} intact, "
            f"with {table['stalls'].sum():,.0f} stalls",
            (table["intact"] == table["requests"]) & (table["stalls"] == 0),
        )


def draw(bench: Bench, sent: pd.DataFrame, saved: pd.DataFrame) -> None:
    figure, (left, right) = style.panels(2)
    for index, (label, name) in enumerate(SCHEMES.items()):
        left.plot(sent[label], label=name, **style.series(index))
        if label in saved:
            right.plot(100 * saved[label], **style.series(index))
    right.axhline(0, color=style.GREY, linewidth=0.6)
    left.set(ylabel="Video and repair from the origin (s)", ylim=(0, None))
    right.set(ylabel="Saved against MPatch (%)")
    for axes in (left, right):
        axes.set(xlabel="Loss on each proxy's WAN link (%)")
    bench.save(figure, "loss-and-repair")
