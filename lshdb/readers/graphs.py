"""What graph files and graph objects share: nodes with labels, and edges between their ids."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from lshdb.errors import InputError
from lshdb.keys import quote
from lshdb.readers.edge_sink import EdgeSink

_LABELS = ("name", "label")


class Graph:
    """Gathers a graph, since its nodes may come after its edges, and then gives it to the sink."""

    def __init__(self, sink: EdgeSink) -> None:
        self._sink = sink
        self._labels: dict[Any, dict[str, Any]] = {}
        self._edges: Counter[tuple[Any, Any, bool]] = Counter()
        self._given = 0
        sink.swapped = sink.report.options.swaps_ends("a graph")

    def add_node(self, id_: object, attributes: Mapping[Any, Any]) -> None:
        lowered = {str(name).lower(): value for name, value in attributes.items()}
        self._labels[_as_name(id_)] = {name: _as_name(lowered.get(name)) for name in _LABELS}

    def add_edge(
        self, ends: Iterable[object], directed: bool, attributes: Mapping[Any, Any]
    ) -> None:
        self._given += 1
        try:
            source, target = map(_as_name, ends)
            if source is None or target is None:
                raise InputError("the edge lacks its source or its target; add it")
            if self._sink.weights.keeps_record(attributes):
                self._edges[source, target, directed] += 1
        except InputError as error:
            self._sink.report.reject(f"edge {self._given}: {error}")

    def finish(self, label: str) -> None:
        """A node's key is its name or label if every node has a distinct one, else its id."""
        sink, keys, keyed_by = self._sink, {}, "id"
        ends = {end for *both, _ in self._edges for end in both}
        for name in reversed(_LABELS):
            found = {id_: labels[name] for id_, labels in self._labels.items() if labels[name]}
            if found and len(set(found.values())) == len(self._labels.keys() | ends):
                keys, keyed_by = found, name
        sink.report.description = f"{label}, nodes keyed by {keyed_by}"
        if isolated := len(self._labels.keys() - ends):
            sink.report.description += f", {isolated:,} without edges left out"
        for (source, target, directed), count in self._edges.items():
            sink.set_direction(directed)
            try:
                for _ in range(count):
                    sink.add(keys.get(source, source), keys.get(target, target))
            except InputError as error:
                sink.report.reject(f"the edge from {quote(source)} to {quote(target)}: {error}")


def _as_name(value: object) -> str | None:
    """Formats differ in whether an id is a number or text, and even a file may."""
    if value is None or value != value:  # NaN is how igraph says "none"
        return None
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
