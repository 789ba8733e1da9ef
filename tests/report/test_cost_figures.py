"""What is drawn is what was stored, and nothing invalid is drawn."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection

import vodbed
from vodbed.report import style
from vodbed.report.charts import choose_slices
from vodbed.report.data import Source
from vodbed.report.figures.bars import draw_bars
from vodbed.report.figures.sweep import draw_sweep
from vodbed.report.swept_keys import SweptKeys, key_name


@pytest.fixture(autouse=True)
def _look():
    with style.paper_look():
        yield


def bars(axes):
    return [[bar.get_width() for bar in series] for series in axes.containers]


def segments(axes):
    lines = [each for each in axes.collections if isinstance(each, LineCollection)]
    return [[segment for segment in each.get_segments() if len(segment) == 2] for each in lines]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def swept(data, measure="origin_rate"):
    return draw_sweep(data, [measure], list(data.keys.axes[0].slices))


def test_bars_are_the_captured_simulated_and_modelled_numbers(point):
    rows = point.become_run().results.summary
    figure = draw_bars(point.data, ["origin_s", "origin_rate"])
    totals, rates = figure.axes
    assert np.allclose(bars(totals), rows[["origin_s", "expected_origin_s"]].T)
    columns = ["origin_rate", "expected_origin_rate", "model_origin_rate"]
    assert np.allclose(bars(rates), rows[columns].T)
    intervals, *_, bounds = segments(rates)
    assert np.allclose(np.array(intervals)[:, :, 0], rows[["origin_rate_low", "origin_rate_high"]])
    assert np.allclose(np.array(bounds)[:, 0, 0], rows["bound_rate"])
    assert legend(figure) == ["captured", "simulated", "closed form", "95% interval", "lower bound"]


def test_an_invalid_scheme_has_words_in_place_of_a_bar(point):
    point.spoil("label == 'mpatch'")
    (axes,) = draw_bars(point.data, ["origin_s"]).axes
    assert np.allclose(bars(axes), [point.results.summary["origin_s"][[0, 2]]])
    assert [text.xy[1] for text in axes.texts if "invalid" in text.get_text()] == [1]


def test_blocking_is_marked_in_place_of_the_saving(point):
    point.set_columns(blocking=[0, 0, 0.4], saving=[0, 0.5, 0.9])
    point.set_columns(backbone_saving=[0, -0.1, 0.8])
    panels = draw_bars(point.data, ["backbone_bytes", "origin_bytes"]).axes
    assert [[text.get_text() for text in axes.texts] for axes in panels] == [
        ["10.0% more", "blocks 40.0%"],
        ["saves 50.0%", "blocks 40.0%"],
    ]


def test_what_a_run_takes_from_the_simulator_is_not_called_captured(point):
    data = point.become_run().data
    assert list(data.answers("joins")) == [Source.SIMULATED]
    assert list(data.answers("cost")) == [Source.CAPTURED, Source.SIMULATED]


def test_what_model_had_to_simulate_is_not_called_a_closed_form(store):
    schemes = [{"scheme": "unicast"}, {"scheme": "mmerge", "prefix": "2s"}]
    answers = store(vodbed.model, schemes=schemes).data.answers("origin_rate")
    assert answers[Source.CLOSED_FORM]["value"].notna().tolist() == [True, False]
    assert answers[Source.SIMULATED]["value"].notna().tolist() == [False, True]


def test_totals_stand_in_when_a_run_was_too_short_for_a_steady_rate(point):
    assert point.data.traffic_measure("origin") == "origin_rate"
    point.set_columns(origin_rate=[1.0, None, 2.0])
    assert point.data.traffic_measure("origin") == "origin_s"


def test_a_sweep_draws_means_with_their_intervals(sweep):
    rows = sweep.results.summary.query("label == 'unicast'").groupby("point")["origin_rate"]
    (axes,) = swept(sweep.data).axes
    assert list(axes.lines[0].get_xdata()) == [3, 10, 30]
    assert np.allclose(axes.lines[0].get_ydata(), rows.mean())
    ends = np.array(segments(axes)[0])[:, :, 1].T
    means = sweep.results.means().query("label == 'unicast'")
    assert np.allclose(ends, [means["origin_rate_low"], means["origin_rate_high"]])
    assert (axes.get_xlabel(), axes.get_xscale()) == ("Request rate (per minute)", "log")


def test_invalid_rows_leave_a_gap_and_a_cross_in_a_sweep(sweep):
    sweep.spoil("label == 'unicast' and (point == 2 or point == 3 and repeat == 1)")
    figure = swept(sweep.data)
    (axes,) = figure.axes
    values = axes.lines[0].get_ydata()
    valid = sweep.results.summary.query("label == 'unicast' and point == 3 and repeat == 2")
    assert np.isnan(values[1])
    assert values[2] == pytest.approx(valid["origin_rate"].item())
    assert axes.get_ylim()[1] < 1000
    assert list(axes.lines[-1].get_xdata()) == [10, 30]
    assert "invalid, left out" in legend(figure)


def test_details_come_from_a_repeat_without_faults(sweep):
    assert sweep.data.point_repeat == (2, 1)
    sweep.spoil("label == 'mpatch' and point == 2 and repeat == 1")
    assert sweep.data.point_repeat == (2, 2)


@pytest.fixture(scope="module")
def three_keys(store):
    return store(
        vodbed.model,
        topology=["star", "tree", "backbone"],
        network={"repair": [True, False]},
        workload={"rate": ["20/min", "10/min"]},
        schemes=[{"scheme": "unicast"}],
    ).data


def test_the_numeric_key_goes_on_the_axis_and_the_others_make_panels(three_keys):
    figure = swept(three_keys)
    panels = {axes.get_title("left"): axes for axes in figure.axes}
    assert list(panels) == [
        f"Topology {shape}\nRepair {state}"
        for shape in ("star", "tree", "backbone")
        for state in ("on", "off")
    ]
    # Eight proxies, each asked for a 20 s video 10 or 20 times a minute.
    tree = panels["Topology tree\nRepair on"]
    assert np.allclose(tree.lines[0].get_xydata(), [(10, 80 / 3), (20, 160 / 3)])
    assert figure.axes[0].get_ylim()[1] > 160 / 3


def test_too_few_panels_still_show_every_value_of_every_key(three_keys):
    chosen = choose_slices(three_keys, "origin_rate", 3)
    assert len(chosen) == 3
    assert len({setting for each in chosen for setting in each}) == 3 + 2


def test_a_second_key_with_few_values_makes_lines_in_one_panel(store):
    stored = store(
        vodbed.model,
        topology={"wan": {"loss": ["1%", "5%"]}},
        network={"repair": [True, False]},
        schemes=["mpatch"],
    )
    stored.set_columns(lost_s=[0, 1, 0, 4])
    figure = swept(stored.data, "lost_s")
    (axes,) = figure.axes
    assert legend(figure) == ["mpatch, repair on", "mpatch, repair off"]
    assert [list(line.get_ydata()) for line in axes.lines] == [[0, 0], [1, 4]]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("WAN loss (%)", "Video lost (s)")


@pytest.mark.parametrize(
    ("key", "name"),
    [
        ("topology.wan.delay", "WAN delay"),
        ("workload.flash_crowds.2.factor", "flash crowd 2 factor"),
        ("workload.classes.1.rate", "class 1 request rate"),
        ("media.bitrate", "video bitrate"),
        ("schemes.v1.2.max_wait", "max wait of v1.2"),
        ("workload", "workload"),
    ],
)
def test_keys_are_named_in_words(key, name):
    assert key_name(key) == name


def test_words_among_a_keys_values_make_named_ticks_and_no_lines(store):
    schemes = [{"scheme": "mpatch", "prefix": "2s", "threshold": ["5s", "auto"]}]
    (axes,) = swept(store(vodbed.model, schemes=schemes).data).axes
    assert [text.get_text() for text in axes.get_xticklabels()] == ["5 s", "auto"]
    assert {line.get_linestyle() for line in axes.lines} == {"None"}


def test_one_parameter_of_several_schemes_is_one_key_and_a_seed_is_no_axis():
    keys = {"seed": [1, 2, 3], "schemes.a.prefix": [5, 5, 9], "schemes.b.prefix": [5, 5, 9]}
    swept = SweptKeys(pd.DataFrame(keys), dict.fromkeys(keys, "s") | {"seed": ""})
    assert swept.describe(2) == ["seed 3", "prefix 9 s"]
    assert swept.axes[0].name == "prefix"


def test_keys_swept_together_share_the_axis(store):
    def both(*values):
        return {"sweep": list(values), "together": "times"}

    schemes = [{"scheme": "mpatch", "prefix": both("1s", "2s"), "threshold": both("5s", "9s")}]
    (axes,) = swept(store(vodbed.model, schemes=schemes).data).axes
    assert axes.get_xlabel() == "Prefix of mpatch (s)\nwith threshold of mpatch\nfrom 5 s to 9 s"
