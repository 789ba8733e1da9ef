"""The status and the findings: what a reader who reads nothing else will believe."""

import re
import subprocess
import sys

import numpy as np
import pytest

import vodbed
from vodbed.report.data import ReportData
from vodbed.report.findings import findings
from vodbed.report.status import MOST_PROBLEMS, status
from vodbed.report.winners import ranked


def headline(data):
    return findings(data).headline


def break_evens(data):
    return " ".join(findings(data).break_evens)


def claims_a_break_even(data):
    claimed, doubted = (words in break_evens(data) for words in ("is cheaper", "only by noise"))
    assert claimed != doubted
    return claimed


def by_repeat(*points):
    """For the sweep's rows: mpatch's share in each repeat of each point, the others' fixed."""
    return [each for repeats in points for share in repeats for each in (1, share, 0.1)]


def test_only_a_run_is_called_valid(point):
    assert status(point.data).word == "Complete"
    state = status(point.become_run().data)
    viewers = point.results.summary["requests"].sum()
    assert (state.word, state.tone, state.problems) == ("Valid", "good", [])
    assert f"{viewers} of {viewers} viewers intact" in state.explanation


def test_the_findings_need_no_matplotlib():
    program = "import sys, vodbed.cli.show_results; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "vodbed.report.findings" in modules
    assert "matplotlib" not in modules


def test_the_headline_gives_the_best_schemes_savings_on_the_backbone_and_at_the_origin(point):
    results = point.results
    origin = results.summary.set_index("label")["origin_bytes"]
    links = {label: results.table("links", label)["video_bytes"].sum() for label in origin.index}
    assert headline(point.data) == [
        f"mmpatch-dynamic sends {1 - links['mmpatch-dynamic'] / links[rival]:.1%} fewer bytes over "
        f"the backbone than {rival}, and {1 - origin['mmpatch-dynamic'] / origin[rival]:.1%} fewer "
        "from the origin."
        for rival in ("unicast", "mpatch")
    ]


def test_over_repeats_every_saving_is_one_of_mean_against_mean(sweep):
    data = sweep.data
    sent = {"backbone_saving": "backbone_bytes", "saving": "origin_bytes", "cost_saving": "cost"}
    for rival, means in (("unicast", data.means), ("mpatch", data.means_against("mpatch"))):
        for saving, column in sent.items():
            table = data.means.pivot(index="point", columns="label", values=column)
            found = means.query("label == 'mmpatch-dynamic'")[saving]
            assert list(found) == pytest.approx(list(1 - table["mmpatch-dynamic"] / table[rival]))


def test_the_backbone_picks_the_winner_and_the_origins_dissent_is_told(point):
    point.set_sent(backbone=[1, 0.5, 0.55], origin=[1, 0.5, 0.35])
    best, pair, winners = headline(point.data)
    assert best.startswith("mpatch sends 50.0% fewer bytes over the backbone")
    assert pair == (
        "The measures disagree: mmpatch-dynamic sends 10.0% more bytes over the backbone than "
        "mpatch, but 30.0% fewer from the origin."
    )
    assert "mpatch on the backbone, but mmpatch-dynamic at the origin" in winners


def test_a_weighted_cost_that_disagrees_is_told(point):
    point.set_sent([1, 0.5, 0.4])
    point.set_columns(cost=[1, 0.5, 3])
    text = " ".join(headline(point.data))
    assert text.startswith("The measures disagree: mmpatch-dynamic sends 60.0% fewer")
    assert "from the origin, but its weighted cost is 200.0% higher" in text
    assert "mpatch by weighted cost" in text


def test_without_a_backbone_the_origin_is_not_called_one(store):
    stored = store(vodbed.model)
    stored.set_summary(stored.results.summary.drop(columns=["backbone_bps", "backbone_saving"]))
    *savings, lack = headline(stored.data)
    assert "fewer bytes from the origin than unicast" in savings[0]
    assert "backbone" not in " ".join(savings)
    assert lack == "The backbone (all WAN links) is not known. `vodbed simulate` gives it."


@pytest.mark.parametrize(("share", "doubted"), [(0.98, True), (0.9, False)])
def test_a_lead_within_the_noise_is_doubted(point, share, doubted):
    point.set_sent([1, share, 2])
    assert ("may be noise" in headline(point.data)[0]) == doubted


