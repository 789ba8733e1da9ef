"""Reads a Python file that defines a Mininet `Topo`, by running it in a process of its own."""

import re

from vodbed.spec.graph_formats.elements import MAX_LINKS, MAX_ROUTERS, Element, GraphFile
from vodbed.system.ask import ask

MAX_SECONDS = 30
_ENDS = ("params1", "params2")
_OPTIONS = {"bw": "bandwidth", "max_queue_size": "queue"}
_OPTIONS |= {name: name for name in ("delay", "jitter", "loss")}


def read_mininet_topo(text: str, graph: GraphFile, choice: str | None) -> None:
    """`choice` is what `mn --topo` would be given."""
    if not re.search(r"\bmininet\b|\btopos\s*=", text):
        raise graph.error(
            0, "this Python file does not use Mininet: name one that defines a `Topo`"
        )
    question = {"path": str(graph.path), "choice": choice, "most": MAX_ROUTERS + 2 * MAX_LINKS}
    answer = ask(f"{__package__}.mininet_runner", question, graph.path, MAX_SECONDS)
    # Mininet hands a delay to tc as it is, and tc takes a bare number as microseconds.
    graph.units = {"bandwidth": "Mbit", "loss": "%", "delay": "us", "jitter": "us"}
    for name, is_switch in answer["nodes"].items():
        graph.add_node(Element(0, {"id": name}))
        if not is_switch:
            graph.hosts.append(name)
    for source, target, options in answer["links"]:
        settings = {_OPTIONS[key]: value for key, value in options.items() if key in _OPTIONS}
        graph.add_edge(Element(0, {"source": source, "target": target, "delay": "0"} | settings))
        if re.fullmatch(r"[0-9.]*[1-9][0-9.]*", settings.get("delay", "")):
            graph.notes.append("took delays without a unit as microseconds, as Mininet does")
        if any(f"'{key}'" in options.get(end, "") for key in _OPTIONS for end in _ENDS):
            graph.notes.append("link settings under `params1` and `params2` are not used")
