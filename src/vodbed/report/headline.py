"""The result in a sentence or two."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from vodbed.report.measurements import Measurements
from vodbed.report.wording import counted, listed, number, percent, size


def headline(data: Measurements) -> list[str]:
    """The saving first, then whatever a reader must know to weigh it."""
    if data.usable.empty:
        return []
    rows = data.means[data.means["repeats"] > 0]
    compared = rows[data.estimate("saving")["value"].reindex(rows.index).notna()]
    # A saving is against its point's first scheme, and exists only where that one is sound.
    is_first = ~compared["point"].duplicated()
    rivals = compared[~is_first]
    if rivals.empty:
        return [_without_rival(data, rows), *_caveats(rows)]
    # Turning viewers away is no way to win.
    admitting = ~rivals["label"].isin(_labels_with(rows, "blocking"))
    rivals = rivals[admitting] if admitting.any() else rivals
    firsts = list(compared["label"][is_first].unique())
    baseline = firsts[0] if len(firsts) == 1 else "each point's first scheme"
    if data.is_sweep:
        return [_across_sweep(rivals, baseline), *_caveats(rows)]
    return [_at_one_point(rivals, baseline), *_server_paths(compared), *_caveats(rows)]


def _than(saving: float) -> str:
    if abs(saving) < 1e-9:
        return "as many bytes from the origin as"
    return f"{percent(abs(saving))} {'fewer' if saving > 0 else 'more'} bytes from the origin than"


def _at_one_point(rivals: pd.DataFrame, baseline: str) -> str:
    best = rivals.loc[rivals["saving"].idxmax()]
    sentence = f"{best['label']} sends {_than(best['saving'])} {baseline}"
    if best["saving"] <= 0 and len(rivals) > 1:
        sentence += ", and no other scheme does better"
    if pd.notna(best["saving_low"]):
        interval = f"{percent(best['saving_low'])} to {percent(best['saving_high'])}"
        sentence += f" (95% interval of the saving, over repeats: {interval})"
    return sentence + "."


def _across_sweep(rivals: pd.DataFrame, baseline: str) -> str:
    savings = rivals.groupby("label", sort=False)["saving"].agg(["mean", "min", "max", "size"])
    # A scheme that is sound only at the easy points must not win by that.
    label = savings[savings["size"] == savings["size"].max()]["mean"].idxmax()
    least, most, points = savings.loc[label, ["min", "max", "size"]]
    opening = f"Over {counted(int(points), 'point')} of the sweep, {label} sends"
    if percent(least) == percent(most):
        return f"{opening} {_than(most)} {baseline}."
    if least >= 0:
        return f"{opening} {percent(least)} to {_than(most)} {baseline}."
    if most < 0:
        return f"{opening} {percent(-most)} to {_than(least)} {baseline}."
    span = f"from {percent(-least)} more to {percent(most)} fewer"
    return f"{opening} {span} bytes from the origin than {baseline}."


def _without_rival(data: Measurements, rows: pd.DataFrame) -> str:
    label = rows["label"].iloc[0]
    column, write = ("origin_rate", number) if data.engine == "model" else ("origin_bytes", size)
    values = data.estimate(column)["value"][data.means["label"] == label]
    amount = " to ".join(dict.fromkeys((write(values.min()), write(values.max()))))
    if data.engine == "model":
        amount += " concurrent streams, on average,"
    ending = "; no saving can be given" if len(data.labels) > 1 else ""
    return f"{label} sends {amount} from the origin{ending}."


def _server_paths(compared: pd.DataFrame) -> Iterator[str]:
    """The first scheme may be a weak opponent for multicast, so set best against best."""
    admitting = compared[~compared["label"].isin(_labels_with(compared, "blocking"))]
    best = admitting.loc[admitting.groupby("server_paths")["saving"].idxmax()]
    if len(best) < 2 or compared.index[0] in best.index or compared["left_out"].any():
        return
    multicast, unicast = (
        best[best["server_paths"] == kind].iloc[0] for kind in ("multicast", "unicast")
    )
    if unicast["saving"] < 1:
        saving = 1 - (1 - multicast["saving"]) / (1 - unicast["saving"])
        yield (
            f"The best scheme with multicast server paths, {multicast['label']}, sends "
            f"{_than(saving)} the best with unicast paths, {unicast['label']}."
        )


def _caveats(rows: pd.DataFrame) -> Iterator[str]:
    """Ways in which a scheme can look cheap without being so."""
    if labels := _labels_with(rows, "blocking"):
        share = percent(rows["blocking"].max())
        yield f"Up to {share} of viewers were turned away under {listed(labels)}."
    if labels := _labels_with(rows, "lost_s"):
        yield f"Viewers lost video under {listed(labels)}."
    if labels := _labels_with(rows, "repair_s"):
        share = percent((rows["repair_s"] / rows["origin_s"]).max())
        yield (
            f"Repair, which savings leave out, added up to {share} to what the origin sent "
            f"under {listed(labels)}."
        )


def _labels_with(rows: pd.DataFrame, column: str) -> list[str]:
    return list(rows["label"][rows[column] > 0].unique()) if column in rows else []
