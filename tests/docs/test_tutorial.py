"""Follows the tutorial as a reader would, then tries the recipes of traces.md on its captures."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import runs
from helpers.traces import trace, video_packets

import vodbed

DOCS = Path(__file__).resolve().parents[2] / "docs"
# These install vodbed and take a minute. test_concepts.py checks the demo's numbers.
DEMO = [["scripts/demo"], [".", ".venv/bin/activate"]]
# tshark takes the same options as Wireshark, and needs no display.
PROGRAMS = {
    "python": [sys.executable],
    "vodbed": [sys.executable, "-m", "vodbed"],
    "tshark": ["tshark"],
    "wireshark": ["tshark"],
}

pytestmark = pytest.mark.emulation


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [shlex.join(words) for line in lines if (words := split(line)) not in DEMO]


def split(line):
    return shlex.split(line, comments=True)


def one(candidates, words):
    (command,) = (each for each in candidates if words in each)
    return command


def execute(command, folder):
    program, *arguments = split(command)
    argv = [*PROGRAMS[program], *arguments]
    done = subprocess.run(argv, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


def rtp_streams(listing):
    """Each stream's destination, SSRC and lost packets."""
    return re.findall(r"(\S+) +5004 +(0x\w+) .*? (-?\d+) \(", listing)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    for text in blocks("tutorial.md", "(?:yaml|python)"):
        (folder / text.splitlines()[0].removeprefix("# ")).write_text(text, "utf-8")
    return folder


@pytest.fixture(scope="module")
def printed(folder):
    """What each of the tutorial's commands printed, when run in the page's order."""
    outputs = {command: execute(command, folder) for command in commands("tutorial.md")}
    return lambda words: outputs[one(outputs, words)]


@pytest.fixture(scope="module")
def whole(folder, printed):
    return folder / "results/trial/mmpatch-dynamic"


@pytest.fixture(scope="module")
def headers(whole, tmp_path_factory):
    """The same captures, cut as a run cuts them by default."""
    cut = tmp_path_factory.mktemp("headers")
    for name in ("origin.pcap", "wan-1.pcap"):
        subprocess.run(["editcap", "-F", "pcap", "-s", "96", whole / name, cut / name], check=True)
    return cut


def test_the_trial_is_valid_and_too_short_for_a_rate(folder, printed):
    assert "\nValid." in printed("vodbed run")
    results = vodbed.load_results(folder / "results/trial")
    assert results.summary.reindex(columns=["origin_rate"]).isna().all(axis=None)
    assert "\nNotes:" in printed("vodbed run")


def test_the_sweep_gives_the_table_and_the_figure_shown(folder, printed):
    assert len(pd.read_csv(folder / "results/sweep/summary.csv")) == 27
    assert (folder / "results/sweep/report.html").exists()
    (shown,) = blocks("tutorial.md", "text")
    assert printed("figure.py").split() == shown.split()
    assert (folder / "results/paper/saving.pdf").read_bytes().startswith(b"%PDF")
    assert (folder / "results/paper/saving.png").read_bytes().startswith(b"\x89PNG")


def test_the_capture_shows_joins_multicasts_and_patches_without_loss(printed):
    assert "PT=MPEG-II transport streams" in printed("wireshark")
    streams = rtp_streams(printed("rtp,streams"))
    assert {lost for _, _, lost in streams} == {"0"}
    groups = {to for to, _, _ in streams if to.startswith("239.1.")}
    assert {to for to, _, _ in streams} - groups == {"10.1.0.1"}
    assert groups
    for group in groups:
        assert f"Join group {group} " in printed("igmp")
    assert "Leave group" in printed("igmp")


@pytest.mark.parametrize("kept", ["headers", "whole"])
def test_the_recipes_show_no_false_errors(request, kept):
    captures, recipes = request.getfixturevalue(kept), commands("traces.md")
    errors = one(recipes, "mp2t -q -z expert")
    assert execute(errors, captures).strip() == ""
    streams = rtp_streams(execute(one(recipes, "rtp,streams"), captures))
    assert {lost for _, _, lost in streams} == {"0"}
    # The reason that the page gives for turning the dissector off.
    assert "missing TS frames" in execute(errors.replace("--disable-protocol mp2t", ""), captures)


@pytest.mark.parametrize("capture", ["headers", "whole"])
def test_the_recipes_show_no_false_errors_in_traces(tmp_path, capture):
    out = trace(runs.write(tmp_path), tmp_path / "out", "--capture", capture)
    captures, recipes = out / "mmpatch-dynamic", commands("traces.md")
    assert execute(one(recipes, "mp2t -q -z expert"), captures).strip() == ""
    streams = rtp_streams(execute(one(recipes, "rtp,streams"), captures))
    assert {lost for _, _, lost in streams} == {"0"}
    if capture == "whole":
        execute(one(recipes, "SSRC").replace("SSRC", streams[0][1]), captures)
        assert len(video_packets(captures / "stream.pcap")) > 5
        assert execute(one(recipes, "tshark -r stream.pcap"), captures).strip() == ""


def test_the_recipe_for_streams_shows_a_real_loss(whole, tmp_path):
    video = "tshark -r wan-1.pcap -Y 'udp.srcport==5004 && ip.dst==239.1.0.0/16'"
    frames = execute(f"{video} -T fields -e frame.number", whole).split()
    subprocess.run(
        ["editcap", whole / "wan-1.pcap", tmp_path / "wan-1.pcap", frames[5]], check=True
    )
    streams = rtp_streams(execute(one(commands("traces.md"), "rtp,streams"), tmp_path))
    assert sum(int(lost) for _, _, lost in streams) == 1


def test_the_other_recipes_do_what_they_say(whole):
    recipes = commands("traces.md")
    assert "PT=MPEG-II transport streams" in execute(one(recipes, "wireshark -r wan-1"), whole)
    assert "Join group 239.1." in execute(one(recipes, "igmp"), whole)

    streams = rtp_streams(execute(one(recipes, "rtp,streams"), whole))
    patch = next(ssrc for to, ssrc, _ in streams if to == "10.1.0.1")
    execute(one(recipes, "SSRC").replace("SSRC", patch), whole)
    assert execute(one(recipes, "tshark -r stream.pcap"), whole).strip() == ""
    assert "Program Map Table" in execute(one(recipes, "wireshark -r stream.pcap"), whole)

    execute(one(recipes, "vodbed analyze"), whole)
    assert pd.read_csv(whole / "counted/flows.csv").loc[0, "src"] == "10.0.0.1"
