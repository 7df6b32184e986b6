"""The table `properties`: named JSON values, for what an index remembers beside its data."""

import json
from typing import Any, NamedTuple

from sqlalchemy import select

from lshdb.store import schema
from lshdb.store.failures import DamageError
from lshdb.store.session import Session
from lshdb.store.sql import Connection, Statement, TableStatements

_TABLE = TableStatements(schema.properties)
_READ = Statement(lambda: select(schema.properties))
_GROWTH, _FEW_KEYS = 10, 100


class Provenance(NamedTuple):
    """What an index was built from."""

    columns: tuple[str, ...] = ()  # their names, by which later input is matched
    chosen_for: int | None = None  # the number of keys for which lshdb chose the parameters

    def is_outgrown(self, keys: int) -> bool:
        return self.chosen_for is not None and keys >= _GROWTH * max(self.chosen_for, _FEW_KEYS)


def provenance(session: Session) -> Provenance:
    return session.cached(_provenance) if session.format_version >= 2 else Provenance()


def write(connection: Connection, **values: object) -> None:
    _TABLE.put.run_many(connection, [(name, json.dumps(value)) for name, value in values.items()])


def _provenance(connection: Connection) -> Provenance:
    try:
        values: dict[str, Any] = {name: json.loads(text) for name, text in _READ.rows(connection)}
        columns, keys = tuple(values.get("columns", ())), values.get("chosen_for")
    except (TypeError, ValueError):
        raise DamageError("its properties are malformed") from None
    if not all(type(name) is str for name in columns) or not isinstance(keys, int | None):
        raise DamageError("its properties are malformed")
    return Provenance(columns, keys)
