import pandas as pd
import pytest

from vodbed.cli.papers import analysis


def test_each_round_trip_of_prefix_buys_one_more_try_at_a_repair():
    stall_chance = analysis("live_timing").stall_chance
    run = pd.Series({"round_trip": 0.6, "loss": 1.0, "packet_s": 0.01, "length_s": 10.0})
    too_short, none, one, two = stall_chance(run, [0.3, 0.5, 1.2, 2.0])
    assert too_short == 1
    assert stall_chance(run, 0.005) == pytest.approx(0.99**20, abs=0.001)
    assert none == pytest.approx(1 - 0.99**950)
    assert one == pytest.approx(1 - (1 - 0.01 * 0.0199) ** 880)
    assert two == pytest.approx(800 * 0.01 * 0.0199**2, rel=0.01)
