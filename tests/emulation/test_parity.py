"""Parity on real packets: what it saves, and that every engine counts the same."""

from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import builders, runs

import vodbed
from vodbed.capture.export import write_packet_table
from vodbed.domain.experiment import Emulation
from vodbed.domain.fec import Fec
from vodbed.domain.topology import Channel
from vodbed.emulation import jobs, validity
from vodbed.emulation.expected_traffic import expect_traffic
from vodbed.emulation.packet_load import packet_load_of

pytestmark = pytest.mark.emulation

MATRIX = {"columns": 10, "rows": 5}
MEDIA = {"videos": 1, "duration": "22s", "bitrate": "1Mbit"}


def test_with_16_proxies_at_3_percent_the_origin_adds_under_07_of_repair_alone(tmp_path):
    results = runs.run(
        tmp_path,
        [(0, proxy, 1) for proxy in range(1, 17)],
        network={"fec": ["none", MATRIX]},
        topology={"proxies": 16, "wan": {"delay": "10ms", "loss": "3%"}},
        media=MEDIA,
        schemes=[runs.DYNAMIC],
        speedup=10,
    )
    alone, both = results.summary.to_dict("records")
    for row in (alone, both):
        runs.assert_valid(row)
    assert alone["parity_s"] == 0
    assert alone["repair_s"] == pytest.approx(20 * 16 * 0.03 / 0.97, rel=0.15)
    assert both["parity_s"] + both["repair_s"] < 0.7 * alone["repair_s"]
    # Parity crosses every link of the tree, and a repair only two.
    assert both["backbone_bytes"] > 1.15 * alone["backbone_bytes"]


def test_captured_parity_is_the_simulators_with_patches_joins_and_cuts(tmp_path):
    schemes = [{**runs.MPATCH, "scheme": "upatch"}, runs.DYNAMIC]
    topology = {"shape": "tree", "proxies": 3, "wan": {"delay": "10ms"}}
    path = runs.write(
        tmp_path, network={"fec": MATRIX}, schemes=schemes, topology=topology, speedup=4
    )
    log = ["0,1,1,1,play", "3.3,2,1,2,play", "5,3,1,3,play", "7.1,1,1,4,play", "16.4,1,1,1,leave"]
    log += ["17,1,1,4,leave"]
    (tmp_path / "requests.csv").write_text("\n".join(["time,proxy,video,viewer,action", *log]))
    captured = vodbed.run(path, tmp_path / "out", report=False)
    simulated = vodbed.simulate(path, tmp_path / "simulated", report=False)

    for label, row in runs.rows(captured).items():
        runs.assert_valid(row)
        assert row["parity_s"] == pytest.approx(runs.rows(simulated)[label]["parity_s"], abs=1e-5)
        links = captured.table("links", label)
        kinds = links[["video_bytes", "repair_bytes", "parity_bytes"]]
        assert row["backbone_bytes"] == kinds.to_numpy().sum()
        assert row["backbone_bytes"] == pytest.approx(row["expected_backbone_bytes"], rel=0.03)
        sizes = captured.table("bytes", label).query("place == 'origin'").set_index("kind")["bytes"]
        assert sizes.sum() == links["frame_bytes"][0]
        assert sizes["parity"] == round(row["parity_s"] * 100_000 / 8) > 0
    predicted, seen = (each.table("links", "upatch") for each in (simulated, captured))
    assert seen["parity_bytes"].tolist() == predicted["parity_bytes"].tolist()

    write_packet_table(tmp_path / "out/upatch/origin.pcap", tmp_path / "packets.csv")
    packets = pd.read_csv(tmp_path / "packets.csv").dropna(subset="kind")
    ports = set(packets[["kind", "src_port", "dst_port"]].itertuples(index=False, name=None))
    assert ports == {("stream", 5004, 5004), ("parity", 5004, 5006), ("parity", 5004, 5008)}
    assert (packets["kind"] == "parity").sum() * 1316 == seen["parity_bytes"][0]


@pytest.mark.parametrize(
    ("loss", "sent", "received", "cause"),
    [
        (0.0, 300, 300, None),
        (0.1, 300, 265, None),
        (0.0, 299, 299, "the origin sent"),
        (0.0, 300, 265, "never reached the proxies"),
        (0.1, 300, 0, "never reached the proxies"),
    ],
)
def test_parity_that_goes_missing_unasked_is_a_fault(loss, sent, received, cause):
    plan = builders.plan(
        [0],
        builders.choice("unicast"),
        catalogue=builders.videos(duration=100.0, bitrate=10 * 1316 * 8.0),
        topology=builders.star(1, Channel(loss=loss)),
        emulation=Emulation(fec=Fec()),
    )
    expected = expect_traffic(plan, plan.schemes[0])
    load = packet_load_of(plan.experiment, expected)
    assert load.links[plan.experiment.topology.links[0].id].total == pytest.approx(1300)
    attempt = jobs.attempt(plan.experiment, plan.schemes[0], load, 1, 1)
    origin, wan = (SimpleNamespace(bytes={"parity": each * 1316}) for each in (sent, received))
    traffic = SimpleNamespace(origin=origin, wan=wan, wan_streams=[None])
    faults = validity._parity_faults(validity.Evidence(expected, attempt, None, traffic, []))
    assert [cause in fault.cause for fault in faults] == [True] * bool(cause)
