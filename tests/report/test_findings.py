"""The status and the findings: what a reader who reads nothing else will believe."""

import re
import subprocess
import sys

import pytest

import vodbed
from vodbed.report.comparisons import Comparisons
from vodbed.report.data import ReportData
from vodbed.report.findings import findings
from vodbed.report.status import MOST_PROBLEMS, status


def headline(data):
    return findings(data).headline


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
    assert "its weighted cost is 200.0% higher" in text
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
    assert sentence.startswith("mpatch is cheaper than unicast on the backbone when request rate")
    assert sentence.endswith("above about 9.8/min (between the swept 3/min and 30/min).")


def test_a_change_of_sign_within_the_noise_is_no_break_even(sweep):
    sweep.set_sent(by_repeat((1.01, 1.05), (0.9, 1.02), (0.5, 0.51)))
    text = " ".join(findings(sweep.data).break_evens)
    assert "is cheaper than" not in text
    assert "only by noise, for mpatch against unicast" in text


@pytest.mark.parametrize(("share", "claimed"), [(1.03, False), (1.2, True)])
def test_one_repeat_borrows_its_noise_from_the_rates(sweep, share, claimed):
    sweep.set_summary(sweep.results.summary.query("repeat == 1"))
    sweep.set_sent(by_repeat([share], [0.8], [0.5]))
    assert {each.beyond_noise for each in Comparisons(sweep.data).break_evens} == {claimed}


def test_blocking_viewers_makes_no_break_even(sweep):
    shares = by_repeat((2, 2), (1.5, 1.5), (0.5, 0.5))
    sweep.set_sent(shares)
    sweep.set_columns(blocking=[0.6 * (share == 0.5) for share in shares])
    assert Comparisons(sweep.data).break_evens == []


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
    sweep.set_columns(requests=requests, origin_rate_low=None, origin_rate_high=None)
    assert {each.beyond_noise for each in Comparisons(sweep.data).break_evens} == {claimed}


def test_no_interval_saves_more_than_everything(sweep):
    sweep.set_sent(by_repeat((0.1, 0.9), (0.1, 0.9), (0.1, 0.9)))
    assert sweep.data.values("saving_high").max() == 1


def test_a_multicast_scheme_that_comes_first_is_compared_with_its_rival_once(tmp_path):
    document = {"schemes": ["mmpatch-dynamic", "mpatch"]}
    data = ReportData(vodbed.model(document, tmp_path, report=False, jobs=1))
    assert sum(" sends " in sentence for sentence in headline(data)) == 1
