"""Turning lines of text into edges on the executors, by the same reader that builds an index.

That reader tells a file's layout from its first rows. So a batch from the middle of a file is put
behind a copy of those rows, whose edges are then left out.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdb.errors import InputError
from lshdb.kinds.sets.variants import VARIANTS
from lshdb.readers import Edges, InputOptions, Reading, read_excerpt
from lshdb.spark.batches import Batches, coalesced, from_blobs, runs
from lshdb.spark.counters import MOST_WARNINGS, Counters
from lshdb.workspace import Spool


class Layout(NamedTuple):
    """The first lines of the first file, and how they were read."""

    kind: str
    options: InputOptions
    head: bytes
    reading: Reading
    edges: int
    keyed_by_line: bool


def edges_of_lines(
    layout: Layout, counters: Counters, lines: Batches, size: int
) -> Iterator[tuple[str, pa.RecordBatch]]:
    """Yield the edges in blocks of lines of about so many bytes, each with its place.

    The lines have the columns file, split (its first byte), lines_before (that split) and line.
    """
    skipped, warnings = 0, dict[str, None]()
    for (name, split, done), run in runs(lines, "file", "split", "lines_before"):
        for number, part in enumerate(coalesced(run, size)):
            at_top = split == number == 0
            data = from_blobs(part["line"], np.uint8)[1].tobytes()
            if edges := _own_edges(layout, name, data, at_top):
                skipped += edges.readings[0].skipped
                warnings |= dict.fromkeys(edges.readings[0].warnings[:MOST_WARNINGS])
                shift = done - (0 if at_top else layout.head.count(b"\n"))
                yield f"{name}\0{split:020}", _as_rows(layout, edges, shift)
            done += part.num_rows
    counters.report(skipped=skipped, warnings=list(warnings)[:MOST_WARNINGS])


def _as_rows(layout: Layout, edges: Edges, line_shift: int) -> pa.RecordBatch:
    names = pa.array(list(edges.names), pa.string())
    ends = [pa.DictionaryArray.from_arrays(ids, names) for ids in edges.pairs.T.astype(np.int32)]
    if layout.keyed_by_line:
        side = int(layout.options.swaps_ends(layout.options.input_format))
        ends[side] = pc.add(ends[side].dictionary_decode().cast(pa.int64()), line_shift)
    columns = ends if edges.weights is None else [*ends, edges.weights.array()]
    return pa.record_batch(columns, ["key", "member", "weight"][: len(columns)])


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
    own = reading._replace(skipped=skipped, warnings=warnings)
    weights = None if edges.weights is None else _without_first(edges.weights, layout.edges)
    return Edges(edges.names, _without_first(edges.rows, layout.edges), [own], weights)


def _without_first(rows: Spool, count: int) -> Spool:
    return Spool.of(rows.workspace, [rows[count:]], rows.dtype, rows.row_shape)
