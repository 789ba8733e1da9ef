from dataclasses import replace

from helpers.builders import choice, plan, videos

from vodbed.domain.plan import SchemePlan
from vodbed.domain.records import ProxySetup
from vodbed.schemes.machinery.registry import load_scheme
from vodbed.simulation.audit import violations
from vodbed.simulation.engine import simulate_scheme
from vodbed.simulation.event_loop import simulate_trace

CATALOGUE = videos(2)


def prefixes(*lengths, **more):
    return tuple({"prefix": length, **more} for length in lengths)


def run(arrivals, scheme, *setups):
    entry = choice(scheme, **setups[0].settings[0])
    scheme_plan = SchemePlan(entry, setups)
    planned = plan(arrivals, entry, proxies=len(setups), catalogue=CATALOGUE)
    planned = replace(planned, schemes=(scheme_plan,))
    trace = simulate_trace(planned, scheme_plan)
    assert not list(violations(trace, load_scheme(scheme), CATALOGUE, setups))
    return simulate_scheme(planned, scheme_plan, trace)


def swap(time, **more):
    """A cache of 40 s passes from the first video to the second."""
    revision = time, prefixes(0, 40, **more)
    return ProxySetup(prefixes(40, 0, **more), CATALOGUE[0].bytes_before(40), (revision,))


def origin_streams(outcome):
    streams = outcome.tables["streams"].query("route in ('fetch', 'refill')")
    return streams[["route", "video", "start_s", "end_s", "begins_at_s"]].to_numpy().tolist()


def test_a_prefix_that_nobody_is_playing_is_replaced_at_once():
    outcome = run([(0, 0, 0), (50, 0, 1), (60, 0, 0)], "unicast", swap(50))
    assert origin_streams(outcome) == [
        ["fetch", 1, 40, 100, 40],
        ["refill", 2, 0, 40, 50],
        ["fetch", 1, 0, 100, 60],
        ["fetch", 2, 40, 100, 90],
    ]
    summary = outcome.summary
    assert (summary["preload_s"], summary["refill_s"], summary["origin_s"]) == (40, 40, 260)


def test_growth_waits_for_the_viewer_who_is_playing_the_old_prefix():
    outcome = run([(45, 0, 0), (60, 0, 1)], "unicast", swap(50))
    assert ["fetch", 2, 0, 100, 60] in origin_streams(outcome)
    assert ["refill", 2, 0, 40, 85] in origin_streams(outcome)
    assert outcome.summary["cache_peak_bytes"] == CATALOGUE[0].bytes_before(40)


def test_a_cycle_outlives_a_revision():
    outcome = run([(40, 0, 1), (55, 0, 1)], "mpatch", swap(50, threshold=30))
    assert origin_streams(outcome) == [["fetch", 2, 0, 100, 40], ["refill", 2, 0, 40, 50]]


def test_a_proxy_with_a_shorter_prefix_than_the_leaders_fetches_the_difference_once():
    setups = [ProxySetup(prefixes(length, 0, threshold=30)) for length in (40, 10, 60)]
    outcome = run([(0, 0), (5, 1), (8, 1), (9, 2)], "mmpatch-dynamic", *setups)
    assert origin_streams(outcome) == [["fetch", 1, 10, 40, 10]]
    assert outcome.summary["wan_s"] == 60 + (30 + 60) + 40
