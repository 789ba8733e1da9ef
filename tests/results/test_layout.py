import os
import re

import pytest

from vodbed.results.files import hand_over, make_folder
from vodbed.results.layout import OWN_NAMES, folder_names
from vodbed.system.files import replacing


def test_ordinary_labels_are_their_own_folder_names():
    labels = ["mpatch", "mmpatch-dynamic", "MPatch 30s", "ls+", "ls-", "G=0.5 (short)", "größe"]
    assert folder_names(labels) == {label: label for label in labels}


PATHS = ["../up", "/etc", "..", ".", ".lock", "a\\b", "-rf", "x.", "x ", "NUL", "com1.txt", ""]
TEXTS = ["=1+1", "<b>x</b>", 'a"b', "a\nb", "\x1b[31m", "\ud800", "é" * 200, "Summary.CSV"]


@pytest.mark.parametrize("label", PATHS + TEXTS + sorted(OWN_NAMES), ids=lambda s: ascii(s[:12]))
def test_any_other_label_gets_a_harmless_name(label):
    name = folder_names([label])[label]
    assert re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9-]{0,40}-[0-9a-f]{8}", name)


def test_labels_that_a_file_system_would_confuse_are_kept_apart():
    imitation = folder_names(["a/b"])["a/b"]
    names = folder_names([imitation, "a/b", "a:b", "fast", "FAST", "Fast"])
    assert len({name.casefold() for name in names.values()}) == 6
    assert names["fast"] == "fast"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "f").write_text("old")
    with pytest.raises(OSError, match="full"), replacing(tmp_path / "f") as scratch:
        scratch.write_text("ne")
        raise OSError("full")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("f", "old")]


def test_under_sudo_only_what_we_made_goes_to_the_user(tmp_path, monkeypatch):
    given = []
    monkeypatch.setenv("SUDO_UID", "1234")
    monkeypatch.setenv("SUDO_GID", "5678")
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setattr(os, "lchown", lambda path, *user: given.append((path, user)))
    out = tmp_path / "new" / "out"
    make_folder(out)
    (out / "ours").mkdir()
    (out / "ours" / "table").touch()
    (out / "ours" / "link").symlink_to(tmp_path)
    (out / "theirs").touch()
    hand_over(out, ["ours", "absent"])
    made = [out.parent, out, out / "ours", out / "ours" / "table", out / "ours" / "link"]
    assert sorted(given) == sorted(
        (path, (1234, 5678)) for path in made if path.lstat().st_uid == 0
    )
