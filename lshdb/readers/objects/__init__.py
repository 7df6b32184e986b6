"""Python objects as sources. They are known by what they offer, so no library is imported."""

import os
from collections.abc import Iterable
from itertools import chain, islice
from typing import Any

from lshdb.errors import InputTypeError
from lshdb.keys import quote
from lshdb.readers.format import Format
from lshdb.readers.objects.frames import FRAME
from lshdb.readers.objects.indexes import INDEX
from lshdb.readers.objects.iterables import GRAPH, IGRAPH, MAPPING, ROWS, SERIES
from lshdb.readers.objects.matrices import ARRAY, SPARSE


def classify(source: Any) -> tuple[Format | None, Any]:
    """An object's format and the object to go on with; or None and a list of paths."""
    if isinstance(source, str | os.PathLike):
        return None, [os.fsdecode(source)]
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
    if first and isinstance(first[0], str | os.PathLike):
        return None, list(map(_as_path, chain(first, items)))
    return ROWS, chain(first, items)


def _as_path(item: object) -> str:
    if not isinstance(item, str | os.PathLike):
        raise InputTypeError(
            f"the source starts with a path but also holds {quote(item)}; give only paths, "
            "or only rows such as [(a, b)]"
        )
    return os.fsdecode(item)
