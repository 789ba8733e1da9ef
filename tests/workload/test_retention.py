from dataclasses import replace

import numpy as np
import pytest
from helpers import builders

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Interaction, LoggedWorkload
from vodbed.planning.viewing import viewing_of
from vodbed.spec.load import load_study
from vodbed.workload.draw import draw

CURVE = ((0.0, 1.0), (0.1, 0.5), (0.4, 0.5), (1.0, 0.2))


def experiment(duration=50.0, **habits):
    written = builders.experiment(rate=20_000 / duration, duration=duration)
    return replace(written, workload=replace(written.workload, interaction=Interaction(**habits)))


def curves(tmp_path, text):
    path = tmp_path / "trial.yaml"
    path.write_text(f"workload: {{viewers: {{retention: {text}}}}}")
    habits = [point.experiment.workload.interaction for point in load_study(path).points]
    return [each and each.retention for each in habits]


def test_viewers_follow_the_curve_even_beyond_the_workloads_end():
    times = draw(experiment(retention=CURVE)).requests.groupby("viewer")["time"]
    watched = np.where(times.count() == 2, times.max() - times.min(), 100)
    shares = [(watched > seconds).mean() for seconds in (5, 10, 39, 70, 99.9)]
    assert shares == pytest.approx([0.75, 0.5, 0.5, 0.35, 0.2], abs=0.012)
    assert not ((watched > 10.001) & (watched < 39.999)).any()


@pytest.mark.parametrize("last", [0.2, 0.0])
def test_what_planning_expects_to_be_watched_is_what_is_drawn(last):
    habits = {"pause_rate": 0.01, "mean_pause": 5, "seek_rate": 0.02, "leave_rate": 0.005}
    written = experiment(1e6, retention=(*CURVE[:-1], (0.9, last), (1.0, last)), **habits)
    expected = viewing_of(written, None)
    seen = viewing_of(replace(written, workload=LoggedWorkload(None)), draw(written).requests)
    assert seen.first == pytest.approx(expected.first, abs=0.012)
    assert seen.later == pytest.approx(expected.later, abs=0.015)
    assert expected.later.max() > 0.1


def test_a_curve_is_completed_at_both_ends_and_can_be_swept(tmp_path):
    assert curves(tmp_path, "{50%: 20%, 12.5%: 50%}") == [
        ((0, 1), (0.125, 0.5), (0.5, 0.2), (1, 0.2))
    ]
    assert curves(tmp_path, "{100%: [100%, 20%]}") == [None, ((0, 1), (1, 0.2))]
    assert curves(tmp_path, "[{}, {0%: 100%, 100%: 0%}]") == [None, ((0, 1), (1, 0))]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{0%: 90%}", r"retention\.0%: every viewer is there"),
        ("{10%: 50%, 20%: 60%}", r"retention\.20%: .* write 50% or less"),
        ("{10%: 50%, 10.0%: 40%}", "given twice"),
        ("{30s: 50%}", r"retention\.30s: .*percentage"),
        ("{120%: 50%}", "100%"),
        ("20%", "pairs are expected"),
    ],
)
def test_a_curve_that_cannot_be_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        curves(tmp_path, text)
