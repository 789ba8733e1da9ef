import shlex
import subprocess
import sys
import time

import pytest
from helpers import runs

from vodbed.spec.load import load_study
from vodbed.video.library import prepare

pytestmark = pytest.mark.emulation


def vodbed(*arguments, typed=""):
    argv = [sys.executable, "-m", "vodbed", *map(str, arguments)]
    return subprocess.run(argv, input=typed, capture_output=True, text=True, timeout=120)


def test_the_shell_is_mininets_prompt_on_the_live_network(tmp_path):
    done = vodbed("shell", runs.write(tmp_path), typed="pingall\np2 ping -c 2 origin\nexit\n")
    assert done.returncode == 0, done.stderr
    assert "0% dropped (6/6 received)" in done.stdout
    least_ms = float(done.stdout.partition("min/avg/max/mdev = ")[2].partition("/")[0])
    assert 39 < least_ms < 200


def test_a_stock_ffmpeg_plays_a_patched_viewers_whole_video_in_real_time(tmp_path):
    media = {"videos": 1, "duration": "6s", "bitrate": "100kbit"}
    scheme = {"scheme": "mmpatch-dynamic", "prefix": "1s", "threshold": "3s"}
    experiment = runs.write(tmp_path, [(0, 1, 1), (2, 2, 1)], media=media, schemes=[scheme])
    (encoded,) = prepare(load_study(experiment).points[0].experiment.videos)
    decode = ["ffmpeg", "-v", "error", "-xerror", "-i", "-", "-f", "framemd5"]
    began = time.monotonic()
    done = vodbed("watch", experiment, "--player", shlex.join([*decode, str(tmp_path / "seen")]))
    assert (done.returncode, done.stderr) == (0, "")
    assert time.monotonic() - began > 8
    assert "Viewer 2" in done.stdout
    subprocess.run([*decode, tmp_path / "true"], input=encoded.path.read_bytes(), check=True)
    assert (tmp_path / "seen").read_text() == (tmp_path / "true").read_text()


def test_a_missing_player_is_named_before_anything_starts(tmp_path):
    done = vodbed("watch", runs.write(tmp_path), "--player", "no-such-player -")
    assert done.returncode == 2
    assert "no-such-player" in done.stderr
