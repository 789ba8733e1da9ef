"""Whatever a file holds, it is loaded or refused with a message; and what loads, exports."""

from contextlib import suppress

import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from vodbed.domain.errors import InputError
from vodbed.spec.load import load_any, load_document, load_study
from vodbed.spec.node import BadValue
from vodbed.spec.units import BITRATE, NUMBER, RATE, SHARE, SIZE, TIME

fuzz = settings(
    max_examples=120,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
RICH = """\
name: rich
topology:
  nodes: [A, {name: B, latitude: 1, longitude: 2}, C]
  links: [[A, B], {between: [B, C], delay: 3ms, cost: 2}]
  proxies: [B, {at: C, name: far, wan: {loss: 1%, burst: 3}}]
  wan: {delay: [10ms, 20ms], jitter: 1ms, upstream: {burst: {to_bad: 1%, to_good: 9%}}}
  events: [{time: 1s, for: 2s, link: [A, B], state: down}, {time: 2s, lan: all, queue: 5}]
media:
  duration: {min: 20s, max: 40s}
  videos: [a, {count: 2, variation: 10%}, {scene_bitrates: [1Mbit, 2Mbit]}]
workload:
  classes: [{proxies: 1, popularity: [1, 2, 3, 4]}, {rate: 1/s, most_popular: a}]
  daily: {swing: 10%}
  flash_crowds: [{start: 1s, duration: 1s, video: 2}]
  shift: 1min
  viewers: {seek: 1/h}
cache: {per_proxy: [1MB, 10%], grain: &g {from: 1s, to: 2s, step: 1s, together: x}}
cost: {beta: 0.5}
network: {tree: steiner, margin: *g}
schemes: [unicast, {scheme: patch-cache, prefix: auto, label: x, cache: 5%}]
"""
SEEDS = {
    "a.yaml": RICH,
    "a.gml": 'graph [ node [ id 0 label "a" Latitude 1 Longitude 2 ] node [ id 1 ]\n'
    "edge [ source 0 target 1 LinkSpeedRaw 5 ] ]",
    "a.graphml": '<?xml version="1.0" encoding="utf-8"?><graphml><key id="d" for="node" '
    'attr.name="label"><default>x</default></key><graph><node id="0"><data key="d">a</data>'
    '</node><node id="1"/><edge source="0" target="1"/></graph></graphml>',
}
WORDS = (
    "0 1 2 3 -1 0.5 1e99 .nan 0s 5s 1ms 1h 0% 50% 100% 1kbit 1MB 1/s auto all none unlimited true "
    "A B C a origin star tree backbone mixed mpatch cdc steiner x.py ² ~ ~x/ . / null"
)
KEYS = (
    "sweep names together from to step factor base shape proxies origin wan lan delay jitter loss "
    "burst trace links nodes at name videos files file count duration log rate size scheme label"
)
scalars = st.sampled_from(WORDS.split()) | st.text(max_size=4) | st.none()
values = st.recursive(
    scalars,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(KEYS.split()), inner, max_size=3)
    ),
    max_leaves=4,
)
splices = st.binary(max_size=3) | st.sampled_from(
    [each.encode() for each in ("[]{}<>&*!|:,#-?'\"\t\n%“\x85\u2028\xa0") + "09"]
)


def containers(value):
    if isinstance(value, dict | list):
        yield value
        for child in value.values() if isinstance(value, dict) else value:
            yield from containers(child)


def assert_round_trip(study, folder):
    again = load_study(study.export(folder))
    assert [(p.values, p.experiment) for p in again.points] == [
        (p.values, p.experiment) for p in study.points
    ]
    assert again.fingerprint == study.fingerprint


def test_the_seed_document_loads(load, tmp_path):
    assert_round_trip(load(RICH), tmp_path / "out")


@fuzz
@given(data=st.data())
def test_a_changed_document_is_refused_or_round_trips(tmp_path_factory, data):
    document = yaml.load(RICH, yaml.CSafeLoader)
    parent = data.draw(st.sampled_from(list(containers(document))))
    present = list(parent) if isinstance(parent, dict) else list(range(len(parent)))
    key = data.draw(st.sampled_from(present))
    change = data.draw(st.sampled_from(["rename", "remove", "replace", "sweep", "add"]))
    if change == "remove":
        del parent[key]
    elif change == "rename":
        parent[key] = {"sweep": [parent[key]] * 2, "names": ["one", data.draw(scalars)]}
    elif change == "sweep":
        parent[key] = {"sweep": [parent[key], data.draw(values)]}
    elif change == "add" and isinstance(parent, dict):
        parent[data.draw(st.sampled_from(KEYS.split()))] = data.draw(values)
    else:
        parent[key] = data.draw(values)
    folder = tmp_path_factory.mktemp("fuzz")
    try:
        study = load_document(document, folder, "fuzz")
    except InputError as error:
        assert str(error).startswith("fuzz: ")
    else:
        assert_round_trip(study, folder)


@fuzz
@given(label=st.text(min_size=1, max_size=8))
def test_any_label_survives_an_export(tmp_path_factory, label):
    folder = tmp_path_factory.mktemp("fuzz")
    try:
        study = load_document({"schemes": {"scheme": "unicast", "label": label}}, folder, "fuzz")
    except InputError as error:
        assert "cannot be a name" in str(error)
    else:
        assert_round_trip(study, folder)


@pytest.mark.parametrize("name", SEEDS)
@fuzz
@given(edits=st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 6), splices), max_size=3))
def test_damaged_bytes_are_loaded_or_refused(tmp_path, name, edits):
    content = SEEDS[name].encode()
    for position, length, inserted in edits:
        start = position % len(content)
        content = content[:start] + inserted + content[start + length :] or b" "
    path = tmp_path / name
    path.write_bytes(content)
    try:
        assert load_any(path)
    except InputError as error:
        assert edits
        assert str(error).startswith(str(path))


@fuzz
@given(st.from_regex(r"[-+]?[0-9.,_e]{1,8} ?(s|ms|%|kbit|MB|/min|/0s|:1|\w{0,2})", fullmatch=True))
def test_quantities_stay_in_bounds(text):
    for parser in (NUMBER, TIME, SHARE, BITRATE, SIZE, RATE):
        with suppress(BadValue):
            assert 0 <= parser(text) <= 1e18
