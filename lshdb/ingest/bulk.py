"""Write a whole index from arrays: sorted, in key order, a slice at a time."""

from collections.abc import Callable, Iterator
from tempfile import SpooledTemporaryFile
from threading import Lock

import numpy as np

from lshdb.arrays import HashValues, Ints, RaggedArray
from lshdb.families import Family, MinHash
from lshdb.families.banding import band_digests, group_by_digest
from lshdb.families.minhash import hash_members
from lshdb.progress import Progress
from lshdb.resources import in_background
from lshdb.store import header, set_sizes
from lshdb.store.contents import Contents, SetContents
from lshdb.store.lists import BUCKETS, INVERTED, SETS
from lshdb.store.matrices import SIGNATURES, VECTORS
from lshdb.store.names import KEYS, MEMBERS
from lshdb.store.session import Session

_SLICE_WORDS = 1 << 20
_HELD_BYTES = 320 * 2**20  # of signatures; the rest waits in a temporary file


def write_contents(
    session: Session,
    family: Family,
    contents: Contents,
    progress: Progress,
    postings: RaggedArray | None = None,
) -> None:
    """Replace every table. Keys are numbered from 0, in their order."""
    with BandedSignatures(family.settings.bands) as banded:
        write_data(session, family, contents, progress, postings)
        write_signatures(session, family, contents, banded, progress)
        write_buckets(session, banded, progress)


def write_data(
    session: Session,
    family: Family,
    contents: Contents,
    progress: Progress,
    postings: RaggedArray | None,
) -> None:
    connection = session.connection
    progress("Storing", 0, None)
    session.set_family(family)
    for table in (BUCKETS, SIGNATURES, INVERTED, SETS, VECTORS):
        table.clear(connection)
    KEYS.replace_all(connection, contents.keys)
    entries = 0
    if isinstance(contents, SetContents):
        entries = len(contents.sets.ids)
        SETS.append(connection, np.arange(len(contents.keys)), contents.sets)
        set_sizes.replace_all(connection, contents.sets.sizes)
        if family.settings.kind != "graph":
            MEMBERS.replace_all(connection, contents.members)
            postings = postings or contents.sets.inverted(len(contents.members))
            used = np.flatnonzero(postings.sizes)
            INVERTED.append(
                connection, used, RaggedArray.from_sizes(postings.sizes[used], postings.ids)
            )
            MEMBERS.delete(connection, np.flatnonzero(postings.sizes == 0).tolist())
    else:
        VECTORS.append(connection, 0, contents.vectors)
    header.write_counts(connection, header.Counts(len(contents.keys), entries))


def signature_slices(family: Family, contents: Contents) -> Iterator[tuple[int, HashValues]]:
    """Each slice's first key and its signatures, computed one slice ahead on another thread."""
    keys, step = len(contents.keys), max(1, _SLICE_WORDS // family.words)
    sign: Callable[[int], HashValues]
    if isinstance(contents, SetContents):
        assert isinstance(family, MinHash)
        hashes = hash_members(contents.members)

        def sign(first: int) -> HashValues:
            sets = contents.sets.between(first, min(first + step, keys))
            return family.signatures(RaggedArray(sets.offsets, hashes.take(sets.ids)))
    else:
        assert not isinstance(family, MinHash)

        def sign(first: int) -> HashValues:
            return family.signatures(contents.vectors[first : first + step])

    return zip(range(0, keys, step), in_background(sign, range(0, keys, step)), strict=True)


class BandedSignatures:
    """Takes signatures by key and gives them back by band."""

    def __init__(self, bands: int) -> None:
        self.bands = bands
        self._file = SpooledTemporaryFile(_HELD_BYTES)  # noqa: SIM115 - closed by __exit__
        self._slices: list[tuple[int, int]] = []  # where each starts, and its bytes a band
        self._words = 1
        self._lock = Lock()

    def __enter__(self) -> "BandedSignatures":
        return self

    def __exit__(self, *failure: object) -> None:
        self._file.close()

    def append(self, signatures: HashValues) -> None:
        by_band = signatures.reshape(len(signatures), self.bands, -1).swapaxes(0, 1)
        self._words = by_band.shape[2]
        self._slices.append((self._file.tell(), signatures.nbytes // self.bands))
        self._file.write(np.ascontiguousarray(by_band).data)

    def buckets(self, band: int) -> tuple[Ints, RaggedArray]:
        """One band's digests and the keys in each."""
        pieces = []
        with self._lock:
            for start, length in self._slices:
                self._file.seek(start + band * length)
                pieces.append(self._file.read(length))
        words = np.frombuffer(b"".join(pieces), np.uint32).reshape(-1, self._words)
        return group_by_digest(band_digests(words, band))


def write_signatures(
    session: Session,
    family: Family,
    contents: Contents,
    banded: BandedSignatures,
    progress: Progress,
) -> None:
    for first, signatures in signature_slices(family, contents):
        SIGNATURES.append(session.connection, first, signatures)
        banded.append(signatures)
        progress("Hashing", first + len(signatures), len(contents.keys))


def write_buckets(session: Session, banded: BandedSignatures, progress: Progress) -> None:
    for band, (digests, keys) in enumerate(in_background(banded.buckets, range(banded.bands))):
        BUCKETS.append(session.connection, digests, keys)
        progress("Bucketing", band + 1, banded.bands)
