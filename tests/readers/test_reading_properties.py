"""The vectorised path, the general path and what was written agree."""

import io
import re
import sys
import unicodedata
from unittest.mock import patch

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from lshdb.errors import Error
from lshdb.kinds.sets.reading import read_edges, stream_edges
from lshdb.kinds.vectors.reading import read_vectors
from lshdb.readers import InputOptions, streams
from lshdb.readers.delimited import tables

keys = st.one_of(
    st.integers(0, 20).map(str),
    st.integers(0, 10**10).map(str),
    st.text("07", min_size=1, max_size=3),
    st.text("ab,;|\t\r\n \"'#%={[\x1b\x85\u2028\ufeffé", min_size=1, max_size=5),
    st.sampled_from(["source", "target", "key", "x" * 70]),
)
numbers = st.integers(0, 10**7).map(str)
edge_rows = st.one_of(
    st.lists(st.tuples(names, names), min_size=1, max_size=12) for names in (keys, numbers)
)
chunk_sizes = st.sampled_from([1, 7, 32, 2**18])


def field(text, separator):
    control = any(unicodedata.category(character) == "Cc" for character in text)
    if control or text != text.strip() or re.search(f'^[#%]|["{separator}]', text):
        return '"' + text.replace('"', '""') + '"'
    return text


def from_input(content, chunk_size, read, vectorised=True):
    with (
        patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(content))),
        patch.object(streams, "CHUNK_BYTES", chunk_size),
        patch.object(tables, "find_grid", tables.find_grid if vectorised else lambda *_: None),
    ):
        return read()


def spelled(*batches):
    return [(edges.names[a], edges.names[b]) for edges in batches for a, b in edges.pairs.tolist()]


@given(
    rows=edge_rows,
    separator=st.sampled_from(",\t;|"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    further=st.sampled_from([(), ("1.5",)]),
    chunk_size=chunk_sizes,
)
def test_edges_come_back_as_written(rows, separator, line_end, encoding, further, chunk_size):
    lines = [
        separator.join(field(cell, separator) for cell in (*row, *further))
        for row in [("source", "target"), *rows]
    ]
    content = line_end.join(lines).encode(encoding)
    for read, vectorised in (
        (lambda: [read_edges("-", kind="sets")], True),
        (lambda: [read_edges("-", kind="sets")], False),
        (lambda: list(stream_edges("-", kind="sets", batch_rows=3)), True),
    ):
        assert spelled(*from_input(content, chunk_size, read, vectorised)) == rows


@given(
    rows=st.dictionaries(
        keys, st.tuples(*[st.floats(-(2.0**24), 2.0**24, width=32)] * 2), min_size=1, max_size=8
    ),
    separator=st.sampled_from(",\t"),
    style=st.sampled_from(["", ".0f", ".3f", ".8f", "g"]),
    chunk_size=chunk_sizes,
)
def test_vectors_come_back_as_written(rows, separator, style, chunk_size):
    cells = [[format(value, style) for value in vector] for vector in rows.values()]
    lines = [[field(key, separator), *row] for key, row in zip(rows, cells, strict=True)]
    content = "".join(separator.join(line) + "\n" for line in [["key", "v1", "v2"], *lines])
    for vectorised in (True, False):
        vectors = from_input(
            content.encode(), chunk_size, lambda: read_vectors("-", metric="euclidean"), vectorised
        )
        assert vectors.keys == list(rows)
        assert np.array_equal(vectors.values.array(), np.array(cells, float).astype(np.float32))


@settings(max_examples=300)
@given(
    cells=st.lists(
        st.tuples(*[st.text('01a.-"# \t,\xa0', max_size=3)] * 2), min_size=1, max_size=5
    ),
    separator=st.sampled_from(" ,\t"),
    skip=st.booleans(),
    chunk_size=chunk_sizes,
)
def test_both_paths_treat_any_text_alike(cells, separator, skip, chunk_size):
    content = "".join(separator.join(row) + "\n" for row in [("x", "1"), *cells]).encode()
    options = InputOptions(skip_bad_rows=skip)

    def edges():
        read = read_edges("-", kind="sets", options=options)
        return spelled(read), sorted(read.names), read.readings

    def vectors():
        read = read_vectors("-", metric="euclidean", options=options)
        return read.keys, read.values.array().tolist(), read.readings

    def outcome(read, vectorised):
        try:
            return from_input(content, chunk_size, read, vectorised)
        except Error as error:
            return str(error)

    for read in (edges, vectors):
        assert outcome(read, True) == outcome(read, False)
