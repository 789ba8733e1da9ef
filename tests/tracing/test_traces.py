import gzip
import shutil
import subprocess
import sys
import tracemalloc
from ipaddress import IPv4Address
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import runs, studies
from helpers.traces import trace, video_packets

import vodbed
from vodbed.cli.main import main
from vodbed.domain import wire
from vodbed.nodes.flow import Flow
from vodbed.simulation.event_loop import simulate_trace
from vodbed.simulation.planner import make_plan
from vodbed.spec.load import load_study
from vodbed.tracing import write
from vodbed.video.library import prepare

# A packet of 1,316 bytes each tenth of a second.
TENTHS = {"videos": 1, "duration": "10s", "bitrate": "105280bit"}
VARIED = {"videos": 3, "duration": "30s", "bitrate": "100kbit", "variation": "50%"}


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.pcap*"))


def test_each_link_has_the_packets_at_their_due_time_plus_its_delay(tmp_path):
    topology = {"proxies": 2, "wan": {"delay": "20ms"}, "lan": {"delay": "3ms"}}
    path = runs.write(
        tmp_path, [(0, 1, 1), (5, 2, 1)], topology=topology, media=TENTHS, schemes=["unicast"]
    )
    folder = trace(path, tmp_path / "out") / "unicast"
    due = np.arange(1, 101) / 10
    for link, times in {
        "origin": np.sort([*due, *(5 + due)]),
        "wan-1": due + 0.020,
        "wan-2": due + 5.020,
        "lan-2": due + 5.023,
    }.items():
        assert list(video_packets(folder / f"{link}.pcap")["time"]) == pytest.approx(
            times, abs=2e-6
        )
    packets = video_packets(folder / "wan-2.pcap")
    assert list(packets["sequence"]) == list(range(100))
    assert list(packets["timestamp"]) == list(range(0, 900_000, 9000))
    assert set(packets["frame_bytes"]) == {1370}
    assert set(packets["dst"]) == {int(IPv4Address("10.1.0.2"))}


def test_a_delay_changes_at_its_event_and_no_packet_overtakes(tmp_path):
    events = [{"time": "2.05s", "for": "2s", "proxy": 1, "downstream": {"delay": "450ms"}}]
    topology = {"proxies": 1, "events": events}
    path = runs.write(tmp_path, [(0, 1, 1)], topology=topology, media=TENTHS, schemes=["unicast"])
    folder = trace(path, tmp_path / "out") / "unicast"
    sent, got = (video_packets(folder / f"{link}.pcap")["time"] for link in ("origin", "wan-1"))
    extra = (got - sent - (got - sent)[0]).round(4)
    assert set(extra[:20]) == set(extra[45:]) == {0}
    assert list((got - sent)[20:40]) == pytest.approx([0.45] * 20, abs=0.03)
    assert got.is_monotonic_increasing and got[40] == got[39]


@pytest.mark.parametrize("batch", [7, 1 << 14])
def test_packets_are_those_of_the_nodes_whatever_the_batch(tmp_path, monkeypatch, batch):
    monkeypatch.setattr(write, "_BATCH_PACKETS", batch)
    workload = {"rate": "20/min", "duration": "30s"}
    path = studies.write(tmp_path, media=VARIED, workload=workload, schemes=[runs.DYNAMIC])
    got = video_packets(trace(path, tmp_path / "out") / "mmpatch-dynamic" / "origin.pcap")
    plan = make_plan(load_study(path).points[0].experiment)
    simulated = simulate_trace(plan, plan.schemes[0])
    fetches = [
        r for records in simulated.proxies for r in records if getattr(r, "route", "") == "fetch"
    ]
    wanted = []
    for stream in simulated.origin + fetches:
        flow = Flow(stream, plan.experiment.videos[stream.video], 2)
        for chunk in flow.chunks:
            first, end = flow.ts_packets(chunk, chunk + 1)
            stamp, size = wire.timestamp(flow.video, first), 54 + 188 * (end - first)
            wanted.append((flow.ssrc, chunk, stamp, size, flow.due_at(chunk)))
    assert got["time"].is_monotonic_increasing and len(wanted) > 1000
    got = got.sort_values(["ssrc", "sequence"])[
        ["ssrc", "sequence", "timestamp", "frame_bytes", "time"]
    ]
    np.testing.assert_allclose(got.to_numpy(), sorted(wanted), rtol=0, atol=2e-6)


