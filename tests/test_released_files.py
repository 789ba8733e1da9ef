"""released/ holds files as users copied them from the first release. Never edit them."""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import controller_scenarios
from helpers.networks import detour_wan
from helpers.sandboxed import sandboxed

import vodbed
from vodbed._moved import MOVED

RELEASED = Path(__file__).with_name("released")
# What the released schemes, controllers and analysis scripts import, and the documented modules.
IMPORTS = """
from vodbed import InputError, Results, RunError, VodbedError, load_results
from vodbed import model, run, simulate
from vodbed.catalogue import Video
from vodbed.control.app import TreeController
from vodbed.errors import InputError, SchemeError
from vodbed.network.trees import Graph, Tree, shortest_path_tree, steiner_tree
from vodbed.report import style
from vodbed.report.wording import number, percent
from vodbed.schemes import Limits, Parameter, Scheme
from vodbed.schemes.base import OriginHalf, Scheme
from vodbed.schemes.bpc import BPC
from vodbed.schemes.cdc import Buffer, CDC
from vodbed.schemes.cdc_space import Space
from vodbed.schemes.mmpatch_dynamic import Cycles, MMPatchDynamic
from vodbed.schemes.obp import OBP
from vodbed.schemes.parameters import GRID, Limits, MIN_PREFIX, PREFIX, PREFIX_SLOT
from vodbed.schemes.parameters import Parameter, SLOT, THRESHOLD, WINDOW
from vodbed.schemes.prefix_batch import PrefixBatch
from vodbed.schemes.records import Hold, Settings, Stream, Tuning, Viewer
from vodbed.schemes.records import exact, whole_slots
from vodbed.schemes.replacement import cheapest, greedy
from vodbed.schemes.unicast import Unicast
from vodbed.schemes.upatch import UPatch
from vodbed.schemes.windows import Batched, Window, slot_problem
from vodbed.spec.load import load_study
"""
ANALYSIS = """
import sys
from pathlib import Path
from analysis import qin
from analysis._bench import Bench
print(len(list(qin.analyse(Bench(Path("."), Path("out"), jobs=1, say=len)))), qin.__file__)
"""
QIN = """
topology: {proxies: 1}
media: {duration: 90min}
workload: {rate: [0.25/min, 1/min], duration: 10h}
schemes:
  - {scheme: bpc, slot: 1min, window: &w {sweep: [20min, 40min], together: w}}
  - {scheme: abpc, slot: 1min, window: *w}
"""


def test_every_released_import_works_in_a_new_process():
    subprocess.run([sys.executable, "-W", "error::ImportWarning", "-c", IMPORTS], check=True)


@pytest.mark.parametrize("old", MOVED)
def test_an_old_name_gives_the_same_module(old):
    assert importlib.import_module(old) is importlib.import_module(MOVED[old])


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("mmpatch-dynamic", {"prefix": "10s", "threshold": "30s"}),
        ("patch-cache", {"slot": "5s", "window": "30s"}),
        ("cdc", {"slot": "2s", "cache": "40%"}),
    ],
)
def test_a_copy_of_a_released_scheme_runs(tmp_path, name, settings):
    source = (RELEASED / f"{name.replace('-', '_')}.py").read_text()
    (tmp_path / "mine.py").write_text(source.replace(f'"{name}"', '"mine"'))
    schemes = [{"scheme": each, **settings} for each in (name, str(tmp_path / "mine.py"))]
    summary = vodbed.simulate({"schemes": schemes}, tmp_path / "out", report=False, jobs=1).summary
    built_in, copy = summary["origin_s"]
    # The built-in cdc now keeps video that the released one dropped.
    assert built_in < copy if name == "cdc" else built_in == copy


@pytest.mark.emulation
def test_a_copy_of_a_released_controller_delivers_multicast():
    app = RELEASED / "steiner.py"
    sent, numbers, _, _ = sandboxed(
        controller_scenarios.churn, app, detour_wan(), "p2", ["p1"], 200
    )
    assert sorted(numbers["p2"]) == list(range(sent))


def test_a_copy_of_a_released_analysis_script_draws_its_figures(tmp_path):
    shutil.copytree(RELEASED / "analysis", tmp_path / "analysis")
    (tmp_path / "papers" / "qin").mkdir(parents=True)
    (tmp_path / "papers" / "qin" / "rate.yaml").write_text(QIN)
    printed = subprocess.check_output([sys.executable, "-c", ANALYSIS], cwd=tmp_path, text=True)
    assert printed.split() == ["6", str(tmp_path / "analysis" / "qin.py")]
    assert len(list(tmp_path.glob("out/figures/qin-*.png"))) == 3
