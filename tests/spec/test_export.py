import shutil
from dataclasses import replace

import pytest
import yaml

from vodbed.domain.errors import InputError
from vodbed.spec.load import load_document, load_study
from vodbed.system import builtin

FILES = {
    "nets/ring.yaml": "file: ring.gml\nwan: {delay: 9ms, downstream: {trace: cell.down}}\n",
    "nets/ring.gml": "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]",
    "nets/cell.down": "1\n2\n",
    "monday/log.csv": "time,proxy,video\n0,1,1\n",
    "tuesday/log.csv": "time,proxy,video\n5,1,1\n",
    "app.py": "pass\n",
    "mine.py": "from vodbed.schemes.mpatch import MPatch\nclass Mine(MPatch):\n    name = 'own'\n",
}
EXPERIMENT = """
repeats: 2
topology: {base: [nets/ring.yaml, tree], wan: {loss: 1%}}
media: variable-rate
workload: {log: [monday/log.csv, tuesday/log.csv]}
cache: {sweep: [10%, 20%], together: a}
network: {controller: app.py}
schemes:
  - {scheme: mine.py, prefix: {from: 1s, to: 2s, step: 1s, together: a}}
  - {scheme: unicast, label: "“=<b>: ../#1”"}
"""
EVERY_SECTION = """
topology:
  links: [[a, b]]
  proxies: [{at: b, wan: {burst: {to_bad: 1%, to_good: 9%}}}]
  events: [{time: 1s, proxy: 1, state: down}]
media: {videos: [{count: 2}]}
workload:
  classes: [{rate: 1/s}]
  daily: {}
  flash_crowds: [{start: 1s, duration: 1s}]
  shift: 1min
  viewers: {seek: 1/h}
"""


@pytest.fixture
def home(tmp_path):
    for name, text in (FILES | {"study.yaml": EXPERIMENT}).items():
        path = tmp_path / "home" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    return tmp_path / "home"


def with_contents(point):
    """The point, with what each file holds in place of its path."""
    each = point.experiment
    own, other = each.schemes
    with open(own.scheme) as file:  # noqa: PTH123
        own = replace(own, scheme=file.read())
    return point.values, replace(
        each,
        workload=replace(each.workload, log=each.workload.log.read_text()),
        emulation=replace(each.emulation, controller=each.emulation.controller.read_text()),
        schemes=(own, other),
    )


def test_a_copied_export_gives_the_same_points_without_the_originals(home, tmp_path):
    study = load_study(home / "study.yaml")
    expected, fingerprint = [with_contents(point) for point in study.points], study.fingerprint
    study.export(tmp_path / "results")
    shutil.move(tmp_path / "results", tmp_path / "elsewhere")
    shutil.rmtree(home)

    again = load_study(tmp_path / "elsewhere" / "experiment.yaml")
    assert len(expected) == 8
    assert [with_contents(point) for point in again.points] == expected
    assert (again.name, again.repeats, again.units) == ("study", 2, study.units)
    assert again.fingerprint == fingerprint
    text = again.export(tmp_path / "third").read_text(encoding="utf-8")
    assert text == (tmp_path / "elsewhere" / "experiment.yaml").read_text(encoding="utf-8")
    assert str(tmp_path) not in text


def test_each_points_document_loads_as_that_point(home, tmp_path):
    for point in load_study(home / "study.yaml").points:
        (alone,) = load_document(point.document, tmp_path, "any").points
        assert (alone.values, alone.experiment) == ({}, point.experiment)


@pytest.mark.parametrize("name", FILES)
def test_the_fingerprint_covers_every_file(home, name):
    before = load_study(home / "study.yaml").fingerprint
    with (home / name).open("a") as file:
        file.write("lan: {delay: 1ms}\n" if name.endswith("yaml") else "\n")
    assert load_study(home / "study.yaml").fingerprint != before


def test_the_fingerprint_follows_settings_and_point_order_only(load):
    first = load("seed: [1, 2]\nspeedup: [1, 2]").fingerprint
    assert load("# same\nname: x\nSeed: [1, 2]\nspeedup: [1, 2]\nrepeats: 1").fingerprint == first
    assert load("speedup: [1, 2]\nseed: [1, 2]").fingerprint != first
    assert load("seed: [1, 2]\nspeedup: [1, 2]\nrepeats: 2").fingerprint != first


def test_fingerprints_stay_as_they_were_released(load):
    """A new key with a default fails here until its declaration says `added_later=True`."""
    assert (
        load(EVERY_SECTION).fingerprint
        == "02a10e4b8626907dd35ee44baa2323f35a4fd555b886af691bc918306884bbab"
    )
    at_default = load(EVERY_SECTION + "player: {buffer: 1s}").fingerprint
    assert at_default == load(EVERY_SECTION).fingerprint
    assert at_default != load(EVERY_SECTION + "player: {buffer: 2s}").fingerprint


def test_defaults_are_spelt_out(load, tmp_path):
    written = yaml.safe_load(load("topology: star").export(tmp_path / "out").read_text())
    assert written["topology"]["wan"]["delay"] == "20ms"
    assert written["workload"] == {"duration": "10min", "rate": "6/min", "zipf_theta": 0.271}
    assert written["schemes"][1]["threshold"] == "auto"
    assert written["network"]["repair"] is True


def test_an_export_overwrites_nothing(load, tmp_path):
    path = load("seed: 1").export(tmp_path / "out")
    assert load("seed: 1").export(tmp_path / "out") == path
    with pytest.raises(InputError, match="holds something else"):
        load("seed: 2").export(tmp_path / "out")
    assert load_study(path).points[0].experiment.seed == 1


def test_shipped_experiments_round_trip(tmp_path):
    for name in builtin.names("experiments", ".yaml"):
        study = load_study(name)
        again = load_study(study.export(tmp_path / name))
        assert again.fingerprint == study.fingerprint
        assert [point.values for point in again.points] == [point.values for point in study.points]
