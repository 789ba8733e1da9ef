import hashlib
import os
import pwd
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import pytest

from vodbed.domain.errors import RunError
from vodbed.domain.video import Video
from vodbed.video import library
from vodbed.video.cache import cache_folder
from vodbed.video.library import prepare

VIDEO = Video(0, "a", 2, 100_000)


@pytest.fixture
def encodings(monkeypatch):
    calls, encode = [], library.encode
    monkeypatch.setattr(library, "encode", lambda *given: calls.append(given) or encode(*given))
    return calls


def test_a_recipe_is_encoded_once_whatever_its_name(encodings):
    (first,) = prepare([VIDEO])
    assert prepare([replace(VIDEO, name="b", duration=2.0, bitrate=1e5)]) == [first]
    assert len(encodings) == 1
    assert first.sha256 == hashlib.sha256(first.path.read_bytes()).hexdigest()
    assert prepare([replace(VIDEO, bitrate=101_000)])[0].sha256 != first.sha256


def test_runs_at_once_share_one_encoding(encodings):
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(prepare, [[VIDEO]] * 4))
    assert results == [results[0]] * 4
    assert len(encodings) == 1


@pytest.mark.parametrize("name", ["video.ts", "checksums", "sha256"])
@pytest.mark.parametrize("damage", ["changed", "removed"])
def test_a_damaged_entry_is_made_again(name, damage):
    (encoded,) = prepare([VIDEO])
    path = encoded.path.with_name(name)
    good = path.read_bytes()
    path.unlink()
    if damage == "changed":
        path.write_bytes(good[:50] + bytes([good[50] ^ 0x80]) + good[51:])
    assert prepare([VIDEO]) == [encoded]
    assert path.read_bytes() == good


def test_an_interrupt_stops_a_long_encoding_and_leaves_no_file(empty_cache):
    def interrupt(_what, fraction):
        if fraction > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        prepare([Video(0, "long", 3600, 200_000)], interrupt)
    assert [path for path in empty_cache.rglob("*") if path.is_file()] == []


def test_progress_rises_to_one():
    seen = []
    prepare([VIDEO, replace(VIDEO, index=1)], lambda _what, fraction: seen.append(fraction))
    assert seen == sorted(seen)
    assert seen[-1] == pytest.approx(1)


def test_an_unusable_cache_folder_names_the_remedy(empty_cache):
    empty_cache.write_text("a file")
    with pytest.raises(RunError, match="VODBED_CACHE"):
        prepare([VIDEO])


def test_under_sudo_the_cache_is_the_users(empty_cache, monkeypatch):
    nobody, owners = pwd.getpwnam("nobody"), {}
    monkeypatch.setenv("SUDO_UID", str(nobody.pw_uid))
    monkeypatch.setenv("SUDO_GID", str(nobody.pw_gid))
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setattr(os, "lchown", lambda p, uid, _: owners.update({p.stat().st_ino: uid}))
    prepare([VIDEO])
    made = [empty_cache, *empty_cache.rglob("*")]
    assert {owners.get(path.stat().st_ino) for path in made} == {nobody.pw_uid}

    monkeypatch.delenv("VODBED_CACHE")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    assert cache_folder() == Path(nobody.pw_dir, ".cache/vodbed/videos")
    monkeypatch.setenv("XDG_CACHE_HOME", "/elsewhere")
    assert cache_folder() == Path("/elsewhere/vodbed/videos")


def test_the_wrong_ffmpeg_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "ffmpeg", ModuleType("ffmpeg"))
    with pytest.raises(RunError, match=r"hiding ffmpeg-python.*pip uninstall"):
        prepare([VIDEO])
