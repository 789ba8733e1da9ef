import pytest
import yaml

from vodbed.system import builtin


def shrink(name, document):
    """Fewer videos, proxies, requests and repeats, on the axes that the scripts look at."""
    if "repeats" in document:
        document["repeats"] = 2 if name.startswith("papers/") else 1
    workload = document["workload"]
    if name.endswith("/emulated") or not name.startswith("papers/"):
        return document
    if document["media"] in ("wang", "verscheure"):
        document["media"] = {"base": document["media"], "videos": 3}
    if "wang" in name:
        document["topology"]["proxies"] = 4
        document["cache"]["grain"] = "3min"
    if name.endswith("wang/beta"):
        workload["rate"], document["cost"]["beta"] = ["50/min", "500/min"], [0.4, 1]
    if "xu" in name:
        workload["rate"], document["cache"]["size"] = "1/h", document["cache"]["size"][:-3]
    if "gain" in name:
        workload["rate"] = ["1/min"]
    if name.endswith("verscheure/window"):
        document["schemes"][0]["slot"]["sweep"] = ["1min", "1min"]
        document["schemes"][0]["window"]["sweep"] = ["10min", "40min"]
    if name.endswith("verscheure/shift"):
        workload["rate"], workload["shift"]["by"], document["cache"]["reallocate"] = (
            "1/min",
            1,
            "2h",
        )
    if name.endswith("qin/adaptive"):
        workload["rate"], workload["duration"], document["media"]["videos"] = ["0.1/min"], "10h", 2
    if name.endswith("one-slot-window") or name.endswith("qin/adaptive"):
        document["cache"] = ["20%"]
    if name.endswith("verscheure/prefix"):
        document["schemes"][0]["slot"]["sweep"] = ["1min", "20min"]
    if name.endswith("qin/rate"):
        document["schemes"][0]["window"]["sweep"] = ["20min", "40min"]
    if isinstance(workload.get("duration"), dict):
        workload["rate"], workload["duration"] = ["0.25/min", "1/min"], "10h"
    if "ishikawa" in name and isinstance(document["media"], dict):
        document["media"]["videos"], workload["rate"] = 3, "100/h"
    if name.endswith("ishikawa/arrivals"):
        workload["rate"] = ["400/h", "64/h", "24/h"]
    if name.endswith("ishikawa/cache"):
        document["cache"] = ["10%", "30%", "50%", "100%"]
    return document


@pytest.fixture(scope="session")
def small_experiments(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiments")
    for name, path in builtin.names("experiments", ".yaml").items():
        document = yaml.safe_load(path.read_text(encoding="utf-8"))
        if name.startswith("papers/") or name == "loss-and-repair":
            small = folder / f"{name}.yaml"
            small.parent.mkdir(parents=True, exist_ok=True)
            small.write_text(yaml.safe_dump(shrink(name, document), sort_keys=False))
    return folder
