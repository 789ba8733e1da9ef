"""Simulating the proxies apart, in batches or in other processes, changes no result."""

import multiprocessing
import os
import pickle
from contextlib import closing
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import vodbed
from vodbed.runner import local
from vodbed.runner.pool import in_workers
from vodbed.schemes.machinery.registry import builtin_schemes
from vodbed.simulation import drive, merge, parts
from vodbed.simulation.engine import simulate, simulate_scheme
from vodbed.simulation.event_loop import simulate_trace
from vodbed.simulation.planner import make_plan
from vodbed.spec.load import load_document

STEADY = {
    "topology": {"shape": "tree", "proxies": 3},
    "media": {"videos": 3, "duration": "40s", "variation": "30%"},
    "workload": {"rate": "10/min", "duration": "5min"},
    "cache": "40%",
    "search": False,
}
HABITS = {"pause": "30/h", "seek": "30/h", "leave": "60/h"}
LEAVING = {**STEADY, "workload": {**STEADY["workload"], "viewers": HABITS}}
COUNTS_AT_ALL_PROXIES = """
from itertools import count
from vodbed.schemes import Scheme

NUMBERS = count()

class EveryOther(Scheme):
    def on_request(self, viewer):
        if next(NUMBERS) % 2:
            self.block(viewer)
        else:
            self.relay(viewer, self.video.duration)
"""


def planned(document, *schemes):
    study = load_document({**document, "schemes": list(schemes)}, Path.cwd(), "test")
    return make_plan(study.points[0].experiment)


def in_small_parts(monkeypatch):
    monkeypatch.setattr(drive, "REQUESTS_AT_ONCE", 7)
    monkeypatch.setattr(merge, "ROWS_AT_ONCE", 128)
    monkeypatch.setattr(parts, "FEWEST_TO_SHARE", 0)


def through_pickles(calls):
    """As in a worker, where no object is the parent's."""
    return (pickle.loads(pickle.dumps(call))() for call in calls)


def assert_parts_agree_with_the_whole(plan, monkeypatch):
    whole = simulate_scheme(plan, plan.schemes[0], simulate_trace(plan, plan.schemes[0]))
    in_small_parts(monkeypatch)
    (split,) = simulate(plan, calls=through_pickles)
    assert split.summary == {
        key: value if value is None else pytest.approx(value, rel=1e-7)
        for key, value in whole.summary.items()
    }
    assert split.notes == whole.notes
    for name, batches in split.long_tables.items():
        table = pd.concat(batches, ignore_index=True)
        pd.testing.assert_frame_equal(table, whole.tables[name], check_exact=True)
    for name, table in split.tables.items():  # rates are rounded to whole bits
        pd.testing.assert_frame_equal(table, whole.tables[name], rtol=0, atol=1)
    assert {*split.tables, *split.long_tables} == {*whole.tables}


@pytest.mark.parametrize("document", [STEADY, LEAVING], ids=["steady", "leaving"])
@pytest.mark.parametrize("name", builtin_schemes())
def test_parts_agree_with_the_whole(name, document, monkeypatch):
    assert_parts_agree_with_the_whole(planned(document, name), monkeypatch)


def test_parts_agree_while_prefixes_are_reallocated(monkeypatch):
    entry = {"scheme": "mmpatch-buffered", "prefix": "auto", "reallocate": "100s"}
    plan = planned({**STEADY, "media": {"videos": 3, "duration": "40s"}}, entry)
    assert plan.schemes[0].proxies[0].revisions
    assert_parts_agree_with_the_whole(plan, monkeypatch)


def test_links_carry_the_same_by_paths_as_by_following_each_tree():
    cut = {"time": "100s", "for": "70s", "link": ["Frankfurt", "Paris"], "state": "down"}
    document = {**LEAVING, "topology": {"base": "backbone", "events": [cut]}}
    # Parity adds no video, but makes the simulator follow each tree.
    with_parity = {**document, "network": {"fec": {"columns": 5, "rows": 4}}}
    by_paths, by_trees = (
        simulate_scheme(plan, plan.schemes[0]).tables["link_rates"]
        for plan in (planned(each, "mmpatch-dynamic") for each in (document, with_parity))
    )
    assert by_paths["bps"].sum() > 0
    pd.testing.assert_frame_equal(by_paths, by_trees, rtol=0, atol=1)


def test_a_users_scheme_sees_all_requests_in_the_order_of_time(tmp_path, monkeypatch):
    (tmp_path / "every_other.py").write_text(COUNTS_AT_ALL_PROXIES)
    plan = planned(STEADY, str(tmp_path / "every_other.py"))
    in_small_parts(monkeypatch)
    viewers = simulate_scheme(plan, plan.schemes[0]).tables["viewers"]
    assert viewers["blocked"].tolist() == [row % 2 == 1 for row in range(len(plan.requests))]


def test_results_are_the_same_on_any_number_of_cores(tmp_path, monkeypatch):
    in_small_parts(monkeypatch)
    asked = []
    monkeypatch.setattr(
        local, "in_workers", lambda jobs, calls: asked.append(jobs) or in_workers(jobs, calls)
    )
    document = {**LEAVING, "schemes": ["mmpatch-dynamic"]}
    for jobs in 1, 2:
        vodbed.simulate(document, tmp_path / str(jobs), report=False, jobs=jobs)
    assert asked == [1, 2]
    files = [tmp_path / "1/summary.csv", *(tmp_path / "1/mmpatch-dynamic").iterdir()]
    assert "streams.parquet" in [path.name for path in files]
    for path in files:
        assert path.read_bytes() == (tmp_path / "2" / path.relative_to(tmp_path / "1")).read_bytes()


def test_workers_answer_in_order_and_end_with_their_caller():
    calls = [os.getpid, *(partial(pow, number, 2) for number in range(20))]
    with closing(in_workers(2, calls)) as results:
        worker = next(results)
        assert [next(results) for _ in range(10)] == [number**2 for number in range(10)]
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


def test_a_process_that_may_have_no_children_does_the_work_itself(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert list(in_workers(2, [os.getpid] * 3)) == [os.getpid()] * 3
