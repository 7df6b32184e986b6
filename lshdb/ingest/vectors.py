"""Changes to an index of vectors."""

import numpy as np

from lshdb.errors import InputError
from lshdb.families import family_for
from lshdb.ingest.bulk import write_contents
from lshdb.ingest.changes import Changes, Written
from lshdb.ingest.rebucket import rebucket, stored_signatures
from lshdb.ingest.sampling import sample_vectors
from lshdb.ingest.sketching import settle, sketch_contents, update_sketches
from lshdb.ingest.writer import Writer
from lshdb.kinds import checked_settings
from lshdb.progress import Progress, silent
from lshdb.readers import InputOptions, Reading, Vectors, read_keys, read_vectors
from lshdb.resources import free_memory
from lshdb.search import costs
from lshdb.settings import Settings
from lshdb.store import header
from lshdb.store.matrices import VECTORS
from lshdb.store.names import KEYS
from lshdb.store.session import Session
from lshdb.store.vectors import VectorContents

_STEP_MOVES = 1 << 19  # keys x bands applied together


class VectorWriter(Writer):
    sample = staticmethod(sample_vectors)
    derive = staticmethod(sketch_contents)

    @staticmethod
    def first_contents(
        source: object, settings: Settings, options: InputOptions, progress: Progress
    ) -> tuple[VectorContents, Written]:
        keys, values, readings, _ = read_vectors(source, settings.metric, options, progress)
        changes = Changes(added=len(keys), keys_added=len(keys))
        return VectorContents(keys, values), Written(changes, readings)

    @staticmethod
    def read_items(
        source: object, settings: Settings, options: InputOptions, progress: Progress
    ) -> tuple[VectorContents, list[Reading]]:
        found = read_vectors(source, settings.metric, options, progress, True, settings.dimensions)
        return VectorContents(found.keys, found.values), found.readings

    def add(self, source: object) -> Written:
        metric, dimensions = self.settings.metric, self.settings.dimensions
        vectors = read_vectors(
            source, metric, self.reading_options, self.progress, True, dimensions
        )
        with self.adding(vectors.readings) as session:
            return Written(_put(session, vectors, self.progress), vectors.readings)

    def remove(self, source: list[str], keys: list[str]) -> Written:
        """The source is files that list keys."""
        keys = keys + [key for file in source for key in read_keys(file)]
        with self.database.write() as session:
            return Written(self.delete(session, keys), [])

    def merge(self) -> None:
        with self.database.write() as session:
            settle(session, self.progress)

    @staticmethod
    def delete(session: Session, keys: list[str]) -> Changes:
        ids = sorted(set(session.key_ids(keys)))
        step = max(1, _STEP_MOVES // session.settings.bands)
        for start in range(0, len(ids), step):
            some = np.array(ids[start : start + step])
            had = np.ones(len(some), np.bool_)
            old = stored_signatures(session, some, had)
            rebucket(session, some, old, old, had, ~had)
            update_sketches(session, some, None)
        VECTORS.delete(session.connection, ids)
        KEYS.delete(session.connection, ids)
        header.add_counts(session.connection, -len(ids), 0)
        settle(session, silent)
        return Changes(removed=len(ids), keys_removed=len(ids))


def _put(session: Session, vectors: Vectors, progress: Progress) -> Changes:
    if not vectors.keys:
        settle(session, progress)
        return Changes()
    settings, dimensions = session.settings, vectors.values.shape[1]
    if settings.dimensions is None:
        session.set_family(family_for(checked_settings(settings._replace(dimensions=dimensions))))
    elif dimensions != settings.dimensions:
        raise InputError(
            f"these vectors have {dimensions} dimensions and the index has {settings.dimensions}; "
            "put them in an index of their own"
        )
    keys = _numbered_on(session, vectors.keys) if vectors.numbered else vectors.keys
    stored = KEYS.find(session.connection, keys)
    before = header.read_counts(session.connection).keys
    needed = costs.REWRITE_BYTES.of(before + len(keys), 0, dimensions)
    break_even = max(costs.REWRITE_VECTORS, costs.REWRITE_VECTOR_SHARE * before)
    if len(keys) >= break_even and needed < free_memory():
        _put_in_bulk(session, VectorContents(keys, vectors.values), progress)
    else:
        step = max(1, _STEP_MOVES // settings.bands)
        for start in range(0, len(keys), step):
            some = slice(start, start + step)
            _put_some(session, VectorContents(keys[some], vectors.values[some]), stored)
            progress("Updating", min(start + step, len(keys)), len(keys))
        header.add_counts(session.connection, len(keys) - len(stored), 0)
        settle(session, progress)
    new = len(keys) - len(stored)
    return Changes(added=new, replaced=len(stored), keys_added=new)


def _numbered_on(session: Session, numbers: list[str]) -> list[str]:
    """Keys for rows that have none. They follow the greatest stored number, so replace nothing."""
    last = KEYS.greatest_number(session.connection)
    return [str(last + int(number)) for number in numbers]


def _put_some(session: Session, some: VectorContents, stored: dict[str, int]) -> None:
    numbers = KEYS.enter(session.connection, some.keys)
    ids = np.array([numbers[key] for key in some.keys])
    had = np.array([key in stored for key in some.keys])
    VECTORS.write(session.connection, ids.tolist(), some.vectors)
    update_sketches(session, ids, some.vectors)
    old, new = stored_signatures(session, ids, had), session.family.signatures(some.vectors)
    rebucket(session, ids, old, new, had, np.ones_like(had))


def _put_in_bulk(session: Session, new: VectorContents, progress: Progress) -> None:
    old = VectorContents.load(session)
    places = {key: place for place, key in enumerate(old.keys)}
    rows = [places.setdefault(key, len(places)) for key in new.keys]
    vectors = np.pad(old.vectors, ((0, len(places) - len(old.keys)), (0, 0)))
    vectors[rows] = new.vectors
    write_contents(session, session.family, VectorContents(list(places), vectors), progress)
