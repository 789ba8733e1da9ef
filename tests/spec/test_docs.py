import re
from pathlib import Path

import pytest

from vodbed.spec import caches, links, media, network, points, topologies, workloads

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = {
    "experiments.md": (*points.KEYS, *media.KEYS, *workloads.KEYS, *caches.KEYS, *network.KEYS),
    "topologies.md": (*topologies.KEYS, *links.LINK_KEYS),
}


@pytest.mark.parametrize("page", PAGES)
def test_a_page_has_every_key_and_its_examples_load(load, page):
    text = (DOCS / page).read_text(encoding="utf-8")
    assert [key for key in PAGES[page] if f"`{key}`" not in text] == []
    examples = re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)
    assert examples
    for example in examples:
        assert load(example).points
