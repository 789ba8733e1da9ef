from importlib import import_module
from random import Random

import pytest
from helpers.damage import damaged

from vodbed.domain.errors import InputError
from vodbed.domain.topology import Channel
from vodbed.spec.graph_formats import mininet_stand_in, mininet_topo
from vodbed.spec.load import load_any, load_study

CAMPUS = """
from mininet.cli import CLI
from mininet.link import TCLink
from mininet.net import Mininet
from mininet.topo import Topo
from sizes import DELAY

print("building")

class Campus(Topo):
    def build(self, viewers=2):
        core, edge = self.addSwitch("core"), self.addSwitch("edge")
        self.addLink(core, edge, cls=TCLink, bw=10, delay=DELAY, loss=1, max_queue_size=50)
        self.addLink(self.addHost("h1"), core, bw=100)
        for number in range(viewers):
            self.addLink(edge, self.addHost(f"h{number + 2}"), bw=2, delay="1ms")

topos = {"campus": lambda *counts: Campus(*counts)}
"""


@pytest.fixture
def campus(tmp_path):
    (tmp_path / "sizes.py").write_text("DELAY = '5ms'")
    (tmp_path / "net.py").write_text(CAMPUS)
    return tmp_path / "net.py"


def links(topology):
    return {topology.describe(link): link.down for link in topology.links}


def test_hosts_become_the_origin_and_the_proxies(campus, load, tmp_path):
    study = load("topology: net.py")
    topology = study.points[0].experiment.topology
    assert links(topology) == {
        "origin – core": Channel(bandwidth=1e8),
        "core – edge": Channel(0.005, bandwidth=1e7, loss=0.01, queue=50),
        "edge – h2": Channel(0.001, bandwidth=2e6),
        "edge – h3": Channel(0.001, bandwidth=2e6),
    }
    again = load_study(study.export(tmp_path / "out"))
    assert links(again.points[0].experiment.topology) == links(topology)
    assert again.fingerprint == study.fingerprint
    assert not list(tmp_path.rglob("*.pyc"))


def test_keys_choose_the_topology_and_change_it(campus, experiment):
    keys = "topo: 'campus,3', origin: h4, proxies: [h1], wan: {delay: 20ms}, backbone: {loss: 0%}"
    assert links(experiment(f"topology: {{file: net.py, {keys}}}").topology) == {
        "origin – edge": Channel(0.001, bandwidth=2e6),
        "edge – core": Channel(0.005, bandwidth=1e7, queue=50),
        "core – h1": Channel(0.014, bandwidth=1e8),
    }


def test_a_script_is_stopped_where_it_would_make_a_network(campus):
    campus.write_text(CAMPUS + "net = Mininet(topo=Campus(5))\nraise SystemExit\n")
    assert len(load_any(campus).proxies) == 5


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("topos['other'] = Campus", "set `topo` to one of campus, other"),
        ("topos = {'campus': lambda k: 0}", "topo: 'campus,2,4'"),
        ("missing()", "net.py, line 19: NameError"),
        ("topos = {'campus': lambda: Campus(10**9)}", "at most 42,000 nodes and links"),
    ],
)
def test_a_faulty_file_is_explained(campus, addition, message):
    campus.write_text(CAMPUS + addition)
    with pytest.raises(InputError, match=message):
        load_any(campus)


def test_a_file_that_never_ends_is_stopped(campus, monkeypatch):
    monkeypatch.setattr(mininet_topo, "MAX_SECONDS", 0.3)
    campus.write_text(CAMPUS + "import time; time.sleep(60)")
    with pytest.raises(InputError, match=r"still loading after 0\.3 s"):
        load_any(campus)


def test_damaged_files_are_loaded_or_refused(campus):
    random = Random(1)
    for _ in range(8):
        campus.write_bytes(damaged(CAMPUS.encode(), random))
        try:
            assert load_any(campus).routers
        except InputError as error:
            assert "net.py" in str(error)


@pytest.mark.parametrize(
    ("module", "name", "arguments"),
    [
        ("topo", "SingleSwitchTopo", (11,)),
        ("topo", "LinearTopo", (3,)),
        ("topo", "LinearTopo", (2, 2)),
        ("topolib", "TreeTopo", (2, 3)),
    ],
)
def test_the_stand_ins_build_what_mininet_does(module, name, arguments):
    real = getattr(import_module(f"mininet.{module}"), name)(*arguments)
    ours = getattr(mininet_stand_in, name)(*arguments)
    assert (ours.hosts(), ours.switches()) == (real.hosts(), real.switches())
    assert sorted(ours.links()) == sorted(real.links())