def test_a_dearer_scheme_is_not_said_to_save(point):
    point.set_sent([1, 1.25, 1.5])
    assert headline(point.data)[0].startswith("mpatch sends 25.0% more bytes")


def test_a_scheme_that_blocks_viewers_does_not_win(point):
    point.set_columns(blocking=[0, 0, 0.4])
    first, caveat = headline(point.data)
    assert first.startswith("mpatch sends")
    assert "40.0% of viewers were turned away under mmpatch-dynamic" in caveat


def test_a_longer_wait_qualifies_the_saving(point):
    point.set_columns(startup_mean_s=[0, 0, 7.5])
    assert "wait longer to start under mmpatch-dynamic (7.5 s" in headline(point.data)[-1]


def test_loss_stalls_and_repair_are_given_in_numbers(point):
    point.become_run().set_columns(origin_s=100, repair_s=[0, 0, 30], lost_s=[0, 2.5, 0])
    point.set_columns(requests=10, intact=[10, 6, 10])
    point.set_columns(stalls=[3, 0, 0], stall_s=[4, 0, 0], stall_ratio=[0.02, 0, 0])
    found = findings(point.data)
    assert found.damage == [
        "Viewers lost video under mpatch: 2.5 s in all, or 250 ms a viewer, "
        "with gaps for 4 of 10 viewers.",
        "Playback stalled under unicast: 3 stalls, 4 s in all, or 2.0% of the time watched.",
    ]
    assert found.headline[-2].startswith("The savings of mpatch come with more lost video")
    assert found.headline[-1].startswith("Repair added 30.0%")


def test_a_sweep_says_where_the_damage_is_worst_and_where_there_is_none(sweep):
    summary = sweep.become_run().results.summary
    sweep.set_columns(lost_s=(summary["label"] == "mpatch") * (summary["point"] - 1))
    (sentence,) = findings(sweep.data).damage
    assert "The worst is mpatch at request rate 30/min: 2 s in all" in sentence
    assert sentence.endswith("There was none at request rate 3/min.")


def test_an_invalid_scheme_is_named_and_does_not_win(point):
    point.spoil("label == 'mmpatch-dynamic'")
    state = status(point.data)
    (problem,) = state.problems
    assert (state.word, state.tone) == ("Invalid", "bad")
    assert (problem.where, problem.remedy) == ("mmpatch-dynamic", "lower the speedup")
    assert problem.cause == "the capture dropped 9 packets"
    assert headline(point.data)[0].startswith("mpatch sends")


def test_no_saving_is_given_against_an_invalid_scheme(point):
    point.spoil("label == 'unicast'")
    (sentence,) = headline(point.data)
    assert sentence.endswith("no saving can be given.")
    assert "%" not in sentence


@pytest.mark.parametrize(
    ("savings", "words"),
    [
        ((0.1, 0.2, 0.4), "10.0% to 40.0% fewer"),
        ((-0.1, 0.2, 0.4), "between 10.0% more and 40.0% fewer"),
        ((-0.1, -0.2, -0.4), "10.0% to 40.0% more"),
        ((0.3, 0.3, 0.3), "sends 30.0% fewer"),
    ],
)
def test_a_sweep_gives_the_range_of_the_saving(sweep, savings, words):
    sweep.set_sent([each for saving in savings for each in (1, 2 - saving, 1 - saving) * 2])
    sentence = headline(sweep.data)[0]
    assert sentence.startswith("Over the sweep, mmpatch-dynamic")
    assert words in sentence


def test_a_sweep_counts_each_schemes_wins_and_gives_a_tie_to_none(sweep):
    sweep.set_sent([1, 1, 1] * 2 + [1, 0.5, 0.6] * 2 + [1, 0.5, 0.4] * 2)
    assert headline(sweep.data)[-1] == (
        "The cheapest on the backbone is a tie at 1 point, mpatch at 1 point and mmpatch-dynamic "
        "at 1 point."
    )


def test_a_break_even_is_where_the_closed_forms_meet(store):
    def model(rate):
        schemes = ["unicast", {"scheme": "mmpatch-baseline", "threshold": "auto"}]
        return store(
            vodbed.model, topology={"proxies": 10}, workload={"rate": rate}, schemes=schemes
        )

    found = findings(model(["0.3/min", "0.9/min", "2.7/min", "8.1/min"]).data)
    pattern = r"on the backbone when request rate is above about ([\d.]+)/min \(between"
    rate = float(re.search(pattern, " ".join(found.break_evens))[1])
    below, above = model([f"{0.95 * rate:.4f}/min", f"{1.05 * rate:.4f}/min"]).results.summary[
        "backbone_saving"
    ][1::2]
    assert below < 0 < above


