"""The one meaning of each word that the papers' claims use."""

import numpy as np
import pandas as pd
import pytest

from vodbed.cli.papers import analysis

words = analysis("_claims")


def test_a_value_is_either_about_another_or_significantly_below_it():
    values = [89, 91, 100]
    assert list(words.far_below(values, 100)) == [True, False, False]
    assert list(words.close(values, 100)) == [False, True, True]
    assert list(words.below(values, 100)) == [True, True, False]
    assert not words.far_below(0, 0)


def test_a_papers_range_has_the_margin_of_its_other_numbers():
    assert list(words.within([3.5, 3.7, 6, 8.7, 8.9], 4, 8)) == [False, True, True, True, False]


def test_zero_is_below_half_a_percent():
    assert list(words.zero([0, 0.004, 0.006])) == [True, True, False]


@pytest.mark.parametrize(
    ("curve", "grows", "falls"),
    [
        ([1, 2, 3], [True, True], [False, False]),
        ([93.5, 94.8, 98.3], [False, False], [False, False]),
        ([2, 3, 2], [True, False], [False, True]),
        ([5, 5, 1], [False, False], [False, True]),
    ],
)
def test_a_trend_is_judged_at_each_step_of_a_curve_that_is_not_flat(curve, grows, falls):
    assert (list(words.grows(curve)), list(words.falls(curve))) == (grows, falls)


def test_no_curve_both_stays_about_the_same_and_grows_or_falls():
    curves = np.random.default_rng(1).uniform(0.85, 1, (200, 4))
    moves = (words.grows(curves) | words.falls(curves)).any(axis=1)
    assert 0 < moves.sum() < len(curves)
    assert list(moves) == list(~words.alike(curves))


@pytest.mark.parametrize(
    ("values", "linear"), [([10, 20, 40], True), ([10, 40, 160], False), ([91, 92, 94], False)]
)
def test_linear_growth_has_one_slope_and_is_growth(values, linear):
    assert list(words.grows_linearly(pd.Series(values, [1, 2, 4]))) == [linear] * 2


def test_a_difference_that_chance_explains_is_not_less():
    index = pd.MultiIndex.from_product([["steady", "noisy"], [1, 2, 3]], names=["x", "repeat"])
    theirs = pd.Series([10, 50, 90] * 2, index)
    ours = theirs - [1, 1.1, 0.9, 8, -6, 1]
    assert words.below_in_repeats(ours, theirs).to_dict() == {"steady": True, "noisy": False}
