"""The numbers on the page of concepts are the simulator's."""

import re
import runpy
from pathlib import Path

import pytest

import vodbed

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGE = (DOCS / "concepts.md").read_text("utf-8")
SCRIPT = runpy.run_path(str(DOCS / "figures" / "concepts.py"))
BYTES_A_SECOND = 25_000
PATCHING = {"scheme": "mpatch", "threshold": "50s"}


def section(heading):
    return PAGE.partition(f"# {heading}\n")[2].partition("\n#")[0]


@pytest.mark.parametrize(
    ("heading", "schemes"),
    [
        ("Batching", [{"scheme": "batching", "slot": "50s"}]),
        ("Patching", [PATCHING]),
        ("Merging", [{"scheme": "mmerge"}]),
        ("Prefix caching", [{"scheme": "unicast", "prefix": "20s"}, {**PATCHING, "prefix": "20s"}]),
    ],
)
def test_a_worked_number_is_what_the_origin_sends(tmp_path_factory, heading, schemes):
    results = [SCRIPT["simulate"](each, tmp_path_factory.mktemp("example")) for each in schemes]
    sent = [f"{each.summary['origin_s'].item():g}" for each in results]
    assert re.findall(r"\*\*(\d+) s\*\*", section(heading)) == sent


@pytest.mark.parametrize("scheme", ["mpatch", "mmpatch-baseline", "mmpatch-dynamic"])
def test_the_table_of_server_paths_gives_each_links_load(tmp_path, scheme):
    results = SCRIPT["simulate"]({**PATCHING, "scheme": scheme}, tmp_path, proxies=3)
    loads = results.table("links", "example")["video_bytes"].tolist()
    loads.append(results.summary["backbone_bytes"].item())
    (row,) = re.findall(rf"^\| `{scheme}` (.*)", section("Multicast server paths"), re.MULTILINE)
    assert [int(each) * BYTES_A_SECOND for each in re.findall(r"\d+", row)] == loads


def test_the_script_draws_the_pictures_that_the_page_shows(tmp_path):
    SCRIPT["draw"](tmp_path)
    shown = set(re.findall(r'src="figures/(.*?)"', PAGE))
    assert {each.name for each in tmp_path.iterdir()} == shown
    assert all((DOCS / "figures" / name).exists() for name in shown)


def test_the_demos_table_is_what_its_experiment_gives(tmp_path):
    """The page has a captured run, which the simulator matches as closely as a valid run must."""
    demo = vodbed.simulate("multicast-vs-unicast", tmp_path, report=False, jobs=1)
    for row in demo.summary.itertuples():
        (line,) = re.findall(rf"^{row.label} +(\d.*) valid$", PAGE, re.MULTILINE)
        numbers = [float(each) for each in re.findall(r"[\d.]+", line.replace(",", ""))]
        backbone, backbone_saving, origin, saving, cost, _, seconds, streams, _, model = numbers
        assert backbone * 1e6 == pytest.approx(row.backbone_bytes, rel=0.02)
        assert backbone_saving / 100 == pytest.approx(row.backbone_saving, rel=0.02)
        assert origin * 1e6 == pytest.approx(row.origin_bytes, rel=0.005)
        assert saving / 100 == pytest.approx(row.saving, rel=0.005)
        assert 1 - cost / 100 == pytest.approx(row.cost / demo.summary["cost"][0], rel=0.02)
        assert streams == pytest.approx(row.origin_rate, rel=0.01)
        assert seconds == round(row.origin_s)
        assert model == pytest.approx(row.model_origin_rate, abs=0.005)
        assert f"makes {row.requests} requests" in PAGE
    baseline, dynamic = (demo.table("settings", label) for label in demo.summary["label"][2:])
    assert (baseline["threshold"] > dynamic["threshold"]).all()
