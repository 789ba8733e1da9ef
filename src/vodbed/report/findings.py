"""What the results say, in sentences. The terminal and the report both open with these."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import pandas as pd

from vodbed.report.comparisons import TIE, BreakEven, Comparisons, Pair
from vodbed.report.data import BACKBONE, COST, ORIGIN, SAVINGS, ReportData
from vodbed.report.measures import MEASURES
from vodbed.report.swept_keys import key_value
from vodbed.report.winners import WinnerMap, winner_map
from vodbed.report.wording import counted, listed, number, percent, seconds, similarity, span

MOST_PAIRS = 4
NOTABLE_REPAIR = 0.005  # late joins need less than this even on perfect links
_AGAINST_NOISE = "More `repeats` or a longer workload would tell."
_WHERE = {BACKBONE: "over the backbone", ORIGIN: "from the origin", COST: "by weighted cost"}
_CHEAPER = {BACKBONE: "on the backbone", ORIGIN: "at the origin", COST: "by weighted cost"}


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
    return Findings(list(_damage(data)), headline, dict(_break_evens(data, comparisons, mapped)))


def viewers_intact(data: ReportData) -> str:
    totals = data.usable.reindex(columns=["requests", "blocked", "intact", "stalls"]).sum()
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
            sentence += f" There was none at {data.keys.names[key]} {listed(free)}."
    yield sentence


def _savings(data: ReportData, comparisons: Comparisons) -> Iterator[str]:
    """The best scheme against the first, multicast against unicast, then any disagreement."""
    pairs = {pair.label: pair for pair in comparisons.with_first}
    if not pairs:
        yield _without_rival(data)
        return
    rivals = data.means["label"].isin(list(pairs))
    best = pairs[comparisons.best(rivals & comparisons.admitting) or comparisons.best(rivals) or ""]
    sentence, ranking = _compared(data, best), comparisons.ranking
    if data.is_sweep:
        some, points = len(best.rows), data.manifest["points"]
        where = "Over the sweep" if some == points else f"At {_share_of(some, points)}"
        sentence = f"{where}, {sentence}"
    elif (
        best.rows[["noise", f"{ranking}_low"]].notna().any(axis=None)
        and (best.signs(ranking) != best.sure_signs(ranking)).all()
    ):
        sentence += f" That may be noise. {_AGAINST_NOISE}"
    yield sentence
    disputed = [pair for pair in pairs.values() if pair is not best and _disputes(pair).any()]
    others = sorted((*comparisons.with_unicast, *disputed), key=lambda p: not _disputes(p).any())
    for pair in others[:MOST_PAIRS]:
        yield _compared(data, pair)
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


def _compared(data: ReportData, pair: Pair) -> str:
    rows, disputes = pair.rows, _disputes(pair)
    if not data.is_sweep and disputes.any():
        return f"The measures disagree: {pair.label} {_sends(rows, pair.rival)}."
    sentence = f"{pair.label} {_sends(rows, pair.rival)}."
    if disputes.any():
        savings = rows[list(SAVINGS)][disputes]
        widest = pd.concat([savings.max(axis=1), -savings.min(axis=1)], axis=1).min(axis=1).idxmax()
        sentence += (
            f" The measures disagree at {_share_of(disputes.sum(), len(rows))}:"
            f"{data.keys.at(widest)} it {_sends(rows.loc[[widest]], pair.rival)}."
        )
    return sentence


def _sends(rows: pd.DataFrame, rival: str) -> str:
    """Such as "sends 9.8% more bytes over the backbone than mpatch, but 31.1% fewer from…"."""
    first, *others = (each for each in (BACKBONE, ORIGIN) if rows[each].notna().all())

    def opposes(saving: str) -> bool:
        ours, theirs = rows[saving], rows[first]
        return len(rows) == 1 and bool((ours * theirs < 0).all() and (ours.abs() > TIE).all())

    amount = _fewer(rows[first])
    than = "as" if amount == "as many" else "than"
    text = f"sends {amount} bytes {_WHERE[first]} {than} {rival}{_interval(rows, first)}"
    for saving in others:
        text += f", {'but' if opposes(saving) else 'and'} {_fewer(rows[saving])} {_WHERE[saving]}"
        text += _interval(rows, saving)
    if len(rows) == 1 and (rows[COST] * rows[[first, *others]].T < 0).any(axis=None):
        text += f"; its weighted cost is {_fewer(rows[COST], 'lower', 'higher')}"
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
    for place, saving in (("backbone", BACKBONE), ("origin", ORIGIN)):
        column = data.bytes_measure(place)
        if len(values := data.values(column)[data.means["label"] == label].dropna()):
            amounts.append(
                f"{span(MEASURES[column].write, values.min(), values.max())} {_WHERE[saving]}"
            )
    if not amounts:
        streams = data.values("origin_rate")[data.means["label"] == label]
        amounts = [
            f"a mean of {span(number, streams.min(), streams.max())} streams from the origin"
        ]
    return f"{label} sends {listed(amounts)}{'; no saving can be given' * (len(data.labels) > 1)}."


def _winners(data: ReportData, comparisons: Comparisons, is_mapped: bool) -> Iterator[str]:
    """Says so if no one scheme is the cheapest by every measure, or at every point."""
    rows = data.means[comparisons.admitting & data.values(ORIGIN).notna()]
    savings = rows[[each for each in SAVINGS if rows[each].notna().all()]]
    if rows["label"].nunique() < 2:
        return
    points = rows["point"]
    cheapest = 1 - savings <= (1 - savings.groupby(points).transform("max")) * (1 + TIE) + 1e-12
    agreed = cheapest.all(axis=1).groupby(points).any()
    disputed = agreed.index[~agreed]
    if len(disputed) and rows["label"].nunique() > 2:  # of two, their comparison has told it
        here = savings[points == disputed[len(disputed) // 2]]
        best = here.idxmax().map(rows["label"]).rename(_CHEAPER)
        winners = [f"{label} {listed(list(best.index[best == label]))}" for label in best.unique()]
        where = f" at {_share_of(len(disputed), len(agreed))}" * data.is_sweep
        yield (
            f"The measures disagree on the winner{where}. "
            f"The cheapest{data.keys.at(here.index[0])} is {', but '.join(winners)}."
        )
    ranked = cheapest[comparisons.ranking]
    if not is_mapped and ranked.groupby(rows["label"]).sum().max() < len(agreed):
        sole = ranked & (ranked.groupby(points).transform("sum") == 1)
        wins = rows["label"].where(sole, "a tie")[ranked].groupby(points).first().value_counts()
        counts = [f"{label} at {counted(count, 'point')}" for label, count in wins.items()]
        yield f"The cheapest {_CHEAPER[comparisons.ranking]} is {listed(counts)}."


def _start_up(data: ReportData) -> Iterator[str]:
    """Of a live run: the schemes that start soonest and latest, and what the WAN made them add."""
    delays = data.values("start_delay_mean_s").dropna().groupby(data.means["label"], sort=False)
    if ranked := list(delays.mean().sort_values(kind="stable").index):
        ends = (
            f"{span(seconds, delays.min()[label], delays.max()[label])} under {label}"
            for label in dict.fromkeys((ranked[0], ranked[-1]))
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
    unknown = data.values(data.bytes_measure("backbone")).isna() & (data.means["repeats"] > 0)
    if labels := data.labels_where(unknown):
        command = "simulate" if data.engine == "model" else "rerun"
        which = f" for {listed(labels)}" * (len(labels) < len(data.labels))
        yield f"The backbone (all WAN links) is not known{which}. `vodbed {command}` gives it."


def _break_evens(
    data: ReportData, comparisons: Comparisons, mapped: WinnerMap | None
) -> Iterator[tuple[str, list[str]]]:
    """A sentence for each pair and measure; then the pairs in which one scheme always leads."""
    if not data.is_sweep:
        return
    groups: dict[tuple[bool, str, str, str], list[BreakEven]] = {}
    on_map = mapped.break_evens if mapped else []
    told = [(each.saving, {each.pair.label, each.pair.rival}) for each in on_map]
    rest = (
        e for e in comparisons.break_evens if (e.saving, {e.pair.label, e.pair.rival}) not in told
    )
    for each in (*on_map, *rest):
        kind = not each.beyond_noise, each.pair.label, each.pair.rival, each.saving
        groups.setdefault(kind, []).append(each)
    doubtful: dict[str, None] = {}
    for (may_be_noise, label, rival, saving), group in groups.items():
        if may_be_noise:
            doubtful[f"{label} against {rival} {_CHEAPER[saving]}"] = None
            continue
        axis, cases = group[0].axis, list(dict.fromkeys(_case(data, each) for each in group))
        opening = f"{label} is cheaper than {rival} {_CHEAPER[saving]} when {axis.name} is"
        if without := len(axis.slices) - len({each.others for each in group}):
            cases.append(f"({counted(without, 'other setting')}: no break-even found)")
        yield (f"{opening} {cases[0]}.", []) if len(cases) == 1 else (f"{opening}:", cases)
    if doubtful:
        which = listed(list(doubtful))
        yield f"The lead changes, but perhaps only by noise, for {which}. {_AGAINST_NOISE}", []
    one_sided: dict[tuple[str, str], list[str]] = {}
    for pair in (*comparisons.with_first, *comparisons.with_unicast):
        signs = set(pair.signs(comparisons.ranking)) - {0}
        if len(signs) == 1 and len(pair.rows) > 1 and pair.rows["fair"].all():
            never = "dearer" if signs == {1} else "cheaper"
            one_sided.setdefault((never, pair.rival), []).append(pair.label)
    for (never, rival), labels in one_sided.items():
        subject = f"{listed(labels)} {'is' if len(labels) == 1 else 'are'}"
        yield f"{subject} at no point {never} than {rival} {_CHEAPER[comparisons.ranking]}.", []


def _case(data: ReportData, crossing: BreakEven) -> str:
    axis, rows = crossing.axis, [crossing.before, crossing.after]
    texts = data.keys.texts[axis.key]
    others = f", at {', '.join(crossing.others)}" if crossing.others else ""
    if not axis.is_numeric:
        signs = crossing.pair.sure_signs(crossing.saving)[crossing.pair.rows["fair"]]
        signs = signs[signs.index.isin(axis.slices[crossing.others])]
        cheap, dear = (listed(list(texts[signs.index[signs == sign]])) for sign in (1, -1))
        return f"{cheap}{others}; it is dearer with {dear}"
    # Two digits, or as many as it takes to fall between the swept values.
    (low, high), (before, after) = axis.positions[rows], texts[rows]
    rounded = (float(f"{crossing.value:.{digits}g}") for digits in range(2, 7))
    value = key_value(
        next((each for each in rounded if low < each < high), crossing.value), axis.unit
    )
    side = "above" if crossing.pays_after else "below"
    return f"{side} about {value} (between the swept {before} and {after}){others}"
