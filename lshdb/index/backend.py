"""The operations behind an open index, which connect its kind's classes to the shared layers.

Readers and writers are imported where they are used, so that a query starts quickly.
"""

from typing import TYPE_CHECKING, Any, NamedTuple, Self

from lshdb.attributes.tables import stored_attributes
from lshdb.ingest.changes import Written
from lshdb.kinds import family_for, kind_with
from lshdb.kinds.kind import Kind
from lshdb.progress import Progress, silent
from lshdb.search.disk.engine import DiskEngine
from lshdb.settings import Settings
from lshdb.store import properties
from lshdb.store.database import Database
from lshdb.store.properties import Provenance
from lshdb.store.session import Session

if TYPE_CHECKING:
    from lshdb.ingest.checking import CheckReport
    from lshdb.ingest.reader import Reader, Rows
    from lshdb.ingest.writer import Extras, Writer
    from lshdb.readers import InputOptions
    from lshdb.store.contents import Contents


class Ingestion(NamedTuple):
    """The reader and the writer for one update.

    The input is read before the write begins, so that other writers do not wait while it is read.
    """

    kind: Kind
    reader: "Reader"
    writer: "Writer"

    def add(self, source: object) -> Written:
        rows = self.reader.rows(source)
        return Written(self.writer.add(rows, self.extras_of(rows), lambda: None), rows.readings)

    def put(self, source: object) -> Written:
        rows = self.reader.replacements(source)
        return Written(self.writer.put(rows, self.extras_of(rows)), rows.readings)

    def remove(self, source: object, keys: list[str], members: list[str]) -> Written:
        rows = self.reader.removals(source)
        return Written(self.writer.remove(rows, keys, members), rows.readings)

    def of_edges(self) -> Self:
        """Return this ingestion. Raise `OptionError` if the index holds no edges."""
        self.kind.require_edges()
        return self

    def extras_of(self, rows: "Rows") -> "Extras":
        """Return the attributes of these rows, and what an empty index should remember of them."""
        from lshdb.ingest.writer import Extras
        from lshdb.readers import names_to_remember

        columns, options = tuple(names_to_remember(rows.readings)), self.reader.options
        provenance = Provenance(columns, None, options.key_column, options.weight_column)
        return Extras(provenance, self.reader.attributes(rows))


class Backend:
    """The search engine, writers and maintenance operations of one open database."""

    def __init__(self, database: Database) -> None:
        self._database, self.engine = database, DiskEngine(database, kind_with)

    def ingestion(self, options: "InputOptions", progress: Progress) -> Ingestion:
        """Prepare an update that reads its source with these options."""
        with self._database.read() as session:
            settings, known = session.settings, properties.provenance(session)
        kind = kind_with(settings)
        options = options.for_index(known, replaces_keys=True, workspace=self._database.workspace)
        writer = kind.writer(self._database, settings, progress)
        return Ingestion(kind, kind.reader(settings, options, progress), writer)

    def writer(self, progress: Progress = silent) -> "Writer":
        """Return a writer for an update that has no source."""
        settings = self.engine.settings
        return kind_with(settings).writer(self._database, settings, progress)

    def compact(self, progress: Progress) -> None:
        """Merge whatever is pending, erase what was deleted, and release the free pages."""
        from lshdb.store.compacting import compact

        self._database.refuse_inside_transaction("compact")
        self.writer(progress).merge()
        progress("Compacting", 0, None)
        compact(self._database)

    def check(self, repair: bool, progress: Progress) -> "CheckReport":
        from lshdb.ingest.checking import check

        return check(self._database, _contents_class, repair=repair, progress=progress)

    def info(self, *, buckets: bool) -> dict[str, Any]:
        from lshdb.store.summary import bucket_summary, summary

        with self._database.read() as session:
            facts = summary(session, _contents_class(session))
            for attributes in stored_attributes(session):
                if attributes.names:
                    facts[f"{attributes.owner.removesuffix('s')}_attributes"] = attributes.names
            return facts | (bucket_summary(session.connection) if buckets else {})

    def bytes_by_table(self) -> dict[str, int]:
        from lshdb.store.summary import bytes_by_table

        with self._database.read() as session:
            return bytes_by_table(session.connection)

    @staticmethod
    def write_trial(path: str, settings: Settings, contents: "Contents") -> dict[str, float]:
        """Write an index with exactly these settings, and return the seconds of each stage."""
        from lshdb.ingest.bulk import write_file
        from lshdb.ingest.writer import Extras

        extras = Extras.none(contents.workspace)
        return write_file(path, lambda: family_for(settings), contents, silent, extras)


def _contents_class(session: Session) -> "type[Contents]":
    return kind_with(session.settings).contents
