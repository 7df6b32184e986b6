"""Keep the sketches of an index of vectors, and their centre, up to date."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from lshdb.arrays import Floats, Ints, Matrix
from lshdb.kinds.vectors import sketch_tables
from lshdb.kinds.vectors.sketches import Sketcher, Words, scaled
from lshdb.kinds.vectors.tables import VECTORS
from lshdb.progress import Progress
from lshdb.settings import Settings
from lshdb.store import header
from lshdb.store.session import Session
from lshdb.workspace import Spool

Pages = Callable[[], Iterable[tuple[Ints, Matrix]]]

_SETTLED = 4096  # the mean of so many vectors serves for all that follow
_PAGE = 8 * sketch_tables.BLOCK


def sketch_matrix(session: Session, vectors: Spool, progress: Progress) -> None:
    """Replace all sketches by those of these vectors, whose keys are numbered from 0."""
    _sketch_all(session, partial(_pages, vectors), len(vectors), progress)


def sketches_of(settings: Settings, vectors: Spool) -> tuple[Sketcher, Floats, Words]:
    """Return the sketcher that a build would make for some vectors, and its sketches of them."""
    sketcher = _centred(settings, _pages(vectors), len(vectors))
    sketches = (sketcher.sketches(page) for _, page in _pages(vectors))
    lengths, bits = map(np.concatenate, zip(*sketches, strict=True))
    return sketcher, lengths, bits


def update_sketches(session: Session, ids: Ints, vectors: Matrix | None) -> None:
    """Store these keys' sketches, or delete them if `vectors` is None. Call `settle` afterwards."""
    if not (centre := sketch_tables.read_centre(session)) or not len(ids):
        return
    if vectors is None:
        sketch_tables.delete(session.connection, centre.sketcher, ids)
    else:
        sketch_tables.put(session.connection, centre.sketcher, ids, vectors)


def settle(session: Session, progress: Progress) -> bool:
    """Sketch everything if there is no centre yet, or a small index has doubled since.

    Return whether these are the index's first sketches, as after an upgrade from format 1.
    """
    connection, dimensions = session.connection, session.settings.dimensions or 0
    keys, centre = header.read_counts(connection).keys, sketch_tables.read_centre(session)
    if not keys or (centre and (centre.keys >= _SETTLED or keys < 2 * centre.keys)):
        return False
    _sketch_all(session, lambda: VECTORS.pages(connection, dimensions), keys, progress)
    return not centre


def _sketch_all(session: Session, pages: Pages, keys: int, progress: Progress) -> None:
    """Replace the centre by the mean of the vectors, and sketch them all around it."""
    sketch_tables.clear(session.connection)
    if not keys:
        return
    sketcher, done = _centred(session.settings, pages(), keys), 0
    sketch_tables.write_centre(session.connection, sketch_tables.Centre(sketcher, keys))
    for ids, vectors in pages():
        sketch_tables.put(session.connection, sketcher, ids, vectors)
        progress("Sketching", done := done + len(ids), keys)


def _centred(settings: Settings, pages: Iterable[tuple[Ints, Matrix]], keys: int) -> Sketcher:
    """Return a sketcher whose centre is the mean of so many vectors."""
    total = sum(scaled(vectors, settings).sum(axis=0) for _, vectors in pages)
    return Sketcher(settings, np.asarray(total / keys, np.float32))


def _pages(vectors: Spool) -> Iterator[tuple[Ints, Matrix]]:
    for start in range(0, len(vectors), _PAGE):
        page = vectors[start : start + _PAGE]
        yield start + np.arange(len(page)), page
