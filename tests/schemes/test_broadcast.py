from dataclasses import replace

import pandas as pd
import pytest
from helpers.builders import choice, plan, videos

from vodbed.domain.records import Request
from vodbed.simulation.engine import simulate_scheme


def summary(scheme, *rows):
    """Rows are (time, viewer, action, position), for a video of 70 s and a workload of 80 s."""
    empty = plan([80], scheme, catalogue=videos(duration=70.0))
    requests = [Request(n, float(time), 0, 0, *rest) for n, (time, *rest) in enumerate(rows)]
    planned = replace(empty, requests=pd.DataFrame(requests))
    return simulate_scheme(planned, planned.schemes[0]).summary


FAST = choice("fast-broadcast", channels=3, prefix=0.0)  # segments of 10, 20 and 40 s


def test_viewers_share_the_passes_that_suit_them():
    """They start at 10 and 20 s, and both take the passes that begin at 20 and 40 s."""
    row = summary(FAST, (3, 0), (12, 1))
    assert (row["origin_s"], row["wan_s"], row["client_s"]) == (3 * 80, 80, 80)
    assert (row["startup_max_s"], row["client_streams"]) == (8, 2)


def test_the_channels_go_on_when_a_viewer_leaves_but_its_proxy_leaves_them():
    row = summary(FAST, (3, 0), (25, 0, "leave"))
    assert (row["origin_s"], row["wan_s"], row["client_s"]) == (3 * 80, 15, 15)


def test_a_viewer_who_seeks_is_sent_the_rest_by_unicast():
    row = summary(FAST, (3, 0), (25, 0, "seek", 60.0))
    assert (row["origin_s"], row["wan_s"]) == (3 * 80 + 10, 15 + 10)


@pytest.mark.parametrize(("prefix", "wait"), [(7.0, 2), (8.75, 0), (70.0, 0)])
def test_a_prefix_shortens_the_wait(prefix, wait):
    row = summary(choice("fast-broadcast", channels=3, prefix=prefix), (0.000001, 0))
    assert row["startup_max_s"] == pytest.approx(wait, abs=1e-5)
    assert row["wan_s"] == 70 - prefix
