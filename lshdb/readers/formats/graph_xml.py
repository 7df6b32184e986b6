"""GraphML and GEXF, of any version, streamed through Expat.

The graph libraries refuse files that mix directions or have a newer schema, and expand entities.
"""

import re
from collections.abc import Callable
from typing import Any
from xml.parsers import expat

from lshdb.readers.edge_sink import EdgeSink
from lshdb.readers.format import Format, InputFile
from lshdb.readers.graphs import Graph

_PROLOG = r"\s*(?:(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\])?\s*>)\s*)*+"


class _Handler:
    """Both formats have `node` and `edge` elements, with attributes in their children."""

    def __init__(self, sink: EdgeSink, edge_defaults: dict[str, str]) -> None:
        self.graph, self._report = Graph(sink), sink.report
        self._directed: list[bool] = []  # the default of each graph that is open
        self._open: list[dict[str, Any]] = []  # the nodes and the edge that are open
        self._titles: dict[tuple[str, str], str] = {}  # of attributes, by their owner and id
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": dict(edge_defaults)}
        self._owners: list[str] = []  # of the attribute that is being declared
        self._title, self._text = "", [""]

    def start(self, tag: str, given: dict[str, str]) -> None:
        tag, self._text = tag.rpartition(":")[2], []
        if tag == "graph":
            default = given.get("edgedefault") or given.get("defaultedgetype")
            self._directed.append(default == "directed")
        elif tag in ("node", "edge"):
            self._open.append({"tag": tag, "given": given, "values": dict(self._defaults[tag])})
        elif tag == "hyperedge":
            raise self._report.error("a hyperedge joins more than two nodes; write it as edges")
        elif tag in ("key", "attributes"):
            owner = given.get("for") or given.get("class") or "all"
            self._owners = [each for each in self._defaults if owner in (each, "all")]
        if tag in ("key", "attribute"):
            self._title = given.get("attr.name") or given.get("title") or given.get("id", "")
            self._titles |= {(owner, given.get("id", "")): self._title for owner in self._owners}
        elif tag in ("data", "attvalue") and self._open:
            id_ = given.get("key") or given.get("for") or given.get("id", "")
            self._title = self._titles.get((self._open[-1]["tag"], id_), id_)
            self._text = [given.get("value", "")]

    def text(self, piece: str) -> None:
        self._text.append(piece)

    def end(self, tag: str) -> None:
        tag, text = tag.rpartition(":")[2], "".join(self._text).strip()
        self._text = []
        if tag == "graph":
            self._directed.pop()
        elif tag == "default":
            for owner in self._owners:
                self._defaults[owner][self._title] = text
        elif tag in ("data", "attvalue", "NodeLabel") and self._open and text:
            self._open[-1]["values"]["label" if tag == "NodeLabel" else self._title] = text  # yEd
        elif tag in ("node", "edge"):
            _, given, values = self._open.pop().values()
            if tag == "node":
                self.graph.add_node(given.get("id"), values | given)
                return
            own = given.get("directed") or given.get("type")
            directed = own in ("true", "1", "directed") if own else any(self._directed[-1:])
            self.graph.add_edge(map(given.get, ("source", "target")), directed, values | given)


def _reader(label: str, edge_defaults: dict[str, str]) -> Callable[[InputFile, EdgeSink], None]:
    def read(file: InputFile, sink: EdgeSink) -> None:
        handler, parser = _Handler(sink, edge_defaults), expat.ParserCreate("utf-8")

        def refuse_entity(name: str, *_: object) -> None:
            raise sink.report.error(
                "the file uses XML entities of its own, which are never expanded; save it without",
                parser.CurrentLineNumber,
            )

        parser.StartElementHandler, parser.EndElementHandler = handler.start, handler.end
        parser.CharacterDataHandler = handler.text
        parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
        try:
            for chunk in file.text.chunks():
                parser.Parse(chunk)
            parser.Parse(b"", True)
        except expat.ExpatError as failure:
            cause = f"this is not whole, valid XML ({expat.ErrorString(failure.code)})"
            raise sink.report.error(f"{cause}; get a fresh copy", failure.lineno) from None
        handler.graph.finish(label)

    return read


def _has_root(name: str) -> Callable[[InputFile], object]:
    root = re.compile(rf"{_PROLOG}<(\w+:)?{name}[\s>]", re.DOTALL)
    return lambda file: root.match(file.head)


GRAPHML = Format("graphml", {"edge": _reader("graphml", {})}, _has_root("graphml"), (".graphml",))
GEXF = Format("gexf", {"edge": _reader("gexf", {"weight": "1"})}, _has_root("gexf"), (".gexf",))
