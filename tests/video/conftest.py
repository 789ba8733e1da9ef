import subprocess

import pytest


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("VODBED_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def ffmpeg():
    """Runs ffmpeg or ffprobe; a string is split into words, and a path is one word."""

    def run(*parts, program="ffmpeg"):
        words = [w for p in parts for w in (p.split() if isinstance(p, str) else [f"file:{p}"])]
        command = [program, "-v", "error", *words]
        return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).stdout

    return run
