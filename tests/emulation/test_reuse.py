"""One measurement serves the points of a sweep whose means are taken over different spans."""

import pytest
from helpers import studies

import vodbed

pytestmark = pytest.mark.emulation


def test_a_rivals_threshold_moves_the_means_and_needs_no_second_run(tmp_path):
    source = studies.document(
        media={"videos": 1, "duration": "20s", "bitrate": "200kbit"},
        workload={"rate": "10/min", "duration": "2min"},
        schemes=["unicast", {"scheme": "mpatch", "threshold": ["2s", "18s"]}],
    )
    run, simulated = (
        answer(source, tmp_path / answer.__name__, report=False, jobs=1).summary.iloc[::2]
        for answer in (vodbed.run, vodbed.simulate)
    )
    assert run["reused_from"].fillna(0).tolist() == [0, 1]
    rates = simulated["origin_rate"].tolist()
    assert rates[0] != pytest.approx(rates[1], rel=0.03)
    assert run["expected_origin_rate"].tolist() == pytest.approx(rates)
    for name in ("origin_rate", "client_rate", "backbone_bps", "cost"):
        assert run[name].tolist() == pytest.approx(simulated[name].tolist(), rel=0.01)
