"""Turning lines of text into edges on the executors, by the same reader that builds an index.

That reader tells a file's layout from its first rows. So a batch from the middle of a file is put
behind a copy of those rows, whose edges are then left out.
"""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from lshdb.errors import InputError
from lshdb.kinds.sets.variants import VARIANTS
from lshdb.readers import Edges, InputOptions, Reading, read_excerpt
from lshdb.spark.batches import Batches, coalesced, group_bounds
from lshdb.spark.counters import Counters
from lshdb.workspace import Spool

EDGES_SCHEMA = "key string, member string"
MOST_WARNINGS = 5


class Layout(NamedTuple):
    """The first lines of the first file, and how they were read."""

    kind: str
    options: InputOptions
    head: bytes
    reading: Reading
    edges: int
    keyed_by_line: bool


def edges_of_lines(layout: Layout, counters: Counters, lines: Batches) -> Iterator[pa.RecordBatch]:
    """Yield the edges in batches of lines.

    Their columns are file, split (its first byte), lines_before (that split) and line.
    """
    skipped, warnings = 0, dict[str, None]()
    for (name, split, done), parts in groupby(_within_splits(lines), _split_of):
        for number, part in enumerate(coalesced(parts)):
            data = b"\n".join([*part["line"].to_pylist(), b""])
            at_top = split == number == 0
            if edges := _own_edges(layout, name, data, at_top):
                skipped += edges.readings[0].skipped
                warnings |= dict.fromkeys(edges.readings[0].warnings[:MOST_WARNINGS])
                names = pa.array(list(edges.names), pa.string())
                ends = [names.take(edges.pairs[:, side]) for side in (0, 1)]
                if layout.keyed_by_line:
                    side = int(layout.options.swaps_ends(layout.options.input_format))
                    shift = done - (0 if at_top else layout.head.count(b"\n"))
                    ends[side] = pc.add(ends[side].cast(pa.int64()), shift).cast(pa.string())
                yield pa.record_batch(ends, ["key", "member"])
            done += part.num_rows
    counters.report(skipped=skipped, warnings=list(warnings)[:MOST_WARNINGS])


def _within_splits(lines: Batches) -> Iterator[pa.RecordBatch]:
    for batch in lines:
        for start, stop in pairwise(group_bounds(batch, "file", "split").tolist()):
            yield batch.slice(start, stop - start)


def _split_of(part: pa.RecordBatch) -> tuple[str, int, int]:
    return part["file"][0].as_py(), part["split"][0].as_py(), part["lines_before"][0].as_py()


def _own_edges(layout: Layout, name: str, data: bytes, at_top: bool) -> Edges | None:
    try:
        whole = data if at_top else layout.head + data
        edges = read_excerpt(whole, name, VARIANTS[layout.kind], layout.options, at_top)
    except InputError:
        if layout.head.startswith(data):  # a part with the header and no rows
            return None
        raise
    [reading], sampled = edges.readings, layout.reading
    if reading.description != sampled.description:
        raise InputError(
            f"{name} reads as {reading.description}, but the first file as {sampled.description}; "
            "give all files one layout, or settle it with --delimiter and --header or --no-header"
        )
    if at_top:
        return edges
    skipped, warnings = reading.skipped - sampled.skipped, reading.warnings[len(sampled.warnings) :]
    own, rows = reading._replace(skipped=skipped, warnings=warnings), edges.rows
    return Edges(
        edges.names,
        Spool.of(rows.workspace, [rows[layout.edges :]], rows.dtype, rows.row_shape),
        [own],
    )
