import json
import runpy
from functools import cache
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from vodbed.schemes.machinery.registry import builtin_schemes
from vodbed.system import builtin

ROOT = Path(__file__).resolve().parents[2]


@cache
def validator(kind):
    return Draft7Validator(json.loads((ROOT / "schema" / f"{kind}.json").read_bytes()))


def passes(text, kind="experiment"):
    return validator(kind).is_valid(yaml.safe_load(text))


def test_the_shipped_schemas_are_up_to_date():
    expected = runpy.run_path(ROOT / "scripts" / "write_schema.py")["schemas"]()
    shipped = {path.name: path.read_text("utf-8") for path in (ROOT / "schema").iterdir()}
    stale = [name for name in expected | shipped if expected.get(name) != shipped.get(name)]
    assert not stale, "run .venv/bin/python scripts/write_schema.py"


@pytest.mark.parametrize(
    ("folder", "kind"),
    [("experiments", "experiment"), ("topologies", "topology"), ("media", "media")],
)
def test_every_shipped_file_passes(folder, kind):
    Draft7Validator.check_schema(validator(kind).schema)
    files = builtin.names(folder, ".yaml")
    assert files
    assert [name for name, path in files.items() if not passes(path.read_bytes(), kind)] == []


@pytest.mark.parametrize(
    "text",
    [
        "topology: [star, {shape: tree, proxies: 2}]",
        "topology: {proxies: [2, 4]}",
        "topology: {base: [star, tree], wan: {loss: {from: 0%, to: 2%, step: 1%}, delay: 0}}",
        "topology: {links: [[a, b], {between: [b, c], burst: [2, {to_bad: 1%, to_good: 9%}]}]}",
        "topology: {proxies: [a, {name: b, lan: {upstream: {queue: [5, 6]}}}]}",
        "topology: {events: {time: 1s, link: origin, state: down}}",
        "media: {base: verscheure, duration: {max: 1h}, videos: {from: 1, to: 4, factor: 2}}",
        "workload: {shift: 1min, popularity: {sweep: [[1], [2]], names: [a, b]}, daily: }",
        "cache: {per_proxy: [1MB, {proxies: 3, size: [1%, 2%]}]}",
        "cost: {server: 1e3, beta: none}",
        "schemes: [unicast, {sweep: [mpatch, {scheme: obp, slot: 5s}]}]",
        "schemes: {scheme: [mpatch, upatch], label: a, prefix: 5s, cache: 5%}",
        "network: {repair: [true, false], igmp: 2}\nplayer: {buffer: 200ms}",
    ],
)
def test_short_forms_and_sweeps_pass_as_they_load(load, tmp_path, text):
    assert passes(text)
    assert passes(load(text).export(tmp_path / "out").read_bytes())


@pytest.mark.parametrize(
    "text",
    [
        "speedop: 2",
        "proxies: 2",
        "repeats: [1, 2]",
        "seed: {from: 1, too: 3, step: 1}",
        "seed: {sweep: [1, 2], name: [a, b]}",
        "topology: {wan: {dealy: 1ms}}",
        "topology: [star, {wan: {upstream: {dealy: 1ms}}}]",
        "topology: {sweep: [{shap: tree}]}",
        "topology: {wan: {delay: 20}}",
        "topology: {wan: {delay: [1ms, 20]}}",
        "topology: {shape: ring}",
        "topology: {fanout: 1}",
        "topology: {proxies: [{nmae: a}]}",
        "topology: {events: [{proxy: 1, state: down}]}",
        "media: {videos: [{duraton: 1s}]}",
        "workload: {viewers: {paws: 1/h}}",
        "cache: {alocator: optimal}",
        "cost: {exponent: 2}",
        "network: {repair: maybe}",
        "schemes: [mptach]",
        "schemes: [{scheme: mptach}]",
        "schemes: [{shceme: mpatch}]",
        "schemes: [{scheme: mpatch, slot: 1s}]",
        "schemes: [{scheme: mpatch, cache: {sise: 1MB}}]",
        "schemes: [{scheme: obp, slot: soon}]",
    ],
)
def test_what_is_refused_on_loading_fails(refusal, text):
    assert refusal(text)
    assert not passes(text)


def test_an_included_file_cannot_sweep_or_misspell():
    assert passes("wan: {delay: 1ms}", "topology")
    assert not passes("wan: {delay: [1ms, 2ms]}", "topology")
    assert not passes("vidoes: 3", "media")


def test_each_scheme_takes_its_own_parameters_and_no_others():
    schemes = builtin_schemes()
    everyones = {each.name for scheme in schemes.values() for each in scheme.parameters}
    for name, scheme in schemes.items():
        own = {key for each in scheme.parameters for key in (each.name, each.alias) if key}
        errors = validator("experiment").iter_errors
        for key in own | set(sorted(everyones - own)[:2]):
            # Any key takes a range, so this tries the key whatever its kind.
            entry = {"scheme": name, key: {"from": 1, "to": 2, "step": 1}}
            assert any(errors({"schemes": [entry]})) == (key not in own), entry
    assert passes("schemes: [mine.py, {scheme: mine.py, anything: 1}]")
