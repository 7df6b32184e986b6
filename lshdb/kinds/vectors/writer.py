"""Changes to an index of vectors."""

import numpy as np

from lshdb.arrays import Ints
from lshdb.errors import InputError
from lshdb.ingest.changes import Changes
from lshdb.ingest.items import ItemWriter, numbered_on
from lshdb.kinds.vectors import sketch_tables, sketching
from lshdb.kinds.vectors.contents import VectorContents
from lshdb.kinds.vectors.tables import VECTORS
from lshdb.readers import Vectors
from lshdb.store.session import Session
from lshdb.workspace import Spool


class VectorWriter(ItemWriter):
    def store(self, session: Session, rows: Vectors) -> Changes:
        if not rows.keys:
            self.settle(session)
            return Changes()
        settings, (dimensions,) = session.settings, rows.values.row_shape
        if settings.dimensions is None:
            session.set_family(type(session.family)(settings._replace(dimensions=dimensions)))
        elif dimensions != settings.dimensions:
            raise InputError(
                f"these vectors have {dimensions} dimensions and the index has "
                f"{settings.dimensions}; put them in an index of their own"
            )
        keys = numbered_on(session, rows.keys) if rows.numbered else rows.keys
        return self.put_items(session, VectorContents(keys, rows.values))

    def write_items(
        self, session: Session, ids: Ints, items: VectorContents, start: int, stop: int
    ) -> None:
        vectors = items.vectors[start:stop]
        VECTORS.write(session.connection, ids.tolist(), vectors)
        sketching.update_sketches(session, ids, vectors)

    def delete_items(self, session: Session, ids: Ints) -> None:
        VECTORS.delete(session.connection, ids.tolist())
        sketching.update_sketches(session, ids, None)

    def combined(self, session: Session, items: VectorContents) -> VectorContents:
        old = VectorContents.load(session)
        row_of = {key: row for row, key in enumerate(items.keys)}
        vectors = Spool(session.workspace, np.float32, items.vectors.row_shape)
        for start, stop in old.ranges(len(old.keys) + 1):
            some = old.vectors[start:stop]
            for place, key in enumerate(old.keys[start:stop]):
                if (row := row_of.pop(key, None)) is not None:
                    some[place] = items.vectors[row : row + 1]
            vectors.append(some)
        for start, stop in items.ranges(len(items.keys)):
            is_new = [key in row_of for key in items.keys[start:stop]]
            vectors.append(items.vectors[start:stop][is_new])
        return VectorContents([*old.keys, *row_of], vectors)

    def forget_deleted(self, session: Session) -> None:
        """Drop the sketches' centre, which in a small index may be a deleted vector itself."""
        sketch_tables.clear(session.connection)

    def settle(self, session: Session) -> None:
        if not sketching.settle(session, self.progress):
            return
        if session.workspace.fits(VectorContents.key_bytes_in(session)):
            VectorContents.load(session).write_bucket_work(session)
