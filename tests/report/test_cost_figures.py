"""What is drawn is what was stored, and nothing invalid is drawn."""

import numpy as np
import pytest
from matplotlib.collections import LineCollection

import vodbed
from vodbed.report import style
from vodbed.report.figures.bars import draw_bars
from vodbed.report.figures.sweep import Panel, draw_sweep
from vodbed.report.figures.sweep_axis import SweepAxis
from vodbed.report.measurements import Source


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
    return draw_sweep(data, SweepAxis(data), [Panel(measure, data.means.index)])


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
    (axes,) = draw_bars(point.data, ["origin_s"]).axes
    assert [text.get_text() for text in axes.texts] == ["saves 50.0%", "blocks 40.0%"]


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


def test_a_sweep_draws_means_with_student_intervals(sweep):
    rows = sweep.results.summary.query("label == 'unicast'").groupby("point")["origin_rate"]
    (axes,) = swept(sweep.data).axes
    half = 12.7062 * rows.std() / np.sqrt(2)
    assert list(axes.lines[0].get_xdata()) == [3, 10, 30]
    assert np.allclose(axes.lines[0].get_ydata(), rows.mean())
    ends = np.array(segments(axes)[0])[:, :, 1].T
    assert np.allclose(ends, [rows.mean() - half, rows.mean() + half], atol=1e-3)
    assert (axes.get_xlabel(), axes.get_xscale()) == ("workload.rate (/min)", "log")


def test_invalid_rows_leave_a_gap_and_a_cross_in_a_sweep(sweep):
    sweep.spoil("label == 'unicast' and (point == 2 or point == 3 and repeat == 1)")
    figure = swept(sweep.data)
    (axes,) = figure.axes
    values = axes.lines[0].get_ydata()
    sound = sweep.results.summary.query("label == 'unicast' and point == 3 and repeat == 2")
    assert np.isnan(values[1])
    assert values[2] == pytest.approx(sound["origin_rate"].item())
    assert axes.get_ylim()[1] < 1000
    assert list(axes.lines[-1].get_xdata()) == [10, 30]
    assert "invalid, left out" in legend(figure)


def test_details_come_from_a_trial_without_faults(sweep):
    assert sweep.data.trial == (2, 1)
    sweep.spoil("label == 'mpatch' and point == 2 and repeat == 1")
    assert sweep.data.trial == (2, 2)


def test_the_numeric_key_goes_on_the_axis_and_the_others_make_panels(store):
    data = store(
        vodbed.model,
        topology=["star", "tree", "backbone"],
        workload={"rate": ["20/min", "10/min"]},
        schemes=[{"scheme": "unicast"}],
    ).data
    x = SweepAxis(data)
    slices = x.slices()
    assert x.key == "workload.rate"
    assert list(slices) == ["topology = star", "topology = tree", "topology = backbone"]
    figure = draw_sweep(data, x, [Panel("origin_rate", rows) for rows in slices.values()])
    # Eight proxies, each asked for a 20 s video 10 or 20 times a minute.
    assert np.allclose(figure.axes[1].lines[0].get_xydata(), [(10, 80 / 3), (20, 160 / 3)])
    assert figure.axes[0].get_ylim()[1] > 160 / 3


def test_words_among_a_keys_values_make_named_ticks_and_no_lines(store):
    schemes = [{"scheme": "mpatch", "prefix": "2s", "threshold": ["5s", "auto"]}]
    (axes,) = swept(store(vodbed.model, schemes=schemes).data).axes
    assert [text.get_text() for text in axes.get_xticklabels()] == ["5 s", "auto"]
    assert {line.get_linestyle() for line in axes.lines} == {"None"}


def test_keys_swept_together_share_the_axis(store):
    def both(*values):
        return {"sweep": list(values), "together": "times"}

    schemes = [{"scheme": "mpatch", "prefix": both("1s", "2s"), "threshold": both("5s", "9s")}]
    x = SweepAxis(store(vodbed.model, schemes=schemes).data)
    assert (x.key, x.in_step) == ("schemes.mpatch.prefix", ["schemes.mpatch.threshold"])
    assert list(x.slices()) == [""]
