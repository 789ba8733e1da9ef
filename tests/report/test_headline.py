"""The verdict and the headline: what a reader who reads nothing else will believe."""

import pytest

from vodbed.report.headline import headline
from vodbed.report.status import MOST_PROBLEMS, judge


def test_only_a_run_is_called_valid(point):
    assert judge(point.data).word == "Complete"
    verdict = judge(point.become_run().data)
    viewers = point.results.summary["requests"].sum()
    assert (verdict.word, verdict.tone, verdict.problems) == ("Valid", "good", [])
    assert f"{viewers} of {viewers} admitted viewers" in verdict.explanation


def test_the_headline_is_the_best_saving_in_bytes(point):
    sent = point.results.summary.set_index("label")["origin_bytes"]
    first, second = headline(point.data)
    saving = 1 - sent["mmpatch-dynamic"] / sent["unicast"]
    assert first == f"mmpatch-dynamic sends {saving:.1%} fewer bytes from the origin than unicast."
    assert f"{1 - sent['mmpatch-dynamic'] / sent['mpatch']:.1%} fewer" in second
    assert second.endswith("unicast paths, mpatch.")


def test_a_dearer_scheme_is_not_said_to_save(point):
    point.set_columns(saving=[0, -0.25, -0.5])
    assert headline(point.data)[0].startswith("mpatch sends 25.0% more bytes")


def test_a_scheme_that_blocks_viewers_does_not_win(point):
    point.set_columns(blocking=[0, 0, 0.4])
    first, caveat = headline(point.data)
    assert first.startswith("mpatch sends")
    assert "40.0% of viewers were turned away under mmpatch-dynamic" in caveat


def test_repair_and_loss_qualify_the_saving(point):
    point.become_run().set_columns(origin_s=100, repair_s=[0, 0, 30], lost_s=[0, 2, 0])
    *_, loss, repair = headline(point.data)
    assert loss == "Viewers lost video under mpatch."
    assert "30.0%" in repair


def test_an_invalid_scheme_is_named_and_does_not_win(point):
    point.spoil("label == 'mmpatch-dynamic'")
    verdict = judge(point.data)
    (problem,) = verdict.problems
    assert (verdict.word, verdict.tone) == ("Invalid", "bad")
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
        ((-0.1, 0.2, 0.4), "from 10.0% more to 40.0% fewer"),
        ((-0.1, -0.2, -0.4), "10.0% to 40.0% more"),
        ((0.3, 0.3, 0.3), "sends 30.0% fewer"),
    ],
)
def test_a_sweep_gives_the_range_of_the_saving(sweep, savings, words):
    rows = [each for saving in savings for _ in range(2) for each in (0, saving - 1, saving)]
    sweep.set_columns(saving=rows)
    (sentence,) = headline(sweep.data)
    assert sentence.startswith("Over 3 points of the sweep, mmpatch-dynamic")
    assert words in sentence


def test_a_scheme_sound_only_at_the_easy_point_does_not_win_a_sweep(sweep):
    sweep.spoil("label == 'mmpatch-dynamic' and point < 3")
    assert headline(sweep.data)[0].startswith("Over 3 points of the sweep, mpatch")
    (problem,) = judge(sweep.data).problems
    assert problem.where == "mmpatch-dynamic; points 1 and 2; repeats 1 and 2"


def test_an_interrupted_sweep_says_what_is_missing(sweep):
    sweep.set_summary(sweep.results.summary.head(7))
    sweep.set_manifest(status="partial")
    verdict = judge(sweep.data)
    assert verdict.word == "Unfinished"
    assert "7 of 18 results" in verdict.explanation
    assert "11 did not finish" in verdict.explanation


def test_rows_deleted_from_the_summary_are_noticed(point):
    point.set_summary(point.results.summary.head(2))
    assert judge(point.data).tone != "good"


def test_many_faults_are_counted_not_listed(point):
    place = {"label": "mpatch", "point": 1, "repeat": 1, "remedy": ""}
    point.set_manifest(faults=[place | {"cause": f"fault {n}"} for n in range(500)])
    verdict = judge(point.data)
    assert verdict.word == "Invalid"
    assert (len(verdict.problems), verdict.problems_not_shown) == (
        MOST_PROBLEMS,
        500 - MOST_PROBLEMS,
    )
