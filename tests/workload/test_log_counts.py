"""A log that decides how many proxies and videos there are, or is spread over the proxies."""

import pytest
from helpers.request_logs import read, rows

from vodbed.cli.check import check
from vodbed.domain.errors import InputError
from vodbed.spec.load import load_study
from vodbed.workload.draw import draw

LOG = "time,edge,video\n0,Oslo,7\n5,Bern,1\n9,Oslo,video 2\n7200,Rome,9\n"


def write(folder, experiment, log=LOG):
    (folder / "log.csv").write_text(log)
    (folder / "e.yaml").write_text(experiment)
    return folder / "e.yaml"


def test_auto_counts_what_the_log_names_within_the_duration(tmp_path):
    text = "topology: {proxies: auto}\nmedia: {videos: auto}\n"
    study = load_study(write(tmp_path, text + "workload: {log: log.csv, duration: [1h, 3h]}"))
    short, long = (point.experiment for point in study.points)
    assert [short.topology.names[each] for each in short.topology.proxies] == ["Bern", "Oslo"]
    assert (len(short.videos), len(long.videos), len(long.topology.proxies)) == (3, 4, 3)
    assert rows(draw(short)) == [(0, 2, 2), (5, 1, 1), (9, 2, 3)]
    assert load_study(study.export(tmp_path / "out")).fingerprint == study.fingerprint


def test_a_graphs_proxies_go_to_the_routers_that_the_log_names(tmp_path):
    links = "[[Paris, Bern], [Paris, Oslo], [Paris, Rome], [Paris, Riga], [Riga, Kyiv]]"
    text = f"topology: {{links: {links}, proxies: auto}}\nmedia: {{videos: auto}}\n"
    topology = load_study(write(tmp_path, text + "workload: log.csv")).points[0].experiment.topology
    assert [topology.names[each] for each in topology.proxies] == ["Bern", "Oslo", "Rome"]


@pytest.mark.parametrize(
    ("text", "log", "message"),
    [
        ("media: {videos: auto}", LOG, r"media\.videos.*workload\.log"),
        ("media: {videos: auto}\nworkload: log.csv", "time\n1\n", "no video column"),
        ("media: {videos: auto}\nworkload: log.csv", "0 1 40\n1 2 50\n2 1 40", "time-id-size"),
        ("topology: {proxies: auto}\nworkload: {log: log.csv, spread: client}", LOG, "a number"),
    ],
)
def test_auto_with_nothing_to_count_is_refused(tmp_path, text, log, message):
    with pytest.raises(InputError, match=message):
        load_study(write(tmp_path, text, log))


def test_one_sites_log_is_spread_over_the_proxies(tmp_path):
    content = "time,client\n" + "".join(f"{n},c{n % 200}\n" for n in range(400))
    with pytest.raises(InputError, match=r"no proxy column.*workload\.spread"):
        read(tmp_path, content, 4, 1)
    for spread, keeps_clients in (("client", True), ("random", False)):
        proxies = [row[1] for row in rows(read(tmp_path, content, 4, 1, spread=spread))]
        assert (proxies[:200] == proxies[200:]) == keeps_clients
        assert all(60 < proxies.count(proxy) < 140 for proxy in (1, 2, 3, 4))


def test_check_shows_what_it_understood(tmp_path, capsys):
    text = "media: {videos: 3}\nschemes: [unicast]\nworkload: {log: log.csv, format: time-id-size, "
    path = write(tmp_path, text + "spread: random}", "0 1 40\n5 3 50\n12.5 1 40\n")
    assert check([str(path)]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    for part in (
        "video from field 2, such as '1'",
        "plays: 3",
        "0 s to 12.5 s",
        "5 s play video 3",
    ):
        assert part in shown
