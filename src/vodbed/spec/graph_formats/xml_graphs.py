"""Reads graphs in XML: GraphML, GEXF and SNDlib's networks, which differ only in their tags."""

import re
from xml.parsers import expat

from vodbed.domain.errors import InputError
from vodbed.spec.graph_formats.elements import Element, GraphFile
from vodbed.spec.node import MAX_DEPTH, shorten

_SNDLIB_AXES = {"geographical": {"x": "longitude", "y": "latitude"}}
_GEXF_OWNERS = ("attributes", "node", "edge")


def read_xml(text: str, graph: GraphFile) -> None:
    _Reader(graph).read(text)


class _Reader:
    def __init__(self, graph: GraphFile) -> None:
        self._graph = graph
        self._parser = expat.ParserCreate()
        self._open: list[tuple[str, dict[str, str]]] = []
        self._names: dict[str, str] = {}  # of attributes, by the id of their key
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "all": {}}
        self._axes: dict[str, str] = {}
        self._element = Element(0)
        self._text: list[str] = []

    def read(self, text: str) -> None:
        parser = self._parser
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = self._refuse_entity
        # XML allows no blank lines before the declaration. Moving them keeps the line numbers.
        if start := re.match(r"(\s+)(<\?xml[^>]*>)", text):
            text = start[2] + start[1] + text[start.end() :]
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            raise self._error(
                f"not valid XML ({expat.ErrorString(error.code)}): "
                "is the file complete, and each & written &amp;?"
            ) from None

    def _error(self, message: str) -> InputError:
        return self._graph.error(self._parser.CurrentLineNumber, message)

    def _refuse_entity(self, *_declaration: object) -> None:
        raise self._error("XML entities are not read: remove the DOCTYPE and write their text out")

    def _start(self, tag: str, written: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2].lower()
        attributes = {name.lower(): value.strip() for name, value in written.items()}
        if len(self._open) > MAX_DEPTH:
            raise self._error(f"nested more than {MAX_DEPTH} levels deep: is this GraphML?")
        if not self._open and tag not in ("graphml", "gexf", "graph", "network"):
            raise self._error(
                f"this is XML of another kind (it starts with <{shorten(tag)}>): "
                "name a GraphML, GEXF or SNDlib network"
            )
        if tag == "link" and self._open[-1][0] == "links":
            tag = "edge"
        if tag == "hyperedge" or (tag == "graph" and self._graph.nodes):
            raise self._error("only one flat graph of nodes and edges is read: remove this part")
        self._open.append((tag, attributes))
        self._text.clear()
        if tag == "key":
            self._names[attributes.get("id", "")] = attributes.get("attr.name", "").lower()
        elif tag == "attribute":
            self._names[self._gexf_key(attributes.get("id", ""))] = attributes.get("title", "")
        elif tag in ("attvalue", "att"):
            name = self._names.get(self._gexf_key(attributes.get("for", "")))
            self._set((name or attributes.get("name", "")).lower(), attributes.get("value", ""))
        elif tag == "graph":
            default = attributes.get("edgedefault") or attributes.get("defaultedgetype")
            self._graph.directed = default == "directed"
        elif tag == "networkstructure":
            self._graph.directed = True  # some instances list each link both ways
        elif tag == "nodes":
            self._axes = _SNDLIB_AXES.get(attributes.get("coordinatestype", ""), {})
        elif tag in ("node", "edge"):
            defaults = self._defaults["all"] | self._defaults[tag]
            self._element = Element(self._parser.CurrentLineNumber, defaults | attributes)
            (self._graph.add_node if tag == "node" else self._graph.add_edge)(self._element)

    def _gexf_key(self, key: str) -> str:
        """GEXF may number the attributes of nodes and of edges alike."""
        kinds = [each.get("class", tag) for tag, each in self._open if tag in _GEXF_OWNERS]
        return f"{kinds[-1:]} {key}"

    def _set(self, name: str, text: str) -> None:
        if name not in ("id", "source", "target"):  # the Zoo has data of these names too
            self._element.attributes[name] = text

    def _end(self, _tag: str) -> None:
        tag, attributes = self._open.pop()
        parent, parents = self._open[-1] if self._open else ("", {})
        text = "".join(self._text).strip()
        self._text.clear()
        if tag == "data" and parent in ("node", "edge"):
            key = attributes.get("key", "")
            self._set(self._names.get(key) or key.lower(), text)
        elif tag in ("source", "target") and parent == "edge":
            self._element.attributes[tag] = text
        elif tag == "capacity" and parent == "preinstalledmodule":
            self._set(tag, text)
        elif tag in ("x", "y") and parent == "coordinates":
            self._set(self._axes.get(tag, tag), text)
        elif tag == "default" and parent == "key":
            defaults = self._defaults.get(parents.get("for", "all"), {})
            defaults[self._names[parents.get("id", "")]] = text
