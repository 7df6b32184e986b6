"""The contents of an index of vectors."""

from collections.abc import Callable, Iterator, Sequence
from itertools import starmap
from typing import Any, Self

import numpy as np

from lshdb.arrays import Column, Matrix, NameColumn
from lshdb.ingest.sampling import ScoreSample
from lshdb.kinds.vectors import sketch_tables
from lshdb.kinds.vectors.hashing import measure_of
from lshdb.kinds.vectors.measures import VectorMeasure
from lshdb.kinds.vectors.routes import BucketWork, read_bucket_work
from lshdb.kinds.vectors.sketching import sketch_matrix
from lshdb.kinds.vectors.tables import VECTORS
from lshdb.measures import Measure
from lshdb.progress import Progress
from lshdb.settings import Settings
from lshdb.store import properties
from lshdb.store.contents import Contents, Item
from lshdb.store.failures import DamageError
from lshdb.store.header import Counts
from lshdb.store.names import KEYS
from lshdb.store.session import Session
from lshdb.workspace import Spool, Workspace


class VectorContents(Contents):
    def __init__(self, keys: Sequence[str], vectors: Spool) -> None:
        self.keys, self.vectors, self.workspace = keys, vectors, vectors.workspace
        self.dimensions = vectors.row_shape[0] or None
        self._samples: dict[Measure, ScoreSample] = {}

    @classmethod
    def empty(cls, settings: Settings) -> Self:
        return cls([], Spool(Workspace(), np.float32, (0,)))

    @classmethod
    def load(cls, session: Session) -> Self:
        key_ids, keys = KEYS.load(session.connection)
        dimensions = session.settings.dimensions or 0
        pages = VECTORS.rows_of(session.connection, key_ids, dimensions)
        checked = (scorable(session, page) for page in pages)
        loaded = cls(keys, Spool.of(session.workspace, checked, np.float32, (dimensions,)))
        loaded.key_ids = key_ids
        return loaded

    @staticmethod
    def read_item(session: Session, key_id: int) -> Matrix:
        dimensions = session.settings.dimensions or 0
        return np.array(VECTORS.read(session.connection, [key_id], dimensions)[0])

    @staticmethod
    def facts(session: Session, counts: Counts) -> dict[str, Any]:
        return {"dimensions": session.settings.dimensions, "dtype": "float32"}

    def score_sample(self, measure: VectorMeasure) -> ScoreSample:
        """Return how some of the vectors score against the rest. It is computed only once."""
        from lshdb.kinds.vectors.sampling import sample_vectors

        if measure not in self._samples:
            self._samples[measure] = sample_vectors(self.vectors, measure)
        return self._samples[measure]

    def write(self, session: Session, progress: Progress) -> Iterator[int]:
        VECTORS.clear(session.connection)
        for start, stop in self.ranges(len(self.keys) + 1):
            VECTORS.append(session.connection, start, self.vectors[start:stop])
            yield stop
        sketch_matrix(session, self.vectors, progress)
        self.write_bucket_work(session)

    def write_bucket_work(self, session: Session) -> None:
        """Store how much work the buckets take on this data, by which searches choose a route."""
        properties.write(session.connection, bucket_work=self.bucket_work(session.settings))

    def bucket_work(self, settings: Settings) -> BucketWork | None:
        """Estimate the work of the buckets under some settings, unless the keys are too few."""
        from lshdb.ingest.parameters import FEW_KEYS
        from lshdb.kinds.vectors.tuning import bucket_work

        if len(self.keys) < FEW_KEYS:
            return None
        return bucket_work(settings, len(self.keys), self.score_sample(measure_of(settings)))

    def table_checks(self, session: Session) -> dict[str, Callable[[], bool]]:
        def sketches_agree() -> bool:
            connection = session.connection
            if not (centre := sketch_tables.read_centre(session)):
                return session.format_version < 2 or not sketch_tables.digests(connection)
            pages = starmap(slice, self.ranges(4096))
            return sketch_tables.count(connection, centre.sketcher.words) == len(self.keys) and all(
                sketch_tables.agree(
                    connection, centre.sketcher, self.key_ids[page], self.vectors[page]
                )
                for page in pages
            )

        def properties_are_sound() -> bool:
            properties.provenance(session)
            read_bucket_work(session)  # which raises if it is malformed
            return True

        return {"properties": properties_are_sound, "sketches": sketches_agree}

    def items(self, start: int, stop: int) -> list[Item]:
        return list(self.vectors[start:stop])

    def to_hash(self, start: int, stop: int) -> Matrix:
        return self.vectors[start:stop]

    @property
    def item_bytes(self) -> int:
        return 4 * len(self.keys) * (self.dimensions or 0)

    def ranges(self, most: int) -> Iterator[tuple[int, int]]:
        return super().ranges(min(most, max(1, self.workspace.step // (self.dimensions or 1))))

    def rows(self, values: int) -> Iterator[tuple[Column, Column]]:
        for start, stop in self.ranges(max(1, values // (self.dimensions or 1))):
            yield NameColumn(self.keys, np.arange(start, stop)), self.vectors[start:stop]


def scorable(session: Session, vectors: Matrix) -> Matrix:
    """Return stored vectors. Raise `DamageError` if one has no score under the index's measure."""
    if measure_of(session.settings).angular and not vectors.any(axis=-1).all():
        raise DamageError("a vector is zero")
    return vectors
