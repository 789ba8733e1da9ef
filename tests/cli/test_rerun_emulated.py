import shutil

import pandas as pd
import pytest
from helpers import studies

from vodbed import load_results
from vodbed.cli.main import main


@pytest.mark.emulation
def test_a_run_repeats_from_a_copied_folder_and_an_empty_media_cache(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text("time,proxy,video\n0,1,1\n8,2,1\n")
    path = studies.write(
        tmp_path,
        speedup=20,
        network={"margin": "600ms"},
        media={"duration": "30s", "bitrate": "150kbit"},
        workload={"log": "log.csv"},
        schemes=[{"scheme": "mmpatch-baseline", "prefix": "5s", "threshold": "20s"}],
    )
    monkeypatch.setenv("VODBED_CACHE", str(tmp_path / "cache"))
    assert main(["run", str(path), "--out", "first", "--no-report"]) == 0
    shutil.copytree("first", "copy")
    for folder in ("first", "cache"):
        shutil.rmtree(folder)
    (tmp_path / "log.csv").unlink()

    assert main(["rerun", "copy", "--out", "second", "--no-report"]) == 0
    assert "Reproduced" in capsys.readouterr().out
    before, after = load_results("copy"), load_results("second")
    assert len(after.summary["video_sha256"][0]) == 64
    assert after.summary["video_sha256"][0] == before.summary["video_sha256"][0]
    assert {"ffmpeg", "openvswitch", "mininet", "kernel"} <= after.manifest["versions"].keys()

    assert main(["export", "second"]) == 0
    stem = tmp_path / "second" / "export" / "mmpatch-baseline" / "packets-origin"
    packets = len(pd.read_parquet(f"{stem}.parquet"))
    assert packets == len(pd.read_csv(f"{stem}.csv")) > after.summary["origin_bytes"][0] / 1316
