"""Small experiment files for the tests of the runner and the command line."""

import time

import yaml

# Unicast, but for the setting `n`: at STOP_AT it waits while the file GATE exists, and at 13 it
# raises. Both names are of environment variables, so that the experiment itself stays the same.
GATED_SCHEME = """
import os
import time

from vodbed.schemes import Parameter, Scheme


class Gated(Scheme):
    parameters = (Parameter("n", "count", 1, "which point this is"),)

    def setup(self):
        if self.settings["n"] == 13:
            raise ValueError("unlucky")
        if self.settings["n"] >= int(os.environ.get("STOP_AT", 1000)):
            gate = os.environ["GATE"]
            open(f"{gate}.{os.getpid()}", "w").close()
            while os.path.exists(gate):
                time.sleep(0.02)

    def on_request(self, viewer):
        self.relay(viewer, self.video.duration)
"""


def document(**changes):
    return {
        "seed": 1,
        "topology": {"shape": "star", "proxies": 2},
        "media": {"videos": 1, "duration": "100s", "bitrate": "200kbit"},
        "workload": {"rate": "6/min", "duration": "10min"},
        "schemes": [
            {"scheme": "unicast"},
            {"scheme": "mmpatch-dynamic", "prefix": "10s", "threshold": "30s"},
        ],
        **changes,
    }


def write(folder, name="experiment.yaml", **changes):
    path = folder / name
    path.write_text(yaml.safe_dump(document(**changes), sort_keys=False))
    return path


def gated_sweep(folder, values=(1, 2, 3, 4), **changes):
    (folder / "gated.py").write_text(GATED_SCHEME)
    schemes = [{"scheme": "mpatch"}, {"scheme": "gated.py", "n": list(values)}]
    return write(folder, schemes=schemes, **changes)


def held_at(gate):
    """The processes that have come to the gate."""
    return [int(path.suffix[1:]) for path in gate.parent.glob(f"{gate.name}.*")]


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found
