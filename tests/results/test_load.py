"""format-1/ was written by vodbed 0.1.0. Never write it anew: every later release must open it."""

import json
import shutil
from functools import partial
from pathlib import Path

import pytest

from vodbed import InputError, load_results
from vodbed.results.export import export_tables
from vodbed.spec.load import load_study

FORMAT_1 = Path(__file__).with_name("format-1")


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copytree(FORMAT_1, tmp_path / "copy"))


def test_a_folder_of_format_1_opens(tmp_path):
    results = load_results(FORMAT_1)
    assert results.valid
    assert results.summary[["label", "origin_s"]].to_numpy().tolist() == [["=one cycle", 100]]
    assert list(results.means()["origin_s"]) == [100]
    assert list(results.requests()["time"]) == [0, 20]
    assert results.setting()["topology"]["proxies"] == ["p1", "p2"]
    assert list(results.table("viewers", "=one cycle", columns=["proxy"])["proxy"]) == [1, 2]
    assert export_tables(results, tmp_path / "export") == 9
    assert load_study(FORMAT_1 / "experiment.yaml").points[0].experiment.seed == 1


def test_a_table_can_be_read_in_part():
    read = partial(load_results(FORMAT_1).table, "viewers", "=one cycle", columns=["time_s"])
    assert read(where={"proxy": [2, 3], "video": [1]}).to_dict("list") == {"time_s": [20]}
    assert read(where={"proxy": [2], "video": [7]}).to_dict("list") == {"time_s": []}
    with pytest.raises(InputError, match="no column 'film'"):
        read(where={"film": [1]})


def test_keys_added_since_do_not_change_a_stored_fingerprint():
    stored = load_results(FORMAT_1).manifest["fingerprint"]
    assert load_study(FORMAT_1 / "experiment.yaml").fingerprint == stored


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "format 2.*Upgrade vodbed"),
        ({"format": None}, "not written by vodbed"),
        ({"repeats": "1"}, "`repeats`"),
        ({"faults": ["late"]}, "`faults`"),
        ({"notes": [{"label": None}]}, "`notes`"),
        ({"others": [{"versions": {}, "machine": {}}]}, "`others`"),
        ({"command": 3}, "`command`"),
        ({"swept": {"rate": 1}}, "`swept`"),
        ({"labels": {"a": "../a"}}, "not a folder's name"),
    ],
)
def test_a_manifest_that_cannot_be_trusted_is_refused(copy, change, message):
    path = copy / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_results(copy)


@pytest.mark.parametrize("name", ["manifest.json", "summary.csv", "streams.parquet"])
@pytest.mark.parametrize("content", [b"", b"\xff\x00["])
def test_a_damaged_file_is_named(copy, name, content):
    next(copy.rglob(name)).write_bytes(content)
    with pytest.raises(InputError, match=f"{name} cannot be read"):
        load_results(copy).table("streams", "=one cycle")


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (("streams", "other"), "It has '=one cycle'"),
        (("packets", "=one cycle"), "It has: link_rates, links"),
        (("streams", "=one cycle", 0), "points 1 to 1"),
        (("streams", "=one cycle", 1, 1, ["nope"]), "no column 'nope'"),
    ],
)
def test_asking_for_what_is_not_there_says_what_is(asked, message):
    with pytest.raises(InputError, match=message):
        load_results(FORMAT_1).table(*asked)
