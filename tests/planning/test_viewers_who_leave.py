"""`auto` spends the cache on what is really watched."""

from dataclasses import replace

import pytest

from vodbed.planning.plan import make_plan as by_formulas
from vodbed.planning.steady_state import setting
from vodbed.simulation.planner import make_plan, total_cost
from vodbed.spec.load import load_study


def load(folder, text):
    (folder / "trial.yaml").write_text(text)
    return load_study(folder / "trial.yaml").points[0].experiment


def test_unicast_caches_each_video_as_far_as_it_is_watched_equally_often(tmp_path):
    """The first video is twice as popular, and viewers halve in 20 s: it gets 20 s more."""
    text = """
    media: {videos: 2, duration: 100s}
    cache: 30%
    workload: {popularity: [2, 1], viewers: {leave: 0.034657/s}}
    schemes: [{scheme: unicast, prefix: auto, grain: 1s}]
    """
    (scheme,) = make_plan(load(tmp_path, text)).schemes
    assert setting(scheme, "prefix")[0].tolist() == [40, 20]


@pytest.mark.parametrize("scheme", ["mpatch", "mmerge", "mmpatch-dynamic"])
def test_prefixes_for_viewers_who_leave_cost_less_than_those_for_whole_videos(tmp_path, scheme):
    text = f"""
    media: {{videos: 12, duration: 100s}}
    topology: {{proxies: 2}}
    cache: 20%
    workload: {{rate: 12/min, duration: 30min, viewers: {{retention: {{10%: 40%, 100%: 15%}}}}}}
    schemes: [{{scheme: {scheme}, prefix: auto}}]
    """
    written = load(tmp_path, text)
    plan = by_formulas(written)
    blind = by_formulas(replace(written, workload=replace(written.workload, interaction=None)))
    assert total_cost(plan, plan.schemes[0]) < 0.99 * total_cost(plan, blind.schemes[0])


def test_a_logs_most_requested_video_is_not_cached_if_nobody_watches_it(tmp_path):
    rows = [f"{t},1,v{t},play\n{t + 2},1,v{t},leave" for t in range(0, 50, 10)]
    rows += [f"{t},2,v{t},play" for t in (5, 55)]
    (tmp_path / "log.csv").write_text("\n".join(["time,video,viewer,action", *rows]))
    text = """
    media: {videos: 2, duration: 100s}
    topology: {proxies: 1}
    cache: 50%
    workload: {log: log.csv}
    schemes: [full-cache, {scheme: unicast, prefix: auto, grain: 1s}]
    """
    whole, prefixes = make_plan(load(tmp_path, text)).schemes
    assert setting(whole, "prefix")[0].tolist() == [0, 100]
    assert setting(prefixes, "prefix")[0].tolist() == [2, 98]
