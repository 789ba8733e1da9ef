import re
from pathlib import Path

import pytest
from helpers.request_logs import access_line

from vodbed.spec.keys import Keys, ListOf
from vodbed.spec.points import EXPERIMENT

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGE_OF = {"topology": "topologies.md", "media": "media.md", "workload": "workloads.md"}


def names_within(kind):
    if isinstance(kind, tuple | ListOf):
        return names_within(kind[1] if isinstance(kind, tuple) else kind.item)
    keys = kind if isinstance(kind, Keys) else ()
    return {name for key in keys for name in (key.name, *names_within(key.kind))}


@pytest.mark.parametrize("key", EXPERIMENT.by_name)
def test_every_key_is_in_the_manual(key):
    text = (DOCS / PAGE_OF.get(key, "experiments.md")).read_text(encoding="utf-8")
    if key == "workload":
        text += (DOCS / "logs.md").read_text(encoding="utf-8")
    names = {key, *names_within(EXPERIMENT.by_name[key].kind)}
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", ["experiments.md", "logs.md", *PAGE_OF.values()])
def test_a_pages_examples_load(load, tmp_path, page):
    (tmp_path / "requests.csv").touch()
    (tmp_path / "access.log").write_text(access_line(0, "/a.mp4"))
    examples = re.findall(r"```yaml\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        if ".mp4" not in example:
            assert load(example).points
