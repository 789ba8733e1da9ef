"""What the results say, in sentences. The terminal and the report both open with these."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import pandas as pd

from vodbed.report.break_evens import break_even_sentences
from vodbed.report.comparisons import Comparisons, Pair
from vodbed.report.data import BACKBONE, COST, ORIGIN, SAVINGS, WHERE, ReportData
from vodbed.report.measures import MEASURES
from vodbed.report.noise import REMEDY, TIE
from vodbed.report.swept_keys import setting
from vodbed.report.winners import ranked, winner_map
from vodbed.report.wording import counted, listed, number, percent, seconds, similarity, span

MOST_PAIRS = 4
NOTABLE_REPAIR = 0.005  # late joins need less than this even on perfect links
_SENT = {BACKBONE: "over the backbone", ORIGIN: "from the origin"}


@dataclass(frozen=True)
class Findings:
    damage: list[str] = field(default_factory=list)  # video that viewers lost, and their stalls
    headline: list[str] = field(default_factory=list)  # the main result, then what qualifies it
    # Each sentence, with the cases that complete it if there are several.
    break_evens: dict[str, list[str]] = field(default_factory=dict)


def findings(data: ReportData) -> Findings:
    if data.usable.empty:
        return Findings()
    comparisons, mapped = Comparisons(data), winner_map(data)
    headline = [
        *(mapped.sentences() if mapped and mapped.lead_changes else ()),
        *_savings(data, comparisons),
        *_winners(data, comparisons, is_mapped=mapped is not None),
        *_start_up(data),
        *_unfair_advantages(data),
        *_what_is_counted(data, comparisons),
    ]
    on_map = mapped.break_evens if mapped else []
    break_evens = break_even_sentences(data, comparisons, on_map) if data.is_sweep else ()
    return Findings(list(_damage(data)), headline, dict(break_evens))


def viewers_intact(data: ReportData) -> str:
    rows = data.usable.reindex(columns=["requests", "blocked", "intact", "stalls", "reused_from"])
    totals = rows[rows["reused_from"].isna()].sum()  # a measurement shown again counts once
    intact, admitted = number(totals["intact"]), number(totals["requests"] - totals["blocked"])
    return f"{intact} of {admitted} viewers intact, {counted(int(totals['stalls']), 'stall')}."


def _damage(data: ReportData) -> Iterator[str]:
    def lost(row: pd.Series) -> str:
        admitted = row["requests"] - row["blocked"]
        affected = f"{number(admitted - row['intact'])} of {number(admitted)} viewers"
        total, each = seconds(row["lost_s"]), seconds(row["lost_s"] / admitted)
        picture = f", and an SSIM of {similarity(row['ssim'])}" if row.get("mse", 0) > 0 else ""
        return f"{total} in all, or {each} a viewer, with gaps for {affected}{picture}"

    def stalled(row: pd.Series) -> str:
        count = f"{number(row['stalls'])} stall{'s' * int(row['stalls'] != 1)}"
        if pd.isna(row.get("stall_s")):
            return f"{count}, each of them one late packet in these older results"
        share = percent(row["stall_ratio"])
        return f"{count}, {seconds(row['stall_s'])} in all, or {share} of the time watched"

    yield from _worst(data, "lost_s", "Viewers lost video", lost)
    yield from _worst(
        data, "stall_s" if data.has("stall_s") else "stalls", "Playback stalled", stalled
    )


def _worst(
    data: ReportData, column: str, what: str, amount: Callable[[pd.Series], str]
) -> Iterator[str]:
    values = data.values(column)
    if not (labels := data.labels_where(values > 0)):
        return
    worst = values.idxmax()
    row = data.means.loc[worst]
    sentence = f"{what} under {listed(labels)}"
    if len(labels) > 1 or data.is_sweep:
        sentence += f". The worst is {row['label']}{data.keys.at(worst)}"
    sentence += f": {amount(row)}{' (means over repeats)' * int(row['repeats'] > 1)}."
    for key in data.keys.varied:
        most = values.groupby(data.keys.texts[key], sort=False).max()
        if free := list(most.index[most == 0]):
            sentence += f" There was none at {setting(data.keys.names[key], listed(free))}."
    yield sentence


def _savings(data: ReportData, comparisons: Comparisons) -> Iterator[str]:
    """The best scheme against the first, multicast against unicast, then any disagreement."""
    pairs = {pair.label: pair for pair in comparisons.with_first}
    if not pairs:
        yield _without_rival(data)
        return
    rivals = data.means["label"].isin(list(pairs))
    best = pairs[comparisons.best(rivals & comparisons.admitting) or comparisons.best(rivals) or ""]
    disputed = [pair for pair in pairs.values() if pair is not best and _disputes(pair).any()]
    others = sorted((*comparisons.with_unicast, *disputed), key=lambda p: not _disputes(p).any())
    example = next((pair for pair in (best, *others) if _disputes(pair).any()), None)
    sentence, ranking = _compared(data, best, best is example), comparisons.ranking
    if data.is_sweep:
        some, points = len(best.rows), data.manifest["points"]
        where = "Over the sweep" if some == points else f"At {_share_of(some, points)}"
        sentence = f"{where}, {sentence}"
    elif (
        best.rows[f"{ranking}_noise"].notna().all()
        and (best.signs(ranking) != best.sure_signs(ranking)).all()
    ):
        sentence += f" That may be noise. {REMEDY}"
    yield sentence
    for pair in others[:MOST_PAIRS]:
        yield _compared(data, pair, pair is example)
    if more := [f"{p.label} against {p.rival}" for p in others[MOST_PAIRS:] if _disputes(p).any()]:
        yield f"The measures also disagree on {listed(more)}."


def _share_of(some: int, points: int) -> str:
    return (
        f"all {points:,} points"
        if 1 < some == points
        else f"{some:,} of {counted(points, 'point')}"
    )


def _disputes(pair: Pair) -> pd.Series:
    """The points at which one measure favours the scheme, and another its rival."""
    signs = pd.concat([pair.signs(saving) for saving in SAVINGS], axis=1)
    return (signs.max(axis=1) > 0) & (signs.min(axis=1) < 0)


def _compared(data: ReportData, pair: Pair, with_example: bool) -> str:
    """In a sweep, the example is the point at which the measures disagree most."""
    rows, disputes = pair.rows, _disputes(pair)
    sentence = f"{pair.label} {_sends(rows, pair.rival)}."
    if not disputes.any():
        return sentence
    if not data.is_sweep:
        return f"The measures disagree: {sentence}"
    sentence += f" The measures disagree at {_share_of(disputes.sum(), len(rows))}"
    if not with_example:
        return f"{sentence}."
    savings = rows[list(SAVINGS)][disputes]
    widest = pd.concat([savings.max(axis=1), -savings.min(axis=1)], axis=1).min(axis=1).idxmax()
    return f"{sentence}:{data.keys.at(widest)} it {_sends(rows.loc[[widest]], pair.rival)}."


def _sends(rows: pd.DataFrame, rival: str) -> str:
    """Such as "sends 9.8% more bytes over the backbone than mpatch, but 31.1% fewer from…"."""
    first, *others = (each for each in (BACKBONE, ORIGIN) if rows[each].notna().all())

    def opposes(saving: str) -> bool:
        ours, theirs = rows[saving], rows[first]
        return len(rows) == 1 and bool((ours * theirs < 0).all() and (ours.abs() > TIE).all())

    amount = _fewer(rows[first])
    than = "as" if amount == "as many" else "than"
    text = f"sends {amount} bytes {_SENT[first]} {than} {rival}{_interval(rows, first)}"
    for saving in others:
        text += f", {'but' if opposes(saving) else 'and'} {_fewer(rows[saving])} {_SENT[saving]}"
        text += _interval(rows, saving)
    if len(rows) == 1 and (rows[COST] * rows[[first, *others]].T < 0).any(axis=None):
        link = ";" if any(map(opposes, others)) else ", but"
        text += f"{link} its weighted cost is {_fewer(rows[COST], 'lower', 'higher')}"
    return text


def _fewer(savings: pd.Series, fewer: str = "fewer", more: str = "more") -> str:
    least, most = savings.min(), savings.max()
    if max(-least, most) < 1e-9:
        return "as many"
    if least >= -1e-9:
        return f"{span(percent, least, most)} {fewer}"
    if most <= 1e-9:
        return f"{span(percent, -most, -least)} {more}"
    return f"between {percent(-least)} {more} and {percent(most)} {fewer}"


def _interval(rows: pd.DataFrame, saving: str) -> str:
    ends = rows[[f"{saving}_low", f"{saving}_high"]].iloc[0]
    if len(rows) > 1 or ends.isna().any() or ends.map(percent).nunique() == 1:
        return ""
    return f" (95% interval: {_fewer(ends)})"


def _without_rival(data: ReportData) -> str:
    label = data.usable["label"].iloc[0]
    amounts = []
    for saving in _SENT:
        column = data.compared(saving)
        if len(values := data.values(column)[data.means["label"] == label].dropna()):
            amounts.append(
                f"{span(MEASURES[column].write, values.min(), values.max())} {_SENT[saving]}"
            )
    if not amounts:
        streams = data.values("origin_rate")[data.means["label"] == label]
        amounts = [
            f"a mean of {span(number, streams.min(), streams.max())} streams from the origin"
        ]
    return f"{label} sends {listed(amounts)}{'; no saving can be given' * (len(data.labels) > 1)}."


def _winners(data: ReportData, comparisons: Comparisons, is_mapped: bool) -> Iterator[str]:
    """Says so if no one scheme is the cheapest, alone or tied, by every measure and everywhere."""
    # Beside a map they are ranked as it ranks them, so that the two name the same winners.
    column_of = data.rate_of if is_mapped else data.compared
    compared = data.values(ORIGIN).notna()
    known = [saving for saving in SAVINGS if data.values(saving)[compared].notna().all()]
    # Two schemes' own comparison tells of any disagreement, so only their wins are left to count.
    if len(data.labels_where(compared)) < (2 if data.is_sweep and not is_mapped else 3):
        return
    rankings = {saving: ranked(data, column_of(saving)) for saving in known}
    wins = pd.DataFrame({s: rows["wins"] for s, rows in rankings.items() if len(rows)})
    if comparisons.ranking not in wins:
        return
    wins = wins.dropna().astype(bool).sort_index()
    labels, points = (data.means[name][wins.index] for name in ("label", "point"))
    agreed = wins.all(axis=1).groupby(points).any()
    disputed = agreed.index[~agreed]
    if len(disputed) and labels.nunique() > 2:
        here = wins[points == disputed[len(disputed) // 2]]
        won: dict[tuple[str, ...], list[str]] = {}
        for saving, winning in here.items():
            won.setdefault(tuple(labels[here.index[winning]]), []).append(WHERE[saving])
        *firsts, last = (
            f"{' or '.join(who)}{' (a tie)' * (len(who) > 1)} {listed(measures)}"
            for who, measures in won.items()
        )
        where = f" at {_share_of(len(disputed), len(agreed))}" * data.is_sweep
        yield (
            f"The measures disagree on the winner{where}. "
            f"The cheapest{data.keys.at(here.index[0])} is {', '.join(firsts)}, but {last}."
        )
    cheapest = wins[comparisons.ranking]
    if not is_mapped and cheapest.groupby(labels).sum().max() < len(agreed):
        sole = cheapest & (cheapest.groupby(points).transform("sum") == 1)
        counts = labels.where(sole, "a tie")[cheapest].groupby(points).first().value_counts()
        parts = (f"{label} at {counted(count, 'point')}" for label, count in counts.items())
        yield f"The cheapest {WHERE[comparisons.ranking]} is {listed(list(parts))}."


def _start_up(data: ReportData) -> Iterator[str]:
    """Of a live run: the schemes that start soonest and latest, and what the WAN made them add."""
    delays = data.values("start_delay_mean_s").dropna().groupby(data.means["label"], sort=False)
    if in_order := list(delays.mean().sort_values(kind="stable").index):
        ends = (
            f"{span(seconds, delays.min()[label], delays.max()[label])} under {label}"
            for label in dict.fromkeys((in_order[0], in_order[-1]))
        )
        yield f"On average, playback starts after {', and after '.join(ends)}."
    added = data.values("added_patch_s") + data.values("added_past_cut_s")
    share = added / (data.values("origin_s") - added).where(lambda ideal: ideal > 0)
    if labels := data.labels_where(share > NOTABLE_REPAIR):
        yield (
            f"The WAN's delay added {_up_to(share, percent)} to what the origin sent under "
            f"{listed(labels)}, in longer patches and late cuts."
        )


def _unfair_advantages(data: ReportData) -> Iterator[str]:
    """Ways in which a scheme can look cheap by giving viewers less."""
    blocking = data.values("blocking")
    if labels := data.labels_where(blocking > 0):
        yield (
            f"{_up_to(blocking, percent).capitalize()} of viewers were turned away under "
            f"{listed(labels)}, and serving fewer makes a scheme look cheap."
        )
    lost, waits = data.values("lost_s"), data.values("startup_mean_s")

    def beyond_others(values: pd.Series, margin: float) -> pd.Series:
        return values > values.groupby(data.means["point"]).transform("min") + margin

    if labels := data.labels_where(beyond_others(lost, 0) & (data.values(ORIGIN) > TIE)):
        yield f"The savings of {listed(labels)} come with more lost video than another scheme's."
    if labels := data.labels_where(waiting := beyond_others(waits, 1e-3)):
        wait = _up_to(waits[waiting], seconds)
        yield (
            f"Viewers wait longer to start under {listed(labels)} "
            f"({wait} on average), which makes a scheme look cheap."
        )


def _up_to(values: pd.Series, write: Callable[[float], str]) -> str:
    return "up to " * int(values[values > 0].map(write).nunique() > 1) + write(values.max())


def _what_is_counted(data: ReportData, comparisons: Comparisons) -> Iterator[str]:
    for name, column in (("Repair", "repair_s"), ("Parity", "parity_s")):
        added = data.values(column) / data.values("origin_s").where(lambda sent: sent > 0)
        if labels := data.labels_where(added > NOTABLE_REPAIR):
            yield (
                f"{name} added {_up_to(added, percent)} to what the origin sent under "
                f"{listed(labels)}. The origin's figures leave it out"
                + ("; the backbone's include it." if data.has("backbone_bytes") else ".")
            )
    unknown = data.values(data.compared(BACKBONE)).isna() & (data.means["repeats"] > 0)
    if labels := data.labels_where(unknown):
        command = "simulate" if data.engine == "model" else "rerun"
        which = f" for {listed(labels)}" * (len(labels) < len(data.labels))
        yield f"The backbone (all WAN links) is not known{which}. `vodbed {command}` gives it."