def test_a_break_even_is_bracketed_by_points_that_are_beyond_noise(sweep):
    sweep.set_sent(by_repeat((2, 2.01), (0.9, 1.08), (0.5, 0.51)))
    sentence, *_ = findings(sweep.data).break_evens
    assert sentence == (
        "mpatch is cheaper than unicast on the backbone and at the origin when request rate is "
        "above about 9.8/min (between the swept 3/min and 30/min)."
    )


def test_a_change_of_sign_within_the_noise_is_no_break_even(sweep):
    sweep.set_sent(by_repeat((1.01, 1.05), (0.9, 1.02), (0.5, 0.51)))
    text = break_evens(sweep.data)
    assert "is cheaper than" not in text
    assert "only by noise, for mpatch against unicast" in text


@pytest.mark.parametrize(("share", "claimed"), [(1.03, False), (1.2, True)])
def test_one_repeat_borrows_its_noise_from_the_rates(sweep, share, claimed):
    sweep.set_summary(sweep.results.summary.query("repeat == 1"))
    sweep.set_sent(by_repeat([share], [0.8], [0.5]))
    assert claims_a_break_even(sweep.data) == claimed


def test_blocking_viewers_makes_no_break_even(sweep):
    shares = by_repeat((2, 2), (1.5, 1.5), (0.5, 0.5))
    sweep.set_sent(shares)
    sweep.set_columns(blocking=[0.6 * (share == 0.5) for share in shares])
    assert not re.search("is cheaper|lead changes", break_evens(sweep.data))


def test_a_break_even_is_found_along_a_key_that_is_not_on_the_x_axis(store):
    schemes = ["unicast", "mmpatch-baseline"]
    rates = {"rate": ["1/h", "2/h", "3/h"]}
    stored = store(vodbed.model, topology={"proxies": [1, 9]}, workload=rates, schemes=schemes)
    stored.set_columns(
        backbone_saving=[0, 0.5] * 3 + [0, -1] * 3, backbone_bps=[2, 1] * 3 + [2, 4] * 3
    )
    (sentence, cases), *_ = findings(stored.data).break_evens.items()
    assert sentence.endswith("on the backbone when number of proxies is:")
    assert cases == [
        f"below about 5 (between the swept 1 and 9), at request rate {rate}"
        for rate in rates["rate"]
    ]


def test_one_of_the_keys_that_are_swept_together_names_a_point(store):
    proxies, videos = ({"sweep": values, "together": "size"} for values in ([1, 2], [3, 4]))
    keys = store(vodbed.model, topology={"proxies": proxies}, media={"videos": videos}).data.keys
    assert keys.describe(0) == ["number of proxies 1", "number of videos 3"]
    assert keys.at(0) == " at number of proxies 1"


def test_a_key_of_words_gets_the_values_on_each_side_and_no_estimate(store):
    schemes = ["unicast", {"scheme": "mpatch", "threshold": ["1s", "auto", "5s"], "label": "m"}]
    stored = store(vodbed.model, schemes=schemes)
    stored.set_columns(backbone_saving=[0, -0.2, 0, 0.3, 0, -0.1])
    sentence, *_ = findings(stored.data).break_evens
    assert sentence.endswith("when threshold of m is auto; it is dearer with 1 s and 5 s.")


def test_a_scheme_usable_only_at_the_easy_point_does_not_win_a_sweep(sweep):
    sweep.spoil("label == 'mmpatch-dynamic' and point < 3")
    assert headline(sweep.data)[0].startswith("Over the sweep, mpatch")
    (problem,) = status(sweep.data).problems
    assert problem.where == "mmpatch-dynamic; points 1 and 2; repeats 1 and 2"


def test_an_interrupted_sweep_says_what_is_missing(sweep):
    sweep.set_summary(sweep.results.summary.head(7))
    sweep.set_manifest(status="partial")
    state = status(sweep.data)
    assert state.word == "Unfinished"
    assert "7 of 18 results" in state.explanation
    assert "11 did not finish" in state.explanation


