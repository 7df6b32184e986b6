"""What kind of source something is, and what format a file has."""

import os
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np

from lshdb.errors import InputTypeError, OptionError
from lshdb.keys import quote
from lshdb.readers.binary import NPY_MAGIC, PARQUET_MAGIC
from lshdb.readers.formats.json_lines import looks_like_json
from lshdb.readers.objects.frames import is_frame
from lshdb.readers.objects.matrices import is_sparse
from lshdb.readers.options import TEXT_OPTIONS
from lshdb.readers.streams import Stream
from lshdb.readers.text import Text

BINARY_FORMATS = ("npy", "fvecs", "parquet")
_NOTHING = object()


def classify(source: Any) -> tuple[str, Any]:
    """One of paths, rows, mapping, array, sparse, frame and graph, and the source to go on with."""
    if not isinstance(source, list | tuple):
        if isinstance(source, str | os.PathLike):
            return "paths", [os.fsdecode(source)]
        if isinstance(source, np.ndarray):
            return "array", source
        if is_sparse(source):
            return "sparse", source
        if is_frame(source):
            return "frame", source
        if hasattr(source, "is_directed") and hasattr(source, "edges"):
            return "graph", source
        # networkx's view of edges is a mapping from each pair to its attributes.
        if isinstance(source, Mapping) and not isinstance(next(iter(source), None), tuple):
            return "mapping", source
        if isinstance(source, bytes) or hasattr(source, "read") or not isinstance(source, Iterable):
            raise InputTypeError(
                f"data cannot be read from a {type(source).__name__}; give a path, pairs, a "
                "mapping, an array, a data frame or a graph"
            )
    items = iter(source)
    first = next(items, _NOTHING)
    if first is _NOTHING:
        return "rows", ()
    if isinstance(first, str | os.PathLike):
        return "paths", list(_paths(chain([first], items)))
    return "rows", chain([first], items)


def binary_format(stream: Stream) -> str | None:
    """The format of a file, unless it is text."""
    options = stream.report.options
    found = options.input_format
    if found == "auto":
        if stream.head.startswith(NPY_MAGIC):
            found = "npy"
        elif stream.head.startswith(PARQUET_MAGIC) or stream.suffix == ".parquet":
            found = "parquet"
        elif stream.suffix == ".fvecs":
            found = "fvecs"
    if found not in BINARY_FORMATS:
        return None
    options.refuse(found, *TEXT_OPTIONS)
    return found


def text_format(text: Text, suffix: str) -> str:
    options = text.report.options
    if options.input_format != "auto":
        return options.input_format
    lines = text.sample(lambda lines: any(map(str.strip, lines)))
    if lines and re.match(r"\s*%+\s*MatrixMarket", lines[0], re.I):
        return "mtx"
    first = next((line for line in lines if line.strip()[:1] not in "#%"), "")
    if options.delimiter is None and looks_like_json(first):
        return "jsonl"
    return "mtx" if suffix == ".mtx" else "table"


def wrong_kind(input_format: str, holds: str) -> OptionError:
    kinds = "vectors" if holds == "vectors" else "graph, directed or sets"
    return OptionError(f"the format {input_format} holds {holds}; use --kind {kinds}")


def exhaust(steps: Iterator[bool]) -> None:
    """Run a reader to its end."""
    deque(steps, maxlen=0)


def _paths(items: Iterable[object]) -> Iterator[str]:
    for item in items:
        if not isinstance(item, str | os.PathLike):
            raise InputTypeError(
                f"the source starts with a path but also holds {quote(item)}; give only paths, "
                "or only rows such as [(a, b)]"
            )
        yield os.fsdecode(item)
