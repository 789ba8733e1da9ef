import math

import pandas as pd
import pytest

from vodbed.results.means import means


def summary(costs, faults=None, label="a", point=1, **more):
    repeats = range(1, len(costs) + 1)
    columns = {"label": label, "scheme": "mpatch", "point": point, "repeat": repeats}
    return pd.DataFrame({**columns, "cost": costs, "fault": faults or math.nan, **more})


def test_the_interval_is_students():
    (row,) = means(summary([1.0, 2.0, 3.0]), []).itertuples()
    half = 4.302653 / math.sqrt(3)  # t at 97.5% with two degrees of freedom
    assert (row.cost, row.cost_low, row.cost_high) == pytest.approx((2, 2 - half, 2 + half))


def test_rows_with_a_fault_are_left_out_and_counted():
    (row,) = means(summary([1.0, 900.0, 3.0], [None, "late", None]), []).itertuples()
    assert (row.cost, row.repeats, row.left_out) == (2, 2, 1)
    assert row.cost_high == pytest.approx(2 + 12.706205)


def test_a_scheme_with_no_sound_repeat_keeps_its_row_but_has_no_number():
    (row,) = means(summary([1.0, 2.0], ["late", "late"]), []).itertuples()
    assert (row.label, row.repeats, row.left_out) == ("a", 0, 2)
    assert math.isnan(row.cost)


def test_a_single_repeat_keeps_its_own_interval_and_invents_none():
    (row,) = means(summary([5.0], cost_low=4.0, cost_high=7.0, other=1.0), []).itertuples()
    assert (row.cost_low, row.cost_high) == (4, 7)
    assert math.isnan(row.other_low)


def test_a_summary_without_rows_has_no_means():
    assert means(summary([1.0]).iloc[:0], []).empty


def test_points_and_labels_keep_their_order_and_swept_values():
    parts = [
        summary([n, n + 2.0], label=label, point=point, rate=rate)
        for n, (point, rate, label) in enumerate([(1, 0.5, "z"), (1, 0.5, "a"), (2, 0.1, "z")])
    ]
    table = means(pd.concat(parts, ignore_index=True), ["rate"])
    assert table[["label", "rate", "cost"]].to_numpy().tolist() == [
        ["z", 0.5, 1],
        ["a", 0.5, 2],
        ["z", 0.1, 3],
    ]
    assert "rate_low" not in table


def test_copies_of_one_repeat_are_no_surer_than_it_is():
    (row,) = means(summary([5.0] * 4, cost_low=4.0, cost_high=7.0, other=0.1), []).itertuples()
    assert (row.cost_low, row.cost_high) == (4, 7)
    assert math.isnan(row.other_low)


def test_captures_of_the_same_requests_are_copies_too():
    expected = {"requests": 9, "expected_origin_s": 80.0, "expected_client_s": 90.0}
    table = summary([5.0, 5.01, 4.99], cost_low=4.0, cost_high=7.0, stalls=[1, 2, 3], **expected)
    (row,) = means(table, []).itertuples()
    assert (row.cost_low, row.cost_high) == (4, 7)
    assert row.stalls_high == pytest.approx(2 + 4.302653 / math.sqrt(3))


def two_schemes(first, second, faults=None):
    savings = [1 - b / a if a else math.nan for a, b in zip(first, second, strict=True)]
    parts = [
        summary(first, faults, origin_bytes=first, saving=[0 if a else math.nan for a in first]),
        summary(second, label="b", origin_bytes=second, saving=savings),
    ]
    return pd.concat(parts, ignore_index=True)


def test_the_saving_is_that_of_the_mean_bytes():
    table = means(two_schemes([100.0, 900.0, 0.0], [100.0, 150.0, 50.0]), [])
    assert list(table["saving"]) == pytest.approx([0, 0.7])
    # What each repeat sent beyond 30% of the first scheme's: 70, -120 and 50.
    half = 4.302653 * math.sqrt((70**2 + 120**2 + 50**2) / 2 / 3) / (1000 / 3)
    assert table["saving_low"][1] == pytest.approx(0.7 - half)


def test_the_saving_leaves_out_repeats_in_which_the_first_scheme_has_a_fault():
    table = means(two_schemes([100.0, 1.0, 300.0], [50.0, 70.0, 50.0], [None, "late", None]), [])
    assert table["saving"][1] == pytest.approx(0.75)
