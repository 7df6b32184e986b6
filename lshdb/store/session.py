"""One connection to an index, and what it has cached."""

import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa

from lshdb.errors import FormatVersionError
from lshdb.families import Family
from lshdb.keys import unknown_key
from lshdb.kinds import KINDS, Kind
from lshdb.measures import Measure
from lshdb.settings import Settings
from lshdb.store import header, schema
from lshdb.store.lists import INVERTED, SETS, ListTable
from lshdb.store.names import KEYS, MEMBERS, NameTable
from lshdb.store.sql import Connection

MEMORY = ":memory:"
_Cached = TypeVar("_Cached")


def connect(path: str, parameters: str = "mode=rw") -> sa.Connection:
    """A connection in which only an explicit BEGIN starts a transaction."""
    uri = path if path == MEMORY else f"{Path(path).absolute().as_uri()}?{parameters}"

    def open_driver() -> Connection:
        return sqlite3.connect(
            uri, uri=True, isolation_level=None, check_same_thread=False, cached_statements=512
        )

    return sa.create_engine("sqlite://", creator=open_driver, poolclass=sa.NullPool).connect()


def pragma(connection: Connection, text: str) -> Any:
    rows = connection.execute(f"PRAGMA {text}").fetchall()
    return rows[0][0] if rows else None


def pragmas(connection: Connection, **settings: object) -> None:
    for name, value in settings.items():
        pragma(connection, f"{name}={value}")


def integrity_problems(connection: Connection) -> list[str]:
    try:
        lines = [str(line) for (line,) in connection.execute("PRAGMA integrity_check(3)")]
    except sqlite3.DatabaseError as failure:
        lines = [str(failure)]
    return [] if lines == ["ok"] else [" ".join(line.split())[:200] for line in lines]


def newer_format(path: str, version: int) -> FormatVersionError:
    return FormatVersionError(
        f"{path} has format {version}, from a newer release; this lshdb reads up to format "
        f"{schema.FORMAT_VERSION}, so upgrade it"
    )


class Session:
    """Used by one thread at a time. Each transaction starts with `refresh`."""

    family: Family
    settings: Settings
    kind: Kind
    measure: Measure

    def __init__(self, path: str, parameters: str = "mode=rw") -> None:
        self.path = path
        self.sqlalchemy = connect(path, parameters)
        driver = self.sqlalchemy.connection.driver_connection
        assert isinstance(driver, Connection)
        self.connection = driver
        self.scratch: dict[str, Any] = {}  # buffers that hold nothing of the file between uses
        self._cache: dict[Callable[..., Any], Any] = {}
        self._data_version: int | None = None
        self._checksum: object = NotImplemented

    @property
    def member_names(self) -> NameTable:
        """In a graph the members are the keys."""
        return KEYS if self.kind.symmetric else MEMBERS

    @property
    def postings(self) -> ListTable:
        """For each member, the keys whose sets hold it. In a graph that is its own set."""
        return SETS if self.kind.symmetric else INVERTED

    def key_ids(self, keys: list[str]) -> list[int]:
        """The id of each key, which must be stored."""
        found = KEYS.find(self.connection, keys)
        try:
            return [found[key] for key in keys]
        except KeyError as missing:
            raise unknown_key(missing.args[0]) from None

    def refresh(self) -> None:
        """Drop what is cached if anyone has changed the file."""
        version = self.connection.execute("PRAGMA data_version").fetchall()[0][0]
        if version == self._data_version:
            return
        self._cache.clear()
        if (stored := pragma(self.connection, "user_version")) > schema.FORMAT_VERSION:
            raise newer_format(self.path, stored)
        if header.stored_checksum(self.connection) != self._checksum:
            self._adopt(header.read_family(self.connection))
        self._data_version = version

    def forget(self) -> None:
        """Call after a write: SQLite's data version only tells of other connections' writes."""
        self._data_version = None

    def cached(self, make: Callable[[Connection], _Cached]) -> _Cached:
        if make not in self._cache:
            self._cache[make] = make(self.connection)
        value: _Cached = self._cache[make]
        return value

    def set_family(self, family: Family) -> None:
        header.write_family(self.connection, family)
        self._adopt(family)

    def close(self) -> None:
        self._cache.clear()
        self.sqlalchemy.invalidate()  # closes the driver's connection in whatever state it is
        self.sqlalchemy.close()

    def _adopt(self, family: Family) -> None:
        self.family, self.settings = family, family.settings
        self.kind, self.measure = KINDS[family.settings.kind], family.measure
        self._checksum = header.checksum(family)
