"""Lists of pairs, in which every row counts."""

from lshdb.progress import silent
from lshdb.readers.edge_sink import Edges, EdgeSink
from lshdb.readers.options import InputOptions
from lshdb.readers.reading import read_into


class _AsListed:
    """An `EdgeKind` under which no row is mirrored or taken for a self-loop."""

    name, symmetric, members_are_keys = "pairs", True, False


class _PairSink(EdgeSink):
    def _check(self) -> None:
        """Skip the checks for a misread graph, since a misread pair has an unknown key."""


def read_pairs(source: object, options: InputOptions) -> Edges:
    """Read a table of edges as a list of pairs, in order and with any repeats."""
    sink = _PairSink(_AsListed(), options)
    return sink.take(read_into(source, sink, options, silent, allow_empty=True))
