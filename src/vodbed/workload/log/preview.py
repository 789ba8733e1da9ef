"""What `vodbed check` shows of a log, so that users can see that it was understood."""

from collections.abc import Iterator

import numpy as np

from vodbed.domain.experiment import Experiment, LoggedWorkload
from vodbed.workload.log.columns import DETAILS, quoted
from vodbed.workload.log.read import read_with_rows

_FIRST_REQUESTS = 5


def preview(workload: LoggedWorkload, experiment: Experiment) -> Iterator[str]:
    topology = experiment.topology
    drawn, rows = read_with_rows(workload, topology, experiment.videos)
    yield f"{workload.log.name} is read as {rows.fields.layout}"
    for role, column in rows.fields.columns.items():
        if role in rows.columns and (role not in DETAILS or role == "status"):
            yield f"  {role:<8} from {column.source}, such as {quoted(column.cells.iloc[0])}"
    requests = drawn.requests
    plays = requests[requests["action"] == "play"]
    counts = {"plays": len(plays)}
    if others := len(requests) - len(plays):
        counts["leaves and other actions"] = others
    counts |= {"proxies": plays["proxy"].nunique(), "videos": plays["video"].nunique()}
    yield "  " + ", ".join(f"{what}: {count:,}" for what, count in counts.items())
    first, last = (_seconds(requests["time"].iloc[at]) for at in (0, -1))
    yield f"  span: {first} to {last}. The first requests:"
    for _, each in requests.head(_FIRST_REQUESTS).iterrows():
        proxy, video = topology.proxies[each["proxy"]], experiment.videos[each["video"]]
        yield (
            f"  {_seconds(each['time']):>12}  {each['action']} {video.name} "
            f"at {topology.names[proxy]}"
        )


def _seconds(time: float) -> str:
    return f"{np.format_float_positional(time, 3, trim='-')} s"
