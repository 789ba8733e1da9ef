import re
from pathlib import Path

import pytest
from helpers import studies

import vodbed

DOCS = Path(__file__).parents[2] / "docs"


def test_the_documented_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", (DOCS / "api.md").read_text(), re.DOTALL):
        exec(example, names)
    multicast = names["means"].query("label == 'mmpatch-dynamic'")
    assert list(multicast["workload.rate"]) == [2, 8]
    assert (multicast["saving"] > 0).all()
    row = names["results"].summary.query("label == 'mpatch' and point == 2 and repeat == 1")
    assert names["fetched"]["bytes"].sum() == pytest.approx(row["origin_bytes"].item())
    assert "workload.rate" in capsys.readouterr().out.splitlines()[-1]


def test_every_public_name_exists_and_is_documented():
    text = (DOCS / "api.md").read_text()
    members = [name for name in vars(vodbed.Results) if not name.startswith("_")]
    assert all(getattr(vodbed, name) for name in vodbed.__all__)
    assert [
        name for name in (*vodbed.__all__, *members) if not re.search(f"[`.]{name}", text)
    ] == []


@pytest.mark.parametrize("answer", [vodbed.model, vodbed.simulate])
def test_every_stored_column_is_documented(tmp_path, answer):
    results = answer(studies.document(), tmp_path, report=False)
    names = {*results.summary, *results.manifest, *results.tables("unicast")}
    for table in set(results.tables("unicast")) - {"settings"}:
        names.update(results.table(table, "unicast"))
    assert names - set(re.findall(r"`(\w+)`", (DOCS / "results.md").read_text())) == set()
