"""Each scheme, and each kind of workload and cache, on the wire."""

from pathlib import Path

import pytest
from helpers import runs

from vodbed.schemes.machinery.registry import builtin_schemes

pytestmark = pytest.mark.emulation

EXAMPLES = sorted((Path(__file__).parents[2] / "docs" / "examples").glob("*.py"))
VALUES = {"prefix": "2s", "threshold": "8s", "slot": "2s", "window": "8s"}
ARRIVALS = [
    *((time, 1, 1) for time in (0, 0.7, 4.3, 5.6, 9.1, 13)),
    *((time, 2, 1) for time in (3, 3, 7.9)),
    *((time, 2, 2) for time in (1, 6.5)),
]
# Time, proxy, video, viewer, action, position. Video 3's streams stop, and proxy 2 comes back.
STOPS = [
    (0.5, 1, 3, "a", "play", 0),
    (1.2, 2, 3, "b", "play", 0),
    (4.1, 2, 3, "b", "pause", 0),
    (7.3, 2, 3, "c", "play", 0),
    (9.4, 2, 3, "b", "resume", 0),
    (12.2, 2, 3, "b", "seek", 24),
    (17.7, 1, 3, "a", "leave", 0),
    (21.3, 2, 3, "c", "leave", 0),
]


def entry(name, scheme):
    if name == "full-cache":
        return {"scheme": name, "cache": "50%"}
    keys = {parameter.name for parameter in scheme.parameters}
    return {"scheme": name, **{key: VALUES[key] for key in keys & set(VALUES)}}


ENTRIES = {name: entry(name, scheme) for name, scheme in builtin_schemes().items()} | {
    "adaptive": {"scheme": "abpc", "slot": "2s", "window": "adaptive"},
    "own": {"scheme": str(EXAMPLES[0])},
}


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    folder = tmp_path_factory.mktemp("schemes")
    plays = [(*arrival, number, "play", 0) for number, arrival in enumerate(ARRIVALS)]
    log = [("time", "proxy", "video", "viewer", "action", "position"), *plays, *STOPS]
    (folder / "requests.csv").write_text("\n".join(",".join(map(str, row)) for row in log))
    results = runs.run(
        folder,
        None,
        speedup=20,
        topology={"proxies": 2, "wan": {"delay": "2ms"}},  # each leave overshoots by a round trip
        media={"videos": 3, "duration": "30s", "bitrate": "100kbit"},
        schemes=[{**each, "label": label} for label, each in ENTRIES.items()],
    )
    return runs.rows(results)


@pytest.mark.parametrize("label", ENTRIES)
def test_the_wire_agrees_with_the_simulator(rows, label):
    runs.assert_valid(rows[label])
    assert rows[label]["client_s"] == pytest.approx(rows[label]["expected_client_s"], rel=0.005)
    assert rows[label]["decoded"]


def test_viewers_who_pause_seek_leave_and_are_blocked_at_a_variable_rate(tmp_path):
    viewers = {"pause": "2/min", "seek": "2/min", "leave": "1/min", "mean_pause": "5s"}
    results = runs.run(
        tmp_path,
        None,
        media={"videos": 2, "duration": "40s", "bitrate": "150kbit", "variation": "40%"},
        workload={"rate": "15/min", "duration": "40s", "viewers": viewers},
        cache="15%",
        schemes=[{"scheme": "cdc", "slot": "1s", "policy": "ls+"}],
    )
    row = runs.rows(results)["cdc"]
    runs.assert_valid(row)
    assert row["blocked"] > 0
    assert {"pause", "resume", "seek", "leave"} <= set(results.requests()["action"])


def test_reallocation_refills_over_the_network(tmp_path):
    arrivals = [(time, 1, 1) for time in range(0, 10)] + [(time, 1, 2) for time in range(12, 50)]
    scheme = {"scheme": "mpatch", "prefix": "auto", "reallocate": "10s", "grain": "2s"}
    media = {"videos": 2, "duration": "20s", "bitrate": "100kbit"}
    results = runs.run(
        tmp_path, arrivals, topology={"proxies": 1}, media=media, cache="30%", schemes=[scheme]
    )
    row = runs.rows(results)["mpatch"]
    runs.assert_valid(row)
    refills = results.table("streams", "mpatch").query("route == 'refill'")
    assert row["refill_s"] == pytest.approx((refills["end_s"] - refills["start_s"]).sum(), rel=0.01)
    assert row["refill_s"] > 1
