"""The study's verdicts, on a summary that the test makes up."""

from types import SimpleNamespace

import pandas as pd
import pytest

from vodbed.cli.papers import analysis

# Seconds of a 100 s multicast to 16 proxies at 3% loss, at a byte a second.
ALONE = {"fec": "repair", "repair_s": 49.5, "parity_s": 0, "backbone_bytes": 1652 + 49.5 + 48}
BOTH = {"fec": "parity", "repair_s": 0.1, "parity_s": 30, "backbone_bytes": 1652 + 30 + 466}
COMMON = {"proxies": 16, "loss": 3, "origin_s": 100, "origin_bytes": 100, "wan_bytes": 1552}


@pytest.mark.parametrize(
    ("rows", "verdicts"),
    [
        ([ALONE, BOTH], [True, True, True]),
        ([ALONE, BOTH | {"repair_s": 25}], [False, True, False]),
        ([ALONE | {"backbone_bytes": 2200}, BOTH], [True, False, False]),
        ([ALONE], []),  # the other run was invalid
    ],
)
def test_the_verdicts_follow_the_captures(monkeypatch, rows, verdicts):
    script, figures = analysis("parity_or_repair"), []
    monkeypatch.setattr(script, "tidy", lambda rows: pd.DataFrame(rows).assign(**COMMON))
    bench = SimpleNamespace(run=lambda name: rows, save=lambda figure, _: figures.append(figure))
    assert [claim.verdict == "holds" for claim in script.analyse(bench)] == verdicts
    assert [axes.has_data() for axes in figures[0].axes] == [True] * 3
