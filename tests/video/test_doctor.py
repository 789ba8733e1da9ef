import os
import shlex
import sys

import pytest

from vodbed.cli import doctor
from vodbed.domain.errors import RunError
from vodbed.network import requirements
from vodbed.video import tools


@pytest.fixture
def programs(tmp_path, monkeypatch):
    """A machine whose programs are those in this folder."""
    for name in [*requirements.PROGRAMS, "true"]:
        (tmp_path / name).symlink_to(requirements.find(name))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(requirements, "_SYSTEM_FOLDERS", ())
    return tmp_path


def substitute(program, script):
    program.unlink()
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)


@pytest.mark.emulation
def test_this_machine_is_ready_without_sbin_on_the_path(monkeypatch, capsys):
    monkeypatch.setenv("PATH", "/usr/bin:/bin")
    requirements.require()
    assert doctor.run() == 0
    assert "Everything" in capsys.readouterr().out


def test_missing_programs_are_named_with_their_packages(programs):
    for name in ("mnexec", "ovs-vsctl", "ovs-ofctl"):
        (programs / name).unlink()
    expected = r"mnexec, ovs-vsctl, ovs-ofctl.*apt-get install mininet openvswitch-switch"
    with pytest.raises(RunError, match=expected):
        requirements.require()


def test_without_user_namespaces_the_very_command_is_given_with_sudo(programs, monkeypatch):
    substitute(programs / "unshare", "exit 1")
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(sys, "orig_argv", ["python", "/env/bin/vodbed", "run", "my file.yaml"])
    (lack,) = requirements.missing()
    python = shlex.quote(sys.executable)
    assert lack.remedy == f"run: sudo {python} /env/bin/vodbed run 'my file.yaml'"


def test_a_closed_tun_device_is_named(programs, monkeypatch):
    substitute(programs / "unshare", "exit 0")
    monkeypatch.setattr(requirements, "TUN", programs / "tun")
    with pytest.raises(RunError, match=r"cannot open .*tun"):
        requirements.require()


def test_doctor_notices_an_ffmpeg_without_x264(programs, capsys):
    substitute(programs / "ffmpeg", "echo ' V....D mpeg4 '")
    assert doctor.run() == 1
    assert "no H.264 encoder" in capsys.readouterr().out


def test_a_file_that_hides_ffmpeg_python_is_named_and_not_run(tmp_path, monkeypatch):
    (tmp_path / "ffmpeg.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(RunError, match=r"your file \./ffmpeg\.py is hiding"):
        tools.ffmpeg_python()


def test_other_systems_are_sent_to_the_virtual_machine(monkeypatch, capsys):
    monkeypatch.setattr(sys, "platform", "darwin")
    assert doctor.run() == 1
    assert "vagrant up" in capsys.readouterr().out
