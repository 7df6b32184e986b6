"""A graph as JSON lists of nodes and links, as networkx, D3, Graphology and Cytoscape write it."""

from typing import Any

from lshdb.readers.graphs import Graph
from lshdb.readers.table import Input, Table


def is_node_link(document: Any) -> bool:
    graph = _graph_in(document)
    return isinstance(graph.get("nodes"), list) and isinstance(_links(graph), list)


def node_link_table(document: Any, given: Input) -> Table:
    if not is_node_link(document):
        raise given.report.error(
            'the JSON has no lists "nodes" and "links" or "edges"; leave out --input-format'
        )
    document = _graph_in(document)
    nodes = [
        _with_data(node) if isinstance(node, dict) else {"id": node} for node in document["nodes"]
    ]
    ids = list(map(_id_of, nodes))
    links = list(map(_as_link, _links(document)))
    ends = [
        (link.get("source", link.get("from")), link.get("target", link.get("to"))) for link in links
    ]
    # A simulation in D3 replaces each end by the node itself.
    ends = [(_id_of(source), _id_of(target)) for source, target in ends]
    graph, by_place = Graph(given), _are_places([end for both in ends for end in both], ids)
    for place, (node, id_) in enumerate(zip(nodes, ids, strict=True)):
        graph.add_node(*((place, {"label": id_} | node) if by_place else (id_, node)))
    type_ = _object(document.get("options")).get("type")
    directed = document.get("directed", type_ in ("directed", "mixed"))
    for link, both in zip(links, ends, strict=True):
        graph.add_edge(
            both, bool(link.get("directed", directed and not link.get("undirected"))), link
        )
    return graph.table("node-link")


def _graph_in(document: Any) -> dict[str, Any]:
    """Return the object that has the lists. Cytoscape keeps them under "elements"."""
    return _object(_object(document).get("elements")) | _object(document)


def _with_data(element: dict[str, Any]) -> dict[str, Any]:
    return _object(element.get("data")) | element


def _links(document: dict[str, Any]) -> Any:
    return document.get("links", document.get("edges"))


def _id_of(node: Any) -> Any:
    return node.get("id", node.get("key", node.get("name"))) if isinstance(node, dict) else node


def _object(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _as_link(link: object) -> dict[str, Any]:
    if isinstance(link, list):
        return dict(zip(("source", "target", "weight"), link, strict=False))
    return _object(_object(link).get("attributes")) | _with_data(_object(link))


def _are_places(ends: list[Any], ids: list[Any]) -> bool:
    """Say whether the links count the nodes from 0, as D3's may, in place of naming them."""
    if not all(type(end) is int for end in ends) or set(map(str, ends)) <= set(map(str, ids)):
        return False
    are_numbers = [str(id_).lstrip("-").isdecimal() for id_ in ids]
    in_range = all(0 <= end < len(ids) for end in ends)
    return not any(are_numbers) or (in_range and not all(type(id_) is int for id_ in ids))