def test_every_link_carries_the_simulators_bytes(tmp_path, capsys):
    viewers = {"leave": "2/min", "seek": "1/min"}
    path = studies.write(
        tmp_path,
        media=VARIED,
        workload={"rate": "20/min", "duration": "1min", "viewers": viewers},
        schemes=["unicast", runs.BASELINE, runs.DYNAMIC],
    )
    out = trace(path, tmp_path / "out")
    listed = pd.read_csv(out / "summary.csv")
    assert f"{listed['packets'].sum():,} packets in 15 files" in capsys.readouterr().out
    for row in listed.itertuples():
        sizes = video_packets(out / row.file)["frame_bytes"] - 54
        assert (len(sizes), sizes.sum()) == (row.packets, row.video_bytes)
        assert (out / row.file).stat().st_size == 24 + 70 * row.packets
    totals = listed.groupby(["label", listed["link"].str[:3]])["video_bytes"].sum()
    for label, row in runs.rows(
        vodbed.simulate(path, tmp_path / "s", report=False, jobs=1)
    ).items():
        assert totals[label, "ori"] == pytest.approx(row["origin_bytes"], rel=0.001)
        assert totals[label, "lan"] == pytest.approx(row["client_bytes"], rel=0.001)
        # A proxy gets the whole of the packets in which it joins and leaves.
        assert totals[label, "wan"] == pytest.approx(row["wan_bytes"], rel=0.01)


def test_whole_traces_hold_the_video_with_checksums_that_tshark_finds_good(tmp_path):
    path = runs.write(tmp_path, network={"capture": "whole"})
    whole = trace(path, tmp_path / "whole", "--gzip", "--own-addresses") / "mmpatch-dynamic"
    headers = trace(path, tmp_path / "headers", "--capture", "headers") / "mmpatch-dynamic"
    video = prepare(load_study(path).points[0].experiment.videos)[0].path.read_bytes()

    def tshark(capture, *fields):
        argv = ["tshark", "-r", capture, "-d", "udp.port==5004,rtp", "--disable-protocol", "mp2t"]
        argv += ["-o", "ip.check_checksum:true", "-o", "udp.check_checksum:true", "-T", "fields"]
        argv += [f"-e{field}" for field in ("ip.checksum.status", "udp.checksum.status", *fields)]
        said = subprocess.run(argv, capture_output=True, text=True, check=True).stdout
        return [line.split("\t") for line in said.splitlines()]

    good, absent = "1", "3"
    assert set(map(tuple, tshark(headers / "origin.pcap"))) == {(good, absent)}
    frames = tshark(whole / "lan-2.pcap.gz", "rtp.timestamp", "rtp.payload", "ip.dst", "eth.dst")
    assert len(frames) == len(video_packets(headers / "lan-2.pcap"))
    assert len({len(frame[3]) for frame in frames}) > 1  # some packets hold part of a chunk
    for ip, udp, stamp, payload, address, mac in frames:
        at, data = round(int(stamp) / 90_000 * 12_500 / 188) * 188, bytes.fromhex(payload)
        assert (ip, udp) == (good, good) and data and data == video[at : at + len(data)]
        assert mac.startswith("01:00:5e:02" if address.startswith("239.2.") else "02:")


def test_gzip_changes_no_byte_and_stays_within_the_estimate(tmp_path):
    path = studies.write(tmp_path, media=VARIED, workload={"rate": "20/s", "duration": "10s"})
    flags = "--links", "origin", "--scheme", "unicast"
    plain = (trace(path, tmp_path / "a", *flags) / "unicast" / "origin.pcap").read_bytes()
    packed = (
        trace(path, tmp_path / "b", *flags, "--gzip") / "unicast" / "origin.pcap.gz"
    ).read_bytes()
    assert gzip.decompress(packed) == plain
    assert 0.4 < len(packed) / (len(plain) / 70 * write._GZIPPED_HEADER_BYTES) < 1


def test_each_viewer_and_lan_can_have_addresses_of_their_own(tmp_path):
    rows = ["0,1,1,a,play", "1,2,1,b,play", "2,2,1,c,play", "4,2,1,b,pause", "9,2,1,b,resume"]
    (tmp_path / "requests.csv").write_text("\n".join(["time,proxy,video,viewer,action", *rows]))
    path = runs.write(tmp_path, None, media=TENTHS, schemes=["unicast"])
    out = trace(path, tmp_path / "out", "--own-addresses")
    addresses = ["10.128.0.2", "10.128.1.2", "10.128.1.3", "10.128.1.2", "10.128.1.2"]
    assert list(pd.read_csv(out / "requests.csv")["address"]) == addresses
    counts = video_packets(out / "unicast" / "lan-2.pcap").value_counts(["src", "dst"])
    assert {tuple(str(IPv4Address(int(each))) for each in key): n for key, n in counts.items()} == {
        ("10.128.1.1", "10.128.1.2"): 100,
        ("10.128.1.1", "10.128.1.3"): 100,
    }


def test_subnets_grow_with_the_busiest_lan(tmp_path):
    arrivals = [(0, 1, 1)] * 254 + [(1, 2, 1)]
    path = runs.write(tmp_path, arrivals, media=TENTHS, schemes=["unicast"])
    out = trace(path, tmp_path / "out", "--own-addresses", "--links", "lan-2")
    addresses = list(pd.read_csv(out / "requests.csv")["address"])
    assert len(set(addresses)) == 255 and addresses[-2:] == ["10.128.0.255", "10.128.2.2"]


