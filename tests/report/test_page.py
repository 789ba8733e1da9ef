"""Whole pages from folders in every state."""

import html
import re
import subprocess
import sys
from pathlib import Path

import vodbed
from vodbed.report.capture_page import MOST_FLOWS, write_capture_report
from vodbed.report.page import write_report
from vodbed.report.wording import description
from vodbed.schemes.machinery.registry import builtin_schemes


def words(page):
    return " ".join(
        html.unescape(re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.S)).split()
    )


def figures(stored):
    return {path.name for path in (stored.folder / "figures").iterdir()}


def test_a_failure_before_any_result_gives_its_cause_and_clears_old_figures(point):
    (point.folder / "figures").mkdir()
    for name in ("cost.png", "cost-origin_rate.pdf", "cost-mine.png"):
        (point.folder / "figures" / name).write_bytes(b"")
    point.set_summary(
        point.results.summary.head(0)[["label", "scheme", "point", "repeat", "fault"]]
    )
    point.set_manifest(status="failed", error="proxy 2 died", ended=None, done=0)
    text = words(write_report(point.folder).read_text("utf-8"))
    assert "Failed 0 of 3 results can be used" in text
    assert "proxy 2 died" in text
    assert figures(point) == {"cost-mine.png"}


def test_a_partly_invalid_sweep_shows_none_of_the_invalid_numbers(sweep):
    sweep.spoil("label == 'mpatch' and (point == 1 or point == 2 and repeat == 2)")
    text = words(write_report(sweep.folder).read_text("utf-8"))
    assert "987,654" not in text
    assert "988 kB" not in text
    assert "mpatch 3/min invalid: see the top" in text
    assert "mpatch 1 of 2 repeats 10/min" in text
    assert "For point 3 (request rate 30/min" in text
    names = ("cost", "saving", "downstream", "measures", "network", "timeline", "streams")
    assert figures(sweep) == {f"{name}.{kind}" for name in names for kind in ("png", "pdf")}


def test_a_run_without_requests_or_tables_still_has_a_page(store):
    stored = store(
        workload={"rate": "0.0001/day", "duration": "1s"}, schemes=[{"scheme": "unicast"}]
    )
    (stored.folder / "unicast" / "links.parquet").unlink()
    assert "unicast sends 0 B over the backbone and 0 B from the origin." in words(
        write_report(stored.folder).read_text("utf-8")
    )


def test_schemes_are_described_without_running_a_users_file(store, tmp_path):
    source = (Path(__file__).parents[2] / "docs" / "examples" / "interval_cache.py").read_text()
    (tmp_path / "own.py").write_text(source)
    schemes = ["unicast", str(tmp_path / "own.py")]
    stored = store(workload={"rate": "0.0001/day", "duration": "1s"}, schemes=schemes)
    for path in (tmp_path / "own.py", stored.folder / "inputs" / "own.py"):
        path.write_text("raise SystemExit")
    text = words(write_report(stored.folder).read_text("utf-8"))
    assert f"unicast {description(builtin_schemes()['unicast'])}" in text
    assert "Not a built-in scheme" in text


def test_hundreds_of_points_make_a_small_page_that_says_what_it_leaves_out(store):
    stored = store(
        vodbed.model, workload={"rate": ["1/min", "2/min"]}, schemes=[{"scheme": "unicast"}]
    )
    summary = stored.results.summary.iloc[[0] * 600].reset_index(drop=True)
    grid = {
        "point": summary.index + 1,
        "workload.rate": summary.index % 30,
        "seed": summary.index // 30,
    }
    stored.set_summary(summary.assign(**grid))
    stored.set_manifest(points=600, planned=600, swept={"workload.rate": "/min", "seed": ""})
    (stored.folder / "points" / "1").rename(stored.folder / "points" / "301")
    page = write_report(stored.folder).read_text("utf-8")
    assert len(page) < 1_000_000
    assert "12 of the 20 settings" in page
    assert "of 600 rows" in page


def test_the_capture_page_totals_every_flow_and_lists_the_largest(tmp_path):
    count = 3 * MOST_FLOWS
    flows = {"src": [f"10.0.{n}.1" for n in range(count)], "dst": [None] * count}
    flows |= {"packets": [4] * count, "frame_bytes": [5000] * count, "dst_port": [5004] * count}
    page = write_capture_report(tmp_path, "a.pcap", flows, None, ["cut short"]).read_text("utf-8")
    assert "with warnings cut short 1,200 packets and 1.5 MB in 300 flows." in words(page)
    assert "10.0.0.1 0.3% 4 5,000 5004" in words(page)
    assert page.count("10.0.") == MOST_FLOWS


def test_an_empty_capture_has_a_page(tmp_path):
    flows = {name: [] for name in ("src", "dst", "packets", "frame_bytes")}
    page = write_capture_report(tmp_path, "a\udcff.pcap", flows, {"time_s": [], "bps": []}, [])
    assert "0 packets and 0 B in 0 flows." in page.read_text("utf-8")


def test_the_capture_page_needs_neither_pandas_nor_matplotlib():
    program = "import sys, vodbed.report.capture_page; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"pandas", "matplotlib"} & set(modules)


def test_the_example_in_the_docs_draws_a_figure(sweep, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "report.md").read_text(encoding="utf-8")
    sweep.folder.rename(tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", manual, re.S)[1], {})
    assert (tmp_path / "paper" / "rate.pdf").read_bytes().startswith(b"%PDF")
