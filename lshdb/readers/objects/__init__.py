"""Python objects as sources. They are known by what they offer, so no library is imported."""

import io
import os
from collections.abc import Iterable
from itertools import chain, islice
from typing import Any

import numpy as np

from lshdb.errors import InputTypeError
from lshdb.keys import quote
from lshdb.readers.format import Format
from lshdb.readers.objects.frames import FRAME
from lshdb.readers.objects.indexes import INDEX
from lshdb.readers.objects.iterables import GRAPH, IGRAPH, MAPPING, ROWS, SERIES
from lshdb.readers.objects.matrices import ARRAY, SPARSE
from lshdb.settings import Paths


def classify(source: Any, takes_strings: bool = False) -> tuple[Format | None, Any]:
    """An object's format and the object to go on with; or None and a list of paths."""
    if isinstance(source, str | os.PathLike):
        return None, [os.fsdecode(source)]
    if takes_strings and hasattr(source, "iloc") and source.ndim == 1:
        return SERIES, source
    if takes_strings and isinstance(source, io.TextIOBase):
        return ROWS, (line.rstrip("\r\n") for line in source)
    if takes_strings and isinstance(source, np.ndarray):
        source = source.tolist()
    if type(source) not in (list, tuple):
        for each in (ARRAY, SPARSE, FRAME, SERIES, GRAPH, IGRAPH, INDEX, MAPPING):
            if each.recognizes(source):
                return each, source
        if isinstance(source, bytes) or hasattr(source, "read") or not isinstance(source, Iterable):
            raise InputTypeError(
                f"data cannot be read from a {type(source).__name__}; give a path, pairs, a "
                "mapping, an array, a data frame or a graph"
            )
    items = iter(source)
    first = list(islice(items, 1))
    if first and isinstance(
        first[0], os.PathLike if takes_strings and not _are_paths(source) else (str, os.PathLike)
    ):
        return None, list(map(_as_path, chain(first, items)))
    return ROWS, chain(first, items)


def _are_paths(source: object) -> bool:
    """Where strings may be texts, they are paths only if each names a file or a folder."""
    return isinstance(source, Paths) or (
        isinstance(source, list | tuple)
        and all(isinstance(item, str | os.PathLike) and os.path.exists(item) for item in source)
    )


def _as_path(item: object) -> str:
    if not isinstance(item, str | os.PathLike):
        raise InputTypeError(
            f"the source starts with a path but also holds {quote(item)}; give only paths, "
            "or only rows such as [(a, b)]"
        )
    return os.fsdecode(item)