def test_sweeps_and_repeats_are_laid_out_like_results_and_can_be_picked_from(tmp_path):
    path = studies.write(
        tmp_path,
        repeats=2,
        media=TENTHS,
        workload={"rate": ["6/min", "12/min"], "duration": "1min"},
        schemes=["unicast", {"scheme": "unicast", "label": "../up"}],
    )
    every = trace(path, tmp_path / "every", "--links", "origin,lan")
    assert len(files_in(every)) == 2 * 2 * 2 * 3 == len(files_in(tmp_path))
    assert sorted(pd.read_csv(every / "summary.csv")["file"]) == files_in(every)
    flags = "--point", 2, "--repeat", 2, "--scheme", "../up", "--links", "lan-2"
    one = trace(path, tmp_path / "one", *flags)
    (file,) = files_in(one)
    assert file.startswith("points/2/2/up-") and file.endswith("/lan-2.pcap")
    assert (one / file).read_bytes() == (every / file).read_bytes()
    assert (one / file).read_bytes() != (every / file.replace("2/2", "2/1")).read_bytes()
    results = vodbed.simulate(path, tmp_path / "simulated", report=False, jobs=1)
    requests = "points/2/2/requests.csv"
    assert (one / requests).read_bytes() == (results.folder / requests).read_bytes()


def test_a_link_without_video_gets_a_capture_without_packets(tmp_path):
    folder = trace(runs.write(tmp_path, [(0, 1, 1)]), tmp_path / "out") / "mmpatch-dynamic"
    assert len(video_packets(folder / "lan-2.pcap")) == 0


@pytest.mark.parametrize(
    ("flags", "changes", "message"),
    [
        ("--links wan-3", {}, "no link 'wan-3'"),
        ("--links origin,", {}, "no link ''"),
        ("--scheme nope", {}, "no label 'nope'"),
        ("--point 2", {}, "has only 1"),
        ("--repeat 2", {}, "has only 1"),
        ("", {"media": {"videos": 4097}}, "4,096 videos"),
        ("", {"media": {"duration": "10h", "bitrate": "50Mbit"}}, "has 1 GB free"),
        ("--out .", {}, "is not empty"),
        ("--out experiment.yaml", {}, "it is a file"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_file_is_made(
    tmp_path, monkeypatch, capsys, flags, changes, message
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1e9))
    assert main(["trace", str(studies.write(tmp_path, **changes)), *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["experiment.yaml"]


def test_an_interruption_leaves_no_trace_and_the_folder_can_be_used_again(tmp_path, monkeypatch):
    def interrupted(path, *arguments):
        write.write_trace(path, *arguments)
        if path.name == "wan-2.pcap":
            raise KeyboardInterrupt

    path, out = runs.write(tmp_path), tmp_path / "out"
    with monkeypatch.context() as patch:
        patch.setattr("vodbed.runner.traces.write_trace", interrupted)
        assert main(["trace", str(path), "--out", str(out)]) == 1
    assert files_in(out) == []
    assert len(files_in(trace(path, out))) == 5


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({}, None),
        ({"topology": {"proxies": 2, "wan": {"loss": "1%"}}}, "loss"),
        ({"topology": {"proxies": 2, "lan": {"bandwidth": "10Mbit"}}}, "bandwidth"),
        ({"network": {"fec": {"columns": 5, "rows": 4}}}, "parity"),
        ({"network": {"timing": "live"}}, "live timing"),
        ({"programs": [{"host": "origin", "run": ["true"]}]}, "programs"),
        ({"schemes": [{"scheme": "lru", "segment": "4s", "server": "nginx"}]}, "nginx"),
    ],
)
def test_a_note_names_what_only_a_run_has(tmp_path, capsys, changes, named):
    out = trace(studies.write(tmp_path, **changes), tmp_path / "out", "--dry-run")
    said = " ".join(capsys.readouterr().out.split()).partition("only `run`")[2]
    assert named in said if named else not said
    assert not out.exists()


def test_memory_does_not_grow_with_the_packets(tmp_path):
    def peak(name, bitrate):
        media = {"videos": 1, "duration": "100s", "bitrate": bitrate}
        path = runs.write(tmp_path / name, media=media, schemes=["unicast"])
        tracemalloc.start()
        trace(path, tmp_path / name / "out", "--links", "origin")
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak("few", "1Mbit") * 1.5 > peak("many", "10Mbit")


def test_headers_need_nothing_of_linux(tmp_path):
    script = "import sys, vodbed.cli.main as cli; cli.main(sys.argv[1:]); print(*sys.modules)"
    words = "trace", runs.write(tmp_path), "--out", tmp_path / "out"
    argv = [sys.executable, "-c", script, *words]
    modules = subprocess.run(argv, capture_output=True, text=True, env={}).stdout.split()
    assert len(files_in(tmp_path)) == 5
    unwanted = {"mininet", "scapy", "os_ken", "matplotlib", "vodbed.nodes", "vodbed.video.cache"}
    assert "numpy" in modules and not unwanted.intersection(modules)
