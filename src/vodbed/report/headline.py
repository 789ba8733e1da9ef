"""The result in a sentence or two."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from vodbed.report.findings import Findings
from vodbed.report.wording import counted, listed, number, percent, size


def headline(findings: Findings) -> list[str]:
    """The saving first, then whatever a reader must know to weigh it."""
    if findings.sound.empty:
        return []
    rows = findings.means[findings.means["repeats"] > 0]
    compared = rows[findings.estimate("saving")["value"].reindex(rows.index).notna()]
    # A saving is against its point's first scheme, and exists only where that one is sound.
    is_first = ~compared["point"].duplicated()
    rivals = compared[~is_first]
    if rivals.empty:
        return [_without_rival(findings, rows), *_caveats(rows)]
    firsts = list(compared["label"][is_first].unique())
    baseline = firsts[0] if len(firsts) == 1 else "each point's first scheme"
    if findings.is_sweep:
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


def _without_rival(findings: Findings, rows: pd.DataFrame) -> str:
    label = rows["label"].iloc[0]
    column, write = (
        ("origin_rate", number) if findings.engine == "model" else ("origin_bytes", size)
    )
    values = findings.estimate(column)["value"][findings.means["label"] == label]
    amount = " to ".join(dict.fromkeys((write(values.min()), write(values.max()))))
    if findings.engine == "model":
        amount += " concurrent streams, on average,"
    ending = "; no saving can be given" if len(findings.labels) > 1 else ""
    return f"{label} sends {amount} from the origin{ending}."


def _server_paths(compared: pd.DataFrame) -> Iterator[str]:
    """The first scheme may be a weak opponent for multicast, so set best against best."""
    best = compared.loc[compared.groupby("server_paths")["saving"].idxmax()]
    if len(best) < 2 or compared.index[0] in best.index or compared["left_out"].any():
        return
    multicast, unicast = (best[best["server_paths"] == kind].iloc[0] for kind in _PATHS)
    if unicast["saving"] < 1:
        saving = 1 - (1 - multicast["saving"]) / (1 - unicast["saving"])
        yield (
            f"The best scheme with multicast server paths, {multicast['label']}, sends "
            f"{_than(saving)} the best with unicast paths, {unicast['label']}."
        )


_PATHS = ("multicast", "unicast")


def _caveats(rows: pd.DataFrame) -> Iterator[str]:
    """Ways in which a scheme can look cheap without being so."""
    for column, caveat in (
        ("blocked", "Viewers were turned away, which lowers the cost, under {}."),
        ("lost_s", "Viewers lost video under {}."),
        ("repair_s", "Repair traffic is counted apart from the saving; there was some under {}."),
    ):
        if column in rows and (labels := list(rows["label"][rows[column] > 0].unique())):
            yield caveat.format(listed(labels))
