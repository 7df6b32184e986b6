"""A whole kind of index outside the package: 64-bit fingerprints under Hamming distance."""

import numpy as np

from lshdb.arrays import NameColumn
from lshdb.errors import InputError
from lshdb.families import Family
from lshdb.ingest.changes import Changes
from lshdb.ingest.items import ItemWriter
from lshdb.ingest.reader import Items, Reader
from lshdb.keys import as_key
from lshdb.kinds import Kind
from lshdb.measures import Measure
from lshdb.search.disk.searcher import Searcher
from lshdb.store.contents import Contents
from lshdb.store.names import KEYS


def bits_apart(words, query):
    return np.bitwise_count(words ^ query).astype(float)


def bits_apart_kernel(word, query):
    differing, count = word ^ query, 0.0
    while differing:
        differing &= differing - np.uint64(1)
        count += 1
    return -count


HAMMING = Measure(
    name="hamming",
    label="Bits that differ",
    direction=-1.0,
    least=0,
    greatest=64,
    score=bits_apart,
    kernel=bits_apart_kernel,
    collision_probability=lambda distances, _: 1 - distances / 64,
    signed_grid=lambda _: np.arange(-64.0, 1),
)


class BitSampling(Family):
    """A hash value is one bit of the fingerprint, at a random position."""

    scheme, measure = "bit-sampling", HAMMING
    default_rows, row_choices, tuning_grid, signature_budget = 12, (12,), "32x12", 1024

    def __init__(self, settings, coefficients=None):
        super().__init__(settings)
        drawn = np.random.default_rng(settings.seed).integers(64, size=self.words, dtype=np.uint8)
        self.coefficients = coefficients or drawn.tobytes()

    @staticmethod
    def signature_words(bands, rows):
        return bands * rows

    def signatures(self, items):
        return (items[:, None] >> np.frombuffer(self.coefficients, np.uint8) & 1).astype(np.uint32)

    def signature(self, item):
        return self.signatures(np.array([item]))[0]


def as_fingerprint(value):
    if not isinstance(value, int | np.integer) or not 0 <= value < 2**64:
        raise InputError(f"a fingerprint is a whole number of 64 bits, not {value!r}")
    return np.uint64(value)


def read_words(session, ids):
    query = "SELECT word FROM fingerprints WHERE id = ?"
    rows = [session.connection.execute(query, (int(id_),)).fetchone() for id_ in ids]
    return np.array([word for (word,) in rows], np.int64).view(np.uint64)


def write_words(session, ids, words):
    rows = zip(map(int, ids), words.view(np.int64).tolist(), strict=True)
    session.connection.executemany("REPLACE INTO fingerprints VALUES (?, ?)", rows)


class Fingerprints(Contents):
    readings = ()  # so that these contents can also serve as the rows of an update

    def __init__(self, words_by_key):
        self.keys, self.words = list(words_by_key), np.array([*words_by_key.values()], np.uint64)

    @classmethod
    def empty(cls, settings):
        return cls({})

    @classmethod
    def load(cls, session):
        ids, keys = KEYS.load(session.connection)
        loaded = cls(dict(zip(keys, read_words(session, ids), strict=True)))
        loaded.key_ids = ids
        return loaded

    @staticmethod
    def read_item(session, key_id):
        return read_words(session, [key_id])[0]

    @staticmethod
    def facts(session, counts):
        return {"bits": 64}

    def write(self, session, progress):
        session.connection.execute("DROP TABLE IF EXISTS fingerprints")
        session.connection.execute("CREATE TABLE fingerprints (id INTEGER PRIMARY KEY, word)")
        write_words(session, range(len(self.keys)), self.words)
        yield len(self.keys)

    def items(self, start, stop):
        return list(self.words[start:stop])

    def to_hash(self, start, stop):
        return self.words[start:stop]

    def rows(self, values):
        yield NameColumn(self.keys, np.arange(len(self.keys))), self.words


class FingerprintReader(Reader):
    def rows(self, source):
        return Fingerprints({as_key(key): as_fingerprint(word) for key, word in source.items()})

    def first_contents(self, source):
        rows = self.rows(source)
        return rows, lambda: Changes(added=len(source), keys_added=len(source)), rows

    def items_to_match(self, source):
        return Items(self.rows(source), [])


class FingerprintWriter(ItemWriter):
    def store(self, session, rows):
        return self.put_items(session, rows)

    def write_items(self, session, ids, items, start, stop):
        write_words(session, ids, items.words[start:stop])

    def delete_items(self, session, ids):
        session.connection.executemany(
            "DELETE FROM fingerprints WHERE id = ?", ids[:, None].tolist()
        )

    def combined(self, session, items):
        old = Fingerprints.load(session)
        return Fingerprints(
            dict(zip(old.keys + items.keys, [*old.words, *items.words], strict=True))
        )


class FingerprintSearcher(Searcher):
    has_hubs, cannot_match, size = False, False, 1

    def __init__(self, session, query, target, among):
        super().__init__(session, query, target, among)
        self.word = target
        if isinstance(target, str):
            (self.own,) = Fingerprints.find_keys(session, [target])
            self.word = Fingerprints.read_item(session, self.own)

    @staticmethod
    def typical_times(counts, settings, method):
        return 2.0 * counts.keys, 4.0 * counts.keys

    def exact_time(self):
        return 2.0 * self.session.key_count

    def score(self, ids):
        self.offer(ids, -self.query.measure.score(read_words(self.session, ids), self.word))

    def finish_exactly(self):
        ids = KEYS.load(self.session.connection)[0].astype(np.uint32)
        self.score_all(ids[self.is_eligible(ids)])
        self.candidates = self.scored


class FingerprintKind(Kind):
    """The kind without kernels, which is searched on the file only."""

    name, unit, item_name, fields = "fingerprints", "fingerprint", "word", ("key", "word")
    families = {"hamming": BitSampling}  # noqa: RUF012
    contents, reader = Fingerprints, FingerprintReader
    writer, searcher = FingerprintWriter, FingerprintSearcher

    def checked_item(self, value, settings):
        return as_fingerprint(value)

    def value_of(self, item):
        return int(item)
