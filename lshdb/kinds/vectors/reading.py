"""Sources as vectors."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Matrix
from lshdb.ingest.changes import Changes
from lshdb.ingest.reader import ItemReader, Items
from lshdb.kinds.vectors.contents import VectorContents
from lshdb.kinds.vectors.hashing import VECTOR_FAMILIES
from lshdb.kinds.vectors.values import as_float32, as_vector
from lshdb.progress import Progress, silent
from lshdb.readers import NO_OPTIONS, WEIGHT_OPTIONS, InputOptions, Vectors, VectorSink, read_into
from lshdb.workspace import Workspace


class VectorReader(ItemReader):
    def first_contents(
        self, source: object
    ) -> tuple[VectorContents, Callable[[], Changes], Vectors]:
        found = read_vectors(source, self.settings.metric, self.options, self.progress)
        changes = Changes(added=len(found.keys), keys_added=len(found.keys))
        return VectorContents(found.keys, found.values), lambda: changes, found

    def items_to_match(self, source: object) -> Items:
        found = self.rows(source)
        contents = VectorContents(found.keys, found.values)
        return Items(contents, found.readings, found.origins, numbered=found.numbered)

    def rows(self, source: object) -> Vectors:
        metric, dimensions = self.settings.metric, self.settings.dimensions
        return read_vectors(source, metric, self.options, self.progress, True, dimensions)


class _Sink(VectorSink):
    def __init__(self, metric: str, dimensions: int | None, workspace: Workspace) -> None:
        super().__init__(dimensions, workspace)
        self._measure = VECTOR_FAMILIES[metric].measure

    def checked(self, value: object) -> Matrix:
        return as_vector(value, self._measure, self.dimensions)

    def all_checked(self, values: NDArray[Any]) -> Matrix | None:
        matrix = as_float32(values)
        has_no_score = self._measure.angular and not matrix.any(axis=1).all()
        return None if has_no_score or not np.isfinite(matrix).all() else matrix


def read_vectors(
    source: object,
    metric: str,
    options: InputOptions = NO_OPTIONS,
    progress: Progress = silent,
    allow_empty: bool = False,
    dimensions: int | None = None,
) -> Vectors:
    """Read every row of some files or a Python object. Rows without keys are numbered from 1."""
    options.refuse("vectors", *WEIGHT_OPTIONS)
    if not options.metric_is_stated:
        options = replace(options, default_metric=metric)
    sink = _Sink(metric, dimensions, options.workspace)
    return sink.take(read_into(source, sink, options, progress, allow_empty))