def test_rows_deleted_from_the_summary_are_noticed(point):
    point.set_summary(point.results.summary.head(2))
    assert status(point.data).tone != "good"


def test_many_faults_are_counted_not_listed(point):
    place = {"label": "mpatch", "point": 1, "repeat": 1, "remedy": ""}
    point.set_manifest(faults=[place | {"cause": f"fault {n}"} for n in range(500)])
    state = status(point.data)
    assert state.word == "Invalid"
    assert (len(state.problems), state.problems_not_shown) == (
        MOST_PROBLEMS,
        500 - MOST_PROBLEMS,
    )


@pytest.mark.parametrize(("requests", "claimed"), [(9, False), (900, True)])
def test_without_any_interval_the_count_of_requests_gives_the_noise(sweep, requests, claimed):
    sweep.set_summary(sweep.results.summary.query("repeat == 1"))
    sweep.set_sent(by_repeat([1.5], [0.8], [0.5]))
    sweep.set_columns(requests=requests)
    sweep.set_noise(np.nan)
    assert claims_a_break_even(sweep.data) == claimed


@pytest.mark.parametrize(("share", "claimed"), [(1.03, False), (1.2, True)])
def test_a_broadcast_borrows_the_noise_of_the_other_schemes(sweep, share, claimed):
    """Its origin's rate is constant, and so has no interval. `model` counts no requests."""
    sweep.set_summary(sweep.results.summary.query("repeat == 1").drop(columns="requests"))
    sweep.set_sent(by_repeat([share], [0.8], [0.5]))
    sweep.set_noise([np.nan, np.nan, 0.05] * 3)
    assert claims_a_break_even(sweep.data) == claimed


def test_a_real_broadcast_that_model_simulates_has_a_break_even(store):
    schemes = ["unicast", {"scheme": "fast-broadcast", "channels": 3}]
    workload = {"rate": ["1/min", "30/min"], "duration": "200s", "viewers": {"leave": "1/h"}}
    data = store(vodbed.model, schemes=schemes, workload=workload).data
    assert data.values("origin_rate_low").isna().tolist() == [False, True] * 2
    assert "fast-broadcast is cheaper than unicast on the backbone" in break_evens(data)


@pytest.mark.parametrize(("noise", "disputed"), [(0.05, True), (0.15, False)])
def test_the_measures_disagree_on_the_winner_only_beyond_noise(point, noise, disputed):
    point.set_sent(backbone=[1, 0.5, 0.55], origin=[1, 0.5, 0.35])
    point.set_noise(noise)
    assert ("disagree on the winner" in headline(point.data)[-1]) == disputed


def test_a_tie_by_one_measure_is_named_as_one(point):
    point.set_sent(backbone=[1, 0.5, 0.51], origin=[1, 0.5, 0.35])
    point.set_columns(cost=[1, 0.5, 0.7])
    assert headline(point.data)[-1].endswith(
        "is mpatch or mmpatch-dynamic (a tie) on the backbone, mmpatch-dynamic at the origin, "
        "but mpatch by weighted cost."
    )


@pytest.mark.parametrize(("shares", "winners"), [((0.98, 0.981), 1), ((0.9, 1.06), 2)])
def test_repeats_judge_a_lead_by_how_steady_it_is_however_the_traffic_varies(
    sweep, shares, winners
):
    sent = [
        each for load, share in zip((1, 2), shares, strict=True) for each in (load, load * share, 9)
    ]
    sweep.set_sent(sent * 3)
    assert ranked(sweep.data, "backbone_bytes")["wins"].sum() == 3 * winners


def test_nobody_wins_a_point_at_which_a_result_is_missing(sweep):
    sweep.set_sent([1, 0.5, 0.4] * 6)
    sweep.spoil("label == 'mmpatch-dynamic' and point == 3")
    assert not any("The cheapest" in sentence for sentence in headline(sweep.data))


def test_no_interval_saves_more_than_everything(sweep):
    sweep.set_sent(by_repeat((0.1, 0.9), (0.1, 0.9), (0.1, 0.9)))
    assert sweep.data.values("saving_high").max() == 1


def test_a_multicast_scheme_that_comes_first_is_compared_with_its_rival_once(tmp_path):
    document = {"schemes": ["mmpatch-dynamic", "mpatch"]}
    data = ReportData(vodbed.model(document, tmp_path, report=False, jobs=1))
    assert sum(" sends " in sentence for sentence in headline(data)) == 1
