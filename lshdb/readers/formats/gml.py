"""GML, parsed by networkx, which is an extra."""

import re

from lshdb.extras import require_extra
from lshdb.readers.format import ONLY_NAMES, Format, InputFile
from lshdb.readers.graphs import Graph
from lshdb.readers.table import Table

_START = re.compile(r'(?:\s|#.*+|\w++\s++(?:"[^"]*"|[\d.]++))*+graph\s*\[\s*\w+\s')
_TOKENS = re.compile(
    r'"[^"]*"|#.*|(?P<graph>\bgraph\s*\[)|(?P<word>\b(?:directed|multigraph|key)\b)'
    r"|(?<![\w.])(?P<digits>\d+)(?=[eE][-+]?\d)"
)


def _lenient(match: re.Match[str]) -> str:
    """Rewrite a token that networkx would stumble over.

    It refuses repeated edges and 1e-05, forgets which way an edge was written, and takes a quote in
    a comment for the start of a string.
    """
    if match[0].startswith("#"):
        return ""
    if match["graph"]:
        return "graph [ multigraph 1 directed 1 "
    if match["word"]:
        return f"own_{match[0]}"
    return match[0] + ".0" if match["digits"] else match[0]


def _read(file: InputFile) -> list[Table]:
    networkx = require_extra("networkx", "graphs", "GML")
    text = _TOKENS.sub(_lenient, b"".join(file.text.chunks()).decode())
    with file.report.on_failure("this is not whole, valid GML", "get a fresh copy"):
        parsed = networkx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)
    graph, directed = Graph(file), parsed.graph.get("own_directed", 0)
    for node, attributes in parsed.nodes(data=True):
        graph.add_node(node, attributes)
    for *ends, attributes in parsed.edges(data=True):
        graph.add_edge(ends, attributes.get("own_directed", directed) == 1, attributes)
    return [graph.table("gml")]


GML = Format("gml", _read, lambda file: _START.match(file.head[:4096]), (".gml",), ONLY_NAMES)
