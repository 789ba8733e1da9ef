import re
import shlex
import subprocess
from math import inf
from pathlib import Path
from random import Random
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import runs

from vodbed.domain.plan import Fault, Outcome
from vodbed.domain.video import Video
from vodbed.emulation import picture_quality
from vodbed.emulation.picture_quality import FEWEST_SCORED, MOST_SCORED, Viewing, draw_sample
from vodbed.results.means import means
from vodbed.video import quality
from vodbed.video.library import prepare
from vodbed.video.recipe import make_recipe

VIDEO = Video(0, "a", 6, 100_000)
MANUAL = Path(__file__).resolve().parents[2] / "docs" / "quality.md"


def by_the_manual(folder, start_frame):
    command = re.search(r"```sh\n(ffmpeg.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)[1]
    words = shlex.split(command.replace("start_frame=0", f"start_frame={start_frame}"))
    log = subprocess.run(words, cwd=folder, input="", capture_output=True, text=True).stderr
    return [float(re.search(rf"{word}:(\S+)", log)[1]) for word in ("All", "average")]


def scored(folder, *viewers, faults=()):
    """Each viewer is a start and an end in seconds, and the spans of seconds that it missed."""
    rows = [(n, 1, start, end, False) for n, (start, end, _) in enumerate(viewers, 1)]
    table = pd.DataFrame(rows, columns=["request", "video", "start_s", "end_s", "blocked"])
    playbacks = [
        SimpleNamespace(request=n, missing=[tuple(map(VIDEO.ts_packet_at, span)) for span in spans])
        for n, (_, _, spans) in enumerate(viewers)
    ]
    plan = SimpleNamespace(experiment=SimpleNamespace(seed=1, videos=[VIDEO]), repeat=1)
    outcome = Outcome("a", {}, {"viewers": table}, list(faults))
    picture_quality.add_picture_quality(outcome, plan, playbacks, prepare([VIDEO]), folder)
    return outcome


@pytest.mark.emulation
def test_ffmpeg_gives_the_saved_viewer_of_a_lossy_run_our_scores(tmp_path):
    results = runs.run(
        tmp_path,
        [(0, 1, 1)],
        topology={"proxies": 1, "wan": {"delay": "5ms", "loss": "10%"}},
        network={"repair": False},
        schemes=["unicast", "full-cache"],
    )
    lossy, cached = runs.rows(results).values()
    folder = results.path("unicast")
    assert 0.3 < lossy["ssim"] < 0.999
    assert by_the_manual(folder, 0) == pytest.approx([lossy["ssim"], lossy["psnr_db"]], abs=1e-6)

    # The client itself wrote viewer.ts, with zeros for what never came.
    got, saved = (
        np.fromfile(folder / name, np.uint8).reshape(-1, 188)
        for name in ("viewer.ts", "damaged.ts")
    )
    assert saved[3:].tobytes() == got[3:][got[3:].any(axis=1)].tobytes()

    assert [cached[name] for name in ("ssim", "psnr_db", "mse", "scored")] == [1, inf, 0, 0]
    assert "Infinity" not in (results.path("full-cache") / "outcome.json").read_text()


def test_the_summary_weighs_each_second_watched_alike(tmp_path):
    outcome = scored(tmp_path, (0, 6, []), (2.5, 5.5, [(3, 3.5)]), (1, 1, []))
    intact, damaged, empty = outcome.tables["viewers"].to_dict("records")
    assert (intact["ssim"], intact["psnr_db"]) == (1, inf)
    assert np.isnan(empty["ssim"])
    saved = outcome.tables["damaged_viewer"].iloc[0]
    assert saved["request"] == 2
    assert saved["start_frame"] > 0
    assert 2.5 < saved["frame_s"] < 4
    ours = [damaged["ssim"], damaged["psnr_db"]]
    assert by_the_manual(tmp_path, int(saved["start_frame"])) == pytest.approx(ours, abs=1e-6)
    assert outcome.summary["mse"] == pytest.approx(damaged["mse"] * 3 / 9, rel=0.05)
    assert 1 - outcome.summary["ssim"] == pytest.approx((1 - damaged["ssim"]) * 3 / 9, rel=0.05)


def test_intact_viewers_and_invalid_rows_are_not_decoded(tmp_path, monkeypatch):
    monkeypatch.delattr(quality, "score")
    assert scored(tmp_path, (0, 6, []), (1, 2, [])).summary["ssim"] == 1
    assert scored(tmp_path, (0, 6, [(1, 2)]), faults=[Fault("", "")]).summary["ssim"] is None
    assert not list(tmp_path.iterdir())


def test_a_sample_is_stated_and_stands_for_the_viewers_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(picture_quality, "MOST_SCORED", 2)
    viewers = [(0, 6, [(2.2, 3.9 + n / 50)]) for n in range(4)]
    outcome = scored(tmp_path, *viewers, *[(0, 6, [])] * 4)
    errors = outcome.tables["viewers"]["mse"][:4]
    assert errors.count() == outcome.summary["scored"] == 2
    assert outcome.summary["mse"] == pytest.approx(errors.mean() / 2, rel=0.1)
    assert re.search("4 viewers .* sample of 2", outcome.notes[0])


def population(frames):
    random, recipe = Random(1), make_recipe(VIDEO)
    damage = [min(int(random.paretovariate(0.8)), frames) for _ in range(100)]
    return {n: Viewing(Path(), recipe, range(frames), ((n, n),), d) for n, d in enumerate(damage)}


def test_the_sample_is_seeded_and_unbiased():
    damaged = population(600)
    harm = {n: each.damaged_frames**1.3 * (1 + n % 3) for n, each in damaged.items()}
    samples = [draw_sample(damaged, Random(seed)) for seed in range(1000)]
    totals = np.array([sum(weight * harm[n] for n, weight in each.items()) for each in samples])
    error = totals.std() / np.sqrt(len(totals))
    assert abs(totals.mean() - sum(harm.values())) < 3 * error < 0.01 * totals.mean()
    assert samples[0] == draw_sample(damaged, Random(0)) != samples[1]
    assert set().union(*samples) == set(damaged)
    assert max(map(len, samples)) <= MOST_SCORED
    assert len(draw_sample(population(10**6), Random(0))) <= FEWEST_SCORED


@pytest.mark.filterwarnings("error")
def test_over_repeats_the_error_is_averaged_and_not_the_decibels():
    rows = [("a", 1, 0.0, inf), ("a", 2, 130.05, 26.99), ("b", 1, 0.0, inf), ("b", 2, 0.0, inf)]
    summary = pd.DataFrame(rows, columns=["label", "repeat", "mse", "psnr_db"])
    a, b = means(summary.assign(point=1, fault=None), []).to_dict("records")
    assert a["psnr_db_low"] < a["psnr_db"] == pytest.approx(30)
    assert a["psnr_db_high"] == b["psnr_db"] == inf
