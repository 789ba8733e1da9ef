"""What scripts/vm-kernel-test runs on Debian's stock kernel. Elsewhere these tests fail.

The guest's processor is emulated, hence the low rates, the one short video and the wide margin.
"""

import pytest

from helpers import runs
from helpers import shaping_scenarios as scenarios
from helpers.link_scenarios import has_netem
from helpers.sandboxed import sandboxed
from vodbed.domain.topology import Burst, Channel

MEDIA = {"videos": 1, "duration": "8s", "bitrate": "100kbit"}
TRIANGLE = {
    "origin": "A",
    "proxies": ["B", "C"],
    "links": [
        {"between": ["A", "B"], "delay": "10ms"},
        {"between": ["B", "C"], "delay": "10ms"},
        {"between": ["A", "C"], "delay": "50ms"},
    ],
}


def run(folder, arrivals, margin="1s", **changes):
    """Every row must be valid, with intact viewers, on netem and the kernel switch."""
    changes = {"speedup": 1, "media": MEDIA, "network": {"margin": margin}, **changes}
    results = runs.run(folder, arrivals, **changes)
    rows = runs.rows(results)
    assert len(rows) == len(changes["schemes"])
    for row in rows.values():
        print({name: row[name] for name in ("requests", "origin_s", "repair_s", "late_ms")})
        runs.assert_valid(row)
        assert (row["links"], row["switch"]) == ("netem", "kernel")
    return results


def test_netem_is_here_so_that_no_test_of_it_is_left_out():
    assert has_netem()


def test_auto_falls_back_only_for_what_netem_cannot_hold():
    held = [
        Channel(delay=10, jitter=2, loss=1e-5),
        Channel(bandwidth=1e4, queue=1, burst=Burst(0.01, 0.3)),
        Channel(bandwidth=10e9, queue=1_000_000),
    ]
    refused = {"jitter": Channel(delay=4, jitter=3), "trace": Channel(trace=(1,))}
    chosen = sandboxed(scenarios.choices, [*held, *refused.values()])
    assert [kind for kind, _ in chosen] == ["netem"] * 3 + ["userspace"] * 2, chosen
    for why, (_, (note,)) in zip(refused, chosen[3:], strict=True):
        assert why in note


def test_the_kernel_switch_counts_what_it_drops(tmp_path):
    sent = 12_000  # more than the daemon's buffer holds, even as root
    before, after, passed = sandboxed(scenarios.kernel_switch_held_up, tmp_path, sent)
    print("dropped:", after, "passed:", passed)
    assert before == 0 < after == sent - passed


def test_a_proxy_asks_for_repair_before_it_has_sent_any_video(tmp_path):
    """Over 100 packets cross the link before then, so some are lost whatever the kernel draws."""
    topology = {"proxies": 1, "wan": {"delay": "100ms", "loss": "10%"}}
    arrivals = [(0, 1, 1), (1, 1, 1)]
    results = run(tmp_path, arrivals, "2s", topology=topology, schemes=["unicast"])
    assert runs.rows(results)["unicast"]["repair_s"] > 0


def test_a_multicast_tree_is_rebuilt_round_a_cut(tmp_path):
    """The tree runs A – B – C for half of the stream, and then A – C – B."""
    topology = {**TRIANGLE, "events": [{"time": "5s", "link": ["A", "B"], "state": "down"}]}
    results = run(tmp_path, [(0, 1, 1), (0, 2, 1)], topology=topology, schemes=[runs.DYNAMIC])
    one_stream = 6 * 100_000 / 8  # the video after its prefix
    carried = results.table("links", "mmpatch-dynamic").set_index("link")["video_bytes"]
    carried /= one_stream
    print(carried.to_dict())
    assert carried["origin-s1"] == pytest.approx(1, rel=0.005)
    assert carried[["s1-s2", "s1-s3"]].between(0.25, 0.75).all()
    assert carried[["s2-s3", "s2-p1", "s3-p2"]].between(0.75, 1.01).all()


def test_the_example_of_the_readme(tmp_path):
    """Its network and schemes, with shorter and thinner videos."""
    names = "mpatch", "mmpatch-dynamic"
    results = run(
        tmp_path,
        None,
        speedup=4,
        topology={"shape": "star", "proxies": 3, "wan": {"delay": "20ms", "loss": "1%"}},
        media={**MEDIA, "videos": 2},
        workload={"rate": "30/min", "duration": "20s"},
        schemes=[{"scheme": name, "prefix": "2s", "threshold": "auto"} for name in names],
    )
    assert results.valid


def test_a_large_network_whose_nodes_share_processes(tmp_path):
    arrivals = [(0, 1, 1), (1, 9, 1), (3, 17, 1)]
    topology = {"proxies": 17, "wan": {"delay": "50ms"}}
    run(tmp_path, arrivals, "2s", topology=topology, schemes=[runs.DYNAMIC])
