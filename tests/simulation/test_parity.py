"""Parity in `simulate` and `model`."""

import pytest
import yaml
from helpers import builders
from helpers.builders import choice

import vodbed
from vodbed.domain.experiment import Emulation
from vodbed.domain.fec import Fec
from vodbed.simulation.engine import simulate_scheme

CHUNK_A_SECOND = 1316 * 8.0


def simulated(arrivals, scheme, duration, fec=Fec(10, 5)):  # noqa: B008
    catalogue = builders.videos(duration=duration, bitrate=CHUNK_A_SECOND)
    plan = builders.plan(arrivals, scheme, catalogue=catalogue, emulation=Emulation(fec=fec))
    return simulate_scheme(plan, plan.schemes[0])


def test_a_stream_and_its_patch_have_parity_of_their_own():
    scheme = choice("upatch", prefix=2.0, threshold=30.0)
    plain, protected = (simulated([0, 14], scheme, 105.0, fec).summary for fec in (None, Fec()))
    # 103 packets have 11 rows and 3 matrices. The patch's 12 have 2 rows.
    assert (plain["parity_s"], protected["parity_s"]) == (0, 11 + 30 + 2)
    assert protected["backbone_bytes"] - plain["backbone_bytes"] == 2 * 43 * 1316
    assert (protected["origin_s"], protected["cost"]) == (plain["origin_s"], plain["cost"])


def test_a_late_joiners_link_carries_the_parity_sent_after_its_join():
    scheme = choice("mmpatch-dynamic", prefix=0.0, threshold=80.0)
    links = simulated([(0, 0), (65, 1)], scheme, 100.0).tables["links"]
    multicast, after_join, patch = 30, 4 + 10, 7 + 20
    assert (links["parity_bytes"] / 1316).tolist() == [
        multicast + patch,
        multicast,
        after_join + patch,
    ]


@pytest.fixture
def answer(tmp_path):
    def answer(engine, **changes):
        document = {
            "topology": {"shape": "tree", "proxies": 4},
            "network": {"fec": ["none", {"columns": 20, "rows": 4}]},
            "media": {"videos": 1, "duration": "100s", "bitrate": "2Mbit"},
            "workload": {"rate": "1/min", "duration": "1h"},
            "schemes": [{"scheme": "mmpatch-dynamic", "prefix": "5s", "threshold": "30s"}],
        }
        path = tmp_path / "experiment.yaml"
        path.write_text(yaml.safe_dump(document | changes))
        return getattr(vodbed, engine)(path, tmp_path / engine, report=False, jobs=1).summary

    return answer


def test_the_model_and_the_simulator_add_the_same_share_to_the_backbone(answer):
    for summary, column in [
        (answer("model"), "backbone_bps"),
        (simulation := answer("simulate"), "backbone_bps"),
        (simulation, "backbone_bytes"),
    ]:
        assert summary[column][1] / summary[column][0] == pytest.approx(1.3, abs=0.002)


@pytest.mark.parametrize(
    ("fec", "remedy"),
    [
        ({"columns": 20, "rows": 6}, "lower `columns` or `rows`"),
        ({"columns": 3}, "4"),
        ({"colums": 5}, "'columns'"),
        (True, "columns: 10, rows: 5"),
    ],
)
def test_a_matrix_that_the_standard_forbids_is_refused(answer, fec, remedy):
    with pytest.raises(vodbed.InputError, match=rf"line \d+: network\.fec.*{remedy}"):
        answer("simulate", network={"fec": fec})
