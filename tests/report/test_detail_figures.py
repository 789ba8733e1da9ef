"""The topology, the streams, the timeline and the overhead."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from vodbed.report import style
from vodbed.report.figures.node_positions import arrange
from vodbed.report.sections.byte_counts import by_place_and_kind, draw_overhead
from vodbed.report.sections.network import draw_network
from vodbed.report.sections.streams import MOST_REQUESTS, SchemeInView, choose_view, draw_streams
from vodbed.report.sections.timeline import coarsened, draw_timeline

RING = [("origin", "s1"), ("s1", "s2"), ("s2", "s3"), ("s1", "s3"), ("s2", "p1"), ("s3", "p2")]


@pytest.fixture(autouse=True)
def _look():
    with style.paper_look():
        yield


def closest(positions):
    return min(np.linalg.norm(a - b) for a, b in combinations(positions.values(), 2))


def test_a_map_has_east_on_the_right_even_across_the_date_line():
    positions, geographic = arrange(RING, {"s1": (139, 35), "s2": (-158, 21), "s3": (-122, 47)})
    assert geographic
    assert positions["s1"][0] < positions["s2"][0] < positions["s3"][0]
    assert positions["s2"][1] < positions["s1"][1] < positions["s3"][1]


@pytest.mark.parametrize(
    "places",
    [
        {},
        {"s1": (0, 50), "s2": (9, 45)},
        {"s1": (0, 50), "s2": (0, 50), "s3": (9, 45)},
        {"s1": (0, 50), "s2": (0, 50), "s3": (0, 50)},
    ],
)
def test_no_node_hides_another_whichever_places_are_known(places):
    positions, _ = arrange(RING, places)
    assert len(positions) == 6
    assert closest(positions) > 0.03


def test_a_hundred_proxies_are_spread_wider_than_a_column_allows():
    positions, _ = arrange([("origin", "s1"), *(("s1", f"p{n}") for n in range(1, 101))], {})
    assert closest(positions) > 0.025


def test_busier_links_are_wider_and_darker_and_idle_ones_are_marked():
    names = {node: node for link in RING for node in link}
    topology = {
        "names": names,
        "proxies": ["p1", "p2"],
        "links": [{"a": a, "b": b} for a, b in RING],
    }
    positions, _ = arrange(RING, {})
    loads = dict(zip(RING, (9e6, 2e6, 0, 7e6, 2e6, 7e6), strict=True))
    figure = draw_network(topology, positions, False, {"mpatch": loads})
    idle, used = figure.axes[0].collections
    assert np.allclose(idle.get_segments(), [[positions["s2"], positions["s3"]]])
    widest = np.argmax(used.get_linewidths())
    assert np.allclose(used.get_segments()[widest], [positions["origin"], positions["s1"]])
    assert np.argmin(used.get_colors()[:, :3].sum(axis=1)) == widest
    assert figure.axes[1].get_ylabel() == "Video on the link (MB)"


def test_the_streams_of_a_worked_trace(store, tmp_path):
    (tmp_path / "log.csv").write_text("time,proxy,video\n0,2,1\n1,1,1\n4,2,1\n9,2,2\n25,2,1\n")
    results = store(
        media={"videos": 2, "duration": "100s", "bitrate": "200kbit"},
        workload={"log": str(tmp_path / "log.csv")},
        schemes=[{"scheme": "mpatch", "prefix": "10s", "threshold": "30s"}],
    ).results
    viewers, streams = (results.table(name, "mpatch") for name in ("viewers", "streams"))
    view = choose_view(viewers, [100, 100])
    in_view = SchemeInView(view.select(streams), view.select(viewers), 10)
    (axes,) = draw_streams(view, {"mpatch": in_view}).axes
    from_origin, multicast, unicast = (
        np.array(c.get_segments()).tolist() for c in axes.collections
    )
    assert (view.proxy, view.video) == (2, 1)
    assert from_origin == [[[10, 10], [100, 100]], [[35, 10], [50, 25]]]
    assert multicast == [[[0, 0], [100, 100]]]
    assert unicast == [[[4, 0], [8, 4]], [[25, 0], [50, 25]]]
    assert list(axes.lines[0].get_xdata()) == [0, 4, 25]


def test_the_view_of_a_heavy_workload_holds_few_requests():
    viewers = pd.DataFrame({"proxy": 1, "video": 1, "time_s": np.arange(300_000) / 100})
    view = choose_view(viewers, [7200])
    assert viewers["time_s"].between(view.start, view.end).sum() == MOST_REQUESTS + 1


def test_coarser_bins_keep_the_bytes():
    rates = pd.DataFrame({"time_s": np.arange(300.0), "origin_bps": np.arange(300) % 7 * 1e6})
    coarse = coarsened(rates)
    width = coarse["time_s"][1]
    assert width > 1
    assert coarse["origin_bps"].sum() * width == pytest.approx(rates["origin_bps"].sum())


def test_the_timeline_is_in_the_unit_of_its_axis_and_many_schemes_get_bands():
    rates = pd.DataFrame({"time_s": [0, 10], "origin_bps": [2e6, 4e6], "cache_bytes": 0})
    (axes,) = draw_timeline({"a": (0, rates)}, []).axes
    assert axes.lines[0].get_xydata().tolist() == [[5, 2], [15, 4]]
    assert "(Mb/s)" in axes.get_ylabel()
    axes, _ = draw_timeline({f"s{n}": (n, rates) for n in range(18)}, []).axes
    assert [mesh.get_array().tolist() for mesh in axes.collections] == [[[2, 4]]] * 18


def test_overhead_is_a_share_of_the_planned_bytes():
    rows = [("wan", "planned", 1000), ("wan", "headers", 40), ("wan", "repair", 5)]
    count = by_place_and_kind(pd.DataFrame(rows, columns=["place", "kind", "bytes"]))
    origin, wan, _ = draw_overhead({"a": count}).axes
    assert [(bar.get_x(), bar.get_width()) for bar in wan.patches] == [(0, 4), (4, 0.5)]
    assert not origin.patches
