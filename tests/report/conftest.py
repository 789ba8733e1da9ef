"""Small results folders, made by the real engines. A run's is a simulation's, edited."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import vodbed
from vodbed.report.data import ReportData
from vodbed.results.load import load_results
from vodbed.results.sheet import write_sheet

SENT = ["origin_s", "origin_rate", "origin_bytes", "backbone_bytes"]
SAVINGS = ["saving", "backbone_saving"]
BASE = {
    "topology": {"shape": "star", "proxies": 3, "wan": {"delay": "20ms"}},
    "media": {"videos": 2, "duration": "20s", "bitrate": "200kbit"},
    "workload": {"rate": "20/min", "duration": "200s"},
    "schemes": [
        {"scheme": "unicast"},
        {"scheme": "mpatch", "prefix": "2s", "threshold": "8s"},
        {"scheme": "mmpatch-dynamic", "prefix": "2s", "threshold": "8s"},
    ],
}


class Stored:
    """A results folder that a test may edit."""

    def __init__(self, folder):
        self.folder = folder

    @property
    def results(self):
        return load_results(self.folder)

    @property
    def data(self):
        return ReportData(self.results)

    def copy(self, folder):
        return Stored(shutil.copytree(self.folder, folder))

    def set_manifest(self, **fields):
        path = self.folder / "manifest.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | fields))

    def set_summary(self, summary):
        write_sheet(summary, self.folder / "summary.csv")

    def set_columns(self, **columns):
        self.set_summary(self.results.summary.assign(**columns))

    def set_sent(self, backbone, origin=None):
        """Each row's bytes, as shares of the first scheme's, with savings and rates to match."""
        backbone, origin = np.array(backbone), np.array(origin or backbone)
        self.set_columns(
            backbone_bytes=1e6 * backbone,
            backbone_saving=1 - backbone,
            origin_bytes=1e6 * origin,
            saving=1 - origin,
            cost=origin,
            cost_tapered=None,
        )
        self.set_noise(0.05)

    def set_noise(self, share):
        """Half the interval of each row's rates within its repeat, as a share of them."""
        share, rates = np.array(share), self.results.summary["origin_bytes"] / 1e6
        ends = {"": 1, "_tapered": 1, "_low": 1 - share, "_high": 1 + share}
        names = ("origin_rate", "wan_rate")
        self.set_columns(**{name + end: by * rates for name in names for end, by in ends.items()})

    def spoil(self, where, cause="the capture dropped 9 packets", remedy="lower the speedup"):
        """Mark the rows that match a query, as the runner does, and make their numbers absurd."""
        results = self.results
        summary = results.summary.astype({"fault": object})
        rows = summary.query(where)
        summary.loc[rows.index, SENT] = 987654
        summary.loc[rows.index, ["fault", *SAVINGS]] = cause, None, None
        firsts = rows[rows["label"] == summary["label"][0]]
        for point, repeat in zip(firsts["point"], firsts["repeat"], strict=True):
            point_repeat = (summary["point"] == point) & (summary["repeat"] == repeat)
            summary.loc[point_repeat, SAVINGS] = None
        places = rows[["label", "point", "repeat"]].to_dict("records")
        faults = [place | {"cause": cause, "remedy": remedy} for place in places]
        self.set_summary(summary)
        self.set_manifest(faults=results.manifest["faults"] + faults)

    def become_run(self):
        """Captures that found 1% more than the simulator, at speedup 20."""
        results = self.results
        summary = results.summary
        columns = {
            "intact": summary["requests"],
            "stalls": 0,
            "stall_s": 0,
            "valid": True,
            "speedup": 20,
        }
        columns |= {"lead_s": 6.0, "links": "netem", "switch": "kernel"}
        for name in ("origin_s", "wan_s", "client_s", "origin_rate", "cost"):
            columns |= {f"expected_{name}": summary[name], name: 1.01 * summary[name]}
        self.set_columns(**columns)
        self.set_manifest(engine="run")
        kinds = {"planned": 1_000_000, "headers": 41_000, "control": 2_500, "repair": 700}
        places = ("origin", "wan", "client")
        rows = [(place, kind, size) for place in places for kind, size in kinds.items()]
        delays = {"configured_rtt_ms": [40.0, 0.0], "measured_rtt_ms": [41.5, 0.1]}
        for label, point, repeat in summary[["label", "point", "repeat"]].to_numpy():
            folder = results.path(label, point, repeat)
            pd.DataFrame(rows, columns=["place", "kind", "bytes"]).to_parquet(
                folder / "bytes.parquet"
            )
            pd.DataFrame(delays).to_parquet(folder / "delays.parquet")
        return self


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    def store(engine=vodbed.simulate, **changes):
        folder = tmp_path_factory.mktemp("report") / "results"
        engine(BASE | changes, folder, report=False, jobs=1)
        return Stored(folder)

    return store


@pytest.fixture(scope="session")
def _point(store):
    return store()


@pytest.fixture(scope="session")
def _sweep(store):
    return store(workload={"rate": ["3/min", "10/min", "30/min"], "duration": "200s"}, repeats=2)


@pytest.fixture
def point(_point, tmp_path):
    return _point.copy(tmp_path / "point")


@pytest.fixture
def sweep(_sweep, tmp_path):
    return _sweep.copy(tmp_path / "sweep")
