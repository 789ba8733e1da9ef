"""Small experiments and plans made by hand, so that a test does not depend on the file reader."""

from math import inf

import numpy as np
import pandas as pd

from vodbed.domain.experiment import Demand, Emulation, Experiment, RandomWorkload, SchemeChoice
from vodbed.domain.plan import Plan, SchemePlan
from vodbed.domain.records import ProxySetup, Request
from vodbed.domain.topology import ORIGIN, Channel, Link, Topology, client_id, proxy_id
from vodbed.domain.video import Video


def star(proxies, wan=None, lan=None):
    wan, lan = wan or Channel(), lan or Channel()
    spokes = [Link("s1", proxy_id(index), wan, wan) for index in range(proxies)]
    lans = [Link(proxy_id(index), client_id(index), lan, lan) for index in range(proxies)]
    nodes = [ORIGIN, "s1", *(lan.a for lan in lans), *(lan.b for lan in lans)]
    return Topology(("s1",), (Link(ORIGIN, "s1"), *spokes), tuple(lans), {n: n for n in nodes})


def videos(count=1, duration=100.0, bitrate=200_000.0):
    return tuple(Video(index, f"video {index + 1}", duration, bitrate) for index in range(count))


def experiment(*schemes, proxies=1, catalogue=None, rate=0.1, duration=100.0, **more):
    """Each scheme is a SchemeChoice. `rate` is per proxy and second, spread evenly over videos."""
    catalogue = catalogue or videos()
    demand = Demand(rate, (1 / len(catalogue),) * len(catalogue))
    fields = {
        "name": "test",
        "seed": 1,
        "topology": star(proxies),
        "videos": catalogue,
        "workload": RandomWorkload(duration, (demand,) * proxies),
        "schemes": schemes,
        "emulation": Emulation(speedup=20.0),
    }
    return Experiment(**{**fields, **more})


def choice(scheme, label=None, **parameters):
    return SchemeChoice(label or scheme, scheme, parameters)


def plan(arrivals, *schemes, capacity=inf, **more):
    """Arrivals are times, or (time, proxy) or (time, proxy, video). No parameter may be auto."""
    rows = [(*row, 0, 0)[:3] if isinstance(row, tuple) else (row, 0, 0) for row in arrivals]
    rows.sort(key=lambda row: row[0])
    more.setdefault("proxies", max(row[1] for row in rows) + 1)
    built = experiment(*schemes, **more)
    requests = [Request(n, float(t), proxy, video, n) for n, (t, proxy, video) in enumerate(rows)]
    shape = len(built.topology.lans), len(built.videos)
    duration = max(rows[-1][0], 1.0)
    rates = np.zeros(shape)
    for request in requests:
        rates[request.proxy, request.video] += 1 / duration
    plans = tuple(
        SchemePlan(each, (ProxySetup((each.parameters,) * shape[1], capacity),) * shape[0])
        for each in schemes
    )
    return Plan(built, 1, pd.DataFrame(requests), duration, rates, plans)
