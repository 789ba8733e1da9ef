"""The scripts, on shrunken experiments whose results the tests then falsify."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from vodbed.cli.papers import analysis

Claim = analysis("_claims").Claim


class Forger(analysis("_bench").Bench):
    """Passes every summary through `forge`, keeps the figures, and simulates in place of a run."""

    def __init__(self, experiments, out, forge):
        super().__init__(experiments, out, jobs=1, say=lambda text: None)
        self.forge, self.figures = forge, {}

    def model(self, name):
        return self._forged(super().model(name))

    def simulate(self, name):
        return self._forged(super().simulate(name))

    def run(self, name):
        results = super().simulate(name)
        summary = results.summary.eval("intact = requests").assign(stalls=0, repair_s=0.0)
        manifest = results.manifest | {"engine": "run"}
        return self._forged(replace(results, summary=summary, manifest=manifest), run=True)

    def save(self, figure, name):
        self.figures[name] = figure

    def _forged(self, results, run=False):
        return replace(results, summary=self.forge(results.summary.assign(run=run)))


@pytest.fixture(scope="module")
def analyse(small_experiments, tmp_path_factory):
    out = tmp_path_factory.mktemp("papers")

    def analyse(script, forge=lambda summary: summary):
        bench = Forger(small_experiments, out, forge)
        return list(analysis(script).analyse(bench)), bench.figures

    return analyse


def verdict(claims, words):
    (claim,) = [each for each in claims if words in each.text]
    return claim.verdict


def times(factor, column, where):
    def forge(summary):
        if column in summary:
            summary[column] *= np.where(summary.eval(where), factor, 1)
        return summary

    return forge


def stars(figure):
    lines = [line for axes in figure.axes for line in axes.lines if line.get_marker() == "*"]
    return [tuple(point) for line in lines for point in line.get_xydata()]


@pytest.mark.parametrize(
    ("script", "words", "forge"),
    [
        ("qin", "always below BPC's", times(2, "origin_rate", "label == 'abpc'")),
        ("verscheure", "slots up to 10 min", times(3, "origin_rate", "label == 'obp'")),
        ("wang", "Baseline costs within 10%", times(0.5, "cost", "label == 'mmpatch-dynamic'")),
        ("xu", "Unicast patching costs less", times(3, "cost", "label == 'upatch'")),
        ("ishikawa", "Start-up latency is", times(2, "startup_mean_s", "point > 0")),
        ("loss_and_repair", "Every viewer", times(0.9, "intact", "point > 0")),
    ],
)
def test_a_verdict_follows_the_results(analyse, script, words, forge):
    claims, figures = analyse(script)
    assert verdict(claims, words) == "holds"
    assert not any("–" in claim.result for claim in claims), "a result is unknown"
    assert all(axes.has_data() for figure in figures.values() for axes in figure.axes)
    assert verdict(analyse(script, forge)[0], words) == "does not hold"


def test_repair_counts_against_the_saving(analyse):
    def forge(summary):
        lossy = summary.eval("label == 'mmpatch-dynamic' and point > 2")
        return summary.assign(repair_s=lossy * 100 * summary["origin_s"])

    claims, _ = analyse("loss_and_repair", forge)
    assert verdict(claims, "baseline MMPatch still") == "holds"
    assert verdict(claims, "dynamic MMPatch still") == "holds in part"


def test_captured_points_are_on_the_papers_axes_unless_invalid(analyse):
    figure = analyse("verscheure")[1]["verscheure-window-rate"]
    assert sorted(x for x, _ in stars(figure)) == pytest.approx([10] * 3 + [40] * 3)

    def spoil(summary):
        return summary.assign(fault=np.where(summary.eval("run and point == 1"), "late", None))

    figure = analyse("verscheure", spoil)[1]["verscheure-window-rate"]
    assert [x for x, _ in stars(figure)] == pytest.approx([40] * 3)


@pytest.mark.parametrize(("ratios", "beta"), [([0.5, 0.9, 1.3], 0.5), ([0.2, 0.4, 0.6], 0.8)])
def test_the_critical_beta_is_where_the_costs_meet(ratios, beta):
    ratio = pd.Series(ratios, pd.Index([0.0, 0.4, 0.8], name="beta"))
    assert analysis("wang").crossing(ratio) == pytest.approx(beta)


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("_bench", "Bench"),
        ("_claims", "MARGIN Claim below close span"),
        ("_drawing", "plot scaled"),
        ("_tables", "across cached_minutes tidy"),
    ],
)
def test_the_names_that_copies_of_released_scripts_import_are_there(module, names):
    assert set(names.split()) <= set(vars(analysis(module)))


def test_missing_results_give_no_verdict():
    with pytest.raises(ValueError, match="no result bears"):
        _ = Claim("", "a claim", "", []).verdict
    table = pd.DataFrame({"label": ["a", "b"], "x": 1, "cost": [1.0, np.nan]})
    with pytest.raises(ValueError, match="`cost` is missing"):
        analysis("_tables").across(table, "label", "cost", "x")
