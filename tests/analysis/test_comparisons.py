"""Claims compare like with like, and their sweeps pass close to the limits that they name."""

import pandas as pd
import pytest
import yaml

import vodbed
from vodbed.cli.papers import analysis
from vodbed.system import builtin

tables = analysis("_tables")


def shipped(name):
    path = builtin.folder("experiments") / "papers" / f"{name}.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8"))


@pytest.fixture
def answer(tmp_path):
    def answer(engine, document):
        file = tmp_path / "e.yaml"
        file.write_text(yaml.safe_dump(document, sort_keys=False))
        return engine(file, tmp_path / "out", report=False, jobs=1)

    return answer


def test_the_mean_rate_counts_only_the_hour_that_it_is_divided_by(answer):
    document = shipped("ishikawa/arrivals") | {"repeats": 2}
    document["media"] = {"base": "ishikawa", "variation": "0%"}
    document["workload"]["rate"] = "24/h"
    results = analysis("ishikawa").measured(answer(vodbed.simulate, document))
    for row in results.summary.itertuples():
        streams = results.table("streams", row.label, row.point, row.repeat)
        times = streams.query("route == 'fetch'")[["begins_at_s", "ends_at_s"]].clip(upper=3600)
        seconds = (times["ends_at_s"] - times["begins_at_s"]).sum()
        assert row.mean == pytest.approx(seconds / 3600, rel=0.002)
        assert row.mean < min(row.peak, row.origin_s / 3600)


def test_a_prefix_saves_too_little_to_notice_just_beyond_ten_minutes(answer):
    document = shipped("verscheure/prefix")
    document["schemes"] = document["schemes"][:2]
    table = tables.tidy(answer(vodbed.model, document))
    rate = tables.across(table, "label", "origin_rate", "slot", "rate")
    saved = 1 - rate["prefix-batch"] / rate["obp"]
    assert list(saved[[11, 12, 13]]) == pytest.approx([0.075] * 6, abs=0.01)
    short, long = analysis("verscheure").prefix_saving_claims(rate)
    assert (short.verdict, long.verdict) == ("holds", "holds in part")


def test_trimming_and_optimal_prefixes_are_judged_at_the_same_grain(answer):
    document = shipped("verscheure/gain")
    schemes = {each["label"]: each for each in document["schemes"][1:]}
    assert schemes["trimming"]["grain"] == schemes["optimal"]["grain"]
    document["schemes"] = ["full-cache", schemes["trimming"]]
    document["workload"]["rate"] = "300/min"
    whole, trimmed = (
        rows["origin_bps"].to_numpy()
        for _, rows in answer(vodbed.model, document).summary.groupby("label")
    )
    assert max(whole / trimmed) == pytest.approx(5.61, abs=0.01)


def test_costs_are_close_by_their_ratio_and_not_by_their_difference(answer):
    document = shipped("wang/cache")
    document["cost"], document["cache"]["size"] = {"client": [0], "beta": 0.4}, ["1%", "50%"]
    free_lan = tables.tidy(answer(vodbed.model, document))
    cost = tables.across(free_lan, "label", "cost", "cache")
    saved = 1 - cost["mmpatch-baseline"] / cost["mpatch"]
    assert list(saved) == pytest.approx([0.33, 0.57], abs=0.005)
    claims = analysis("wang").multicast_claims(free_lan)
    assert [next(claims).verdict, next(claims).verdict] == ["holds", "does not hold"]


@pytest.mark.parametrize(
    ("name", "limit", "sides"),
    [
        ("arrivals", 10, (-1, 1)),
        ("arrivals", 60, (-1, 1)),
        ("cache", 10, (1,)),
        ("cache", 90, (-1,)),
        ("catalogue", 10, (1,)),
        ("busier", 20, (-1,)),
    ],
)
def test_ishikawas_sweeps_come_close_to_each_limit(name, limit, sides):
    document = shipped(f"ishikawa/{name}")
    if name == "arrivals":
        values = [3600 / float(each.removesuffix("/h")) for each in document["workload"]["rate"]]
    else:
        values = [float(each.removesuffix("%")) for each in document["cache"]]
    for side in sides:
        assert any(0 < side * (value - limit) <= 0.2 * limit for value in values)


def test_a_rate_has_settled_once_it_stays_close_to_its_final_level():
    settle = analysis("verscheure").hours_to_settle
    assert settle(pd.Series([3, 1.05, 1.2, 0.95, 1], [1, 2, 3, 4, 5])) == 3
    assert settle(pd.Series([1.05, 1], [1, 2])) == 0
