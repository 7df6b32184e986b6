"""Keep the sketches of an index of vectors, and their centre, up to date."""

from collections.abc import Callable, Iterable

import numpy as np

from lshdb.arrays import Ints, Matrix
from lshdb.families.sketches import Sketcher, scaled
from lshdb.ingest.parameters import bucket_work
from lshdb.progress import Progress
from lshdb.resources import free_memory
from lshdb.search import costs
from lshdb.store import header, properties, sketches
from lshdb.store.matrices import VECTORS
from lshdb.store.session import Session
from lshdb.store.vectors import VectorContents

Pages = Callable[[], Iterable[tuple[Ints, Matrix]]]

_SETTLED = 4096  # the mean of so many vectors serves for all that follow
_PAGE = 8 * sketches.BLOCK


def sketch_contents(session: Session, contents: VectorContents, progress: Progress) -> None:
    """For contents that were just written, with their keys numbered from 0."""
    ids, vectors = np.arange(len(contents.keys)), contents.vectors
    pages = [(ids[at : at + _PAGE], vectors[at : at + _PAGE]) for at in range(0, len(ids), _PAGE)]
    _sketch_all(session, lambda: pages, len(ids), progress)
    properties.write(session.connection, bucket_work=bucket_work(session.settings, contents))


def update_sketches(session: Session, ids: Ints, vectors: Matrix | None) -> None:
    """Put these keys' sketches, or without vectors delete them. Call `settle` at the end."""
    if not (centre := sketches.read_centre(session)) or not len(ids):
        return
    if vectors is None:
        sketches.delete(session.connection, centre.sketcher, ids)
    else:
        sketches.put(session.connection, centre.sketcher, ids, vectors)


def settle(session: Session, progress: Progress) -> None:
    """Sketch everything if there is no centre yet, or a small index has doubled since."""
    connection, dimensions = session.connection, session.settings.dimensions or 0
    keys, centre = header.read_counts(connection).keys, sketches.read_centre(session)
    if not keys or (centre and (centre.keys >= _SETTLED or keys < 2 * centre.keys)):
        return
    _sketch_all(session, lambda: VECTORS.pages(connection, dimensions), keys, progress)
    if not centre and costs.LOAD_BYTES.of(keys, 0, dimensions) < free_memory():  # an upgrade
        work = bucket_work(session.settings, VectorContents.load(session))
        properties.write(connection, bucket_work=work)


def _sketch_all(session: Session, pages: Pages, keys: int, progress: Progress) -> None:
    sketches.clear(session.connection)
    if not keys:
        return
    total = np.sum(
        [scaled(vectors, session.settings).sum(axis=0) for _, vectors in pages()], axis=0
    )
    sketcher, done = Sketcher(session.settings, (total / keys).astype(np.float32)), 0
    sketches.write_centre(session.connection, sketches.Centre(sketcher, keys))
    for ids, vectors in pages():
        sketches.put(session.connection, sketcher, ids, vectors)
        progress("Sketching", done := done + len(ids), keys)
