"""The table `properties`: named JSON values that an index remembers apart from its data."""

import json
from typing import Any, NamedTuple

from sqlalchemy import select

from lshdb.store import schema
from lshdb.store.failures import DamageError
from lshdb.store.session import Session
from lshdb.store.sql import Connection, Statement, TableStatements

_TABLE = TableStatements(schema.properties)
_READ = Statement(lambda: select(schema.properties))
# An index has outgrown its parameters when it has `_GROWTH` times the keys that they were chosen
# for. A smaller start counts as `_FEW_KEYS`, so that tiny indexes get no such advice.
_GROWTH, _FEW_KEYS = 10, 100


class Provenance(NamedTuple):
    """A record of the input that an index was built from."""

    columns: tuple[str, ...] = ()  # the input's column names, by which later input is matched
    chosen_for: int | None = None  # the number of keys for which lshdb chose the parameters
    key_column: str | int | None = None  # the key column that the user named, or "none"
    weight_column: str | int | None = None  # and the weight column

    def is_outgrown(self, keys: int) -> bool:
        """Return whether the index has far more keys than its parameters were chosen for."""
        return self.chosen_for is not None and keys >= _GROWTH * max(self.chosen_for, _FEW_KEYS)


def provenance(session: Session) -> Provenance:
    return session.cached(_provenance)


def read(session: Session) -> dict[str, Any]:
    """Return every property by its name. A file of format 1 has none."""
    if session.format_version < 2:
        return {}
    try:
        return {name: json.loads(text) for name, text in _READ.rows(session.connection)}
    except (TypeError, ValueError):
        raise malformed() from None


def write(connection: Connection, **values: object) -> None:
    _TABLE.put.run_many(connection, [(name, json.dumps(value)) for name, value in values.items()])


def note_remnants(session: Session) -> None:
    """Note that the file may hold deleted data, in free pages or in the gaps within pages."""
    if read(session).get("remnants") is not True:
        write(session.connection, remnants=True)


def _provenance(session: Session) -> Provenance:
    values = read(session)
    columns, keys = values.get("columns", []), values.get("chosen_for")
    are_names = isinstance(columns, list) and all(type(name) is str for name in columns)
    named = values.get("key_column"), values.get("weight_column")
    are_columns = all(isinstance(each, str | int | None) for each in named)
    if not (are_names and isinstance(keys, int | None) and are_columns):
        raise malformed()
    return Provenance(tuple(columns), keys, *named)


def malformed() -> DamageError:
    return DamageError("its properties are malformed")
