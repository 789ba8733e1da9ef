"""What a live run adds to one scheme's row and to its table of viewers."""

from __future__ import annotations

from dataclasses import replace

from vodbed.domain.plan import Outcome
from vodbed.emulation import start_delay
from vodbed.emulation.expected_traffic import expect_traffic
from vodbed.emulation.jobs import Attempt
from vodbed.emulation.live_replay import replay
from vodbed.emulation.measures import SchemeContext, measure
from vodbed.emulation.sandbox_messages import NodeReports
from vodbed.simulation.engine import simulate_scheme


def measure_live(context: SchemeContext, attempt: Attempt, node_reports: NodeReports) -> Outcome:
    live, logs = attempt.timing.live, node_reports.proxy_logs
    assert live
    replayed = replay(context.plan, context.scheme, node_reports.origin_log, logs)
    expected = expect_traffic(replayed.plan, context.scheme, replayed.trace)
    sample = context.expected_traffic.sample  # the one viewer whose video was saved
    served = sample in expected.viewers and not expected.viewers[sample].blocked
    expected = replace(expected, sample=sample if served else None)
    simulated = simulate_scheme(context.plan, context.scheme, replayed.trace)
    simulated.notes = context.simulated.notes
    context = replace(context, expected_traffic=expected, simulated=simulated)
    outcome = measure(context, attempt, node_reports)
    predicted = start_delay.predict(context.plan.experiment, replayed.trace, logs, live)
    delays = start_delay.viewer_columns(node_reports.playbacks, predicted)
    outcome.tables["viewers"] = outcome.tables["viewers"].merge(delays, how="left", on="request")
    outcome.summary["timing"] = "live"
    outcome.summary |= start_delay.summary_columns(delays) | replayed.columns
    return outcome
