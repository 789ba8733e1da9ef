from math import isnan

import pytest

import vodbed
from vodbed.report.data import Source


def test_the_distance_to_the_optimum_is_given_for_merging_alone(store):
    stored = store(schemes=["unicast", "mmerge"])
    row = stored.results.summary.iloc[1]
    unicast, merging = stored.data.values("above_optimum")
    assert merging == pytest.approx(row["origin_s"] / row["optimal_origin_s"] - 1)
    assert merging > 0
    assert isnan(unicast)


def test_an_approximation_is_called_neither_exact_nor_simulated(store):
    data = store(vodbed.model, media={"videos": 30}, cache="50%", schemes=["unicast", "lru"]).data
    answered = {
        source: data.labels_where(estimate["value"].notna())
        for source, estimate in data.answers("origin_rate").items()
    }
    assert answered == {Source.CLOSED_FORM: ["unicast"], Source.APPROXIMATION: ["lru"]}
