"""The tables of at most one row, which hold the settings and the counts."""

from collections.abc import Callable
from typing import NamedTuple

from sqlalchemy import bindparam, select
from xxhash import xxh64

from lshdb.errors import OptionError
from lshdb.families import Family
from lshdb.settings import Settings, TextRules
from lshdb.store import schema
from lshdb.store.failures import DamageError, SettingsDamageError
from lshdb.store.sql import Connection, Statement, TableStatements

# A function that makes the hash family from stored settings and coefficients, and raises
# OptionError or ValueError if they are invalid. A higher layer, which knows the kinds, supplies it.
FamilyFor = Callable[[Settings, bytes], Family]

_SETTINGS = TableStatements(schema.settings)
_TEXT_SETTINGS = TableStatements(schema.text_settings)
_READ_TEXT_SETTINGS = Statement(lambda: select(schema.text_settings))
_TEXT_RULES = TableStatements(schema.text_rules)
_READ_TEXT_RULES = Statement(lambda: select(schema.text_rules))
_WEIGHTING = TableStatements(schema.weighting)
_READ_WEIGHTING = Statement(lambda: select(schema.weighting))
# The fields of `Settings` lie in several tables, of which the first two end before these positions.
_COMMON_FIELDS, _TEXT_FIELDS = map(Settings._fields.index, ("shingle", "text_rules"))
_COUNTS = TableStatements(schema.counts)
_READ_CHECKSUM = Statement(lambda: select(schema.settings.c.checksum))
_READ_SETTINGS = Statement(lambda: select(schema.settings))
_READ_COUNTS = Statement(lambda: select(schema.counts))
_ADD_COUNTS = Statement(
    lambda: schema.counts.update().values(
        {column: column + bindparam(f"more_{column.name}") for column in schema.counts.c}
    )
)


class Counts(NamedTuple):
    keys: int
    entries: int  # the sum of the sets' sizes, in which an undirected edge counts twice


def checksum(family: Family) -> str:
    """Return a hash of the settings, the hash scheme and the coefficients."""
    settings = family.settings
    fields = (
        *settings[: _TEXT_FIELDS if settings.shingle else _COMMON_FIELDS],
        *_rules_row(settings),
        *[settings.repeats] * settings.is_weighted,
    )
    digest = xxh64(" ".join(map(str, (*fields, family.scheme))).encode())
    digest.update(family.coefficients)
    return digest.hexdigest()


def stored_checksum(connection: Connection) -> object:
    """Return the stored checksum, which is a cheap way to notice that the settings changed."""
    rows = _READ_CHECKSUM.rows(connection)
    return rows[0][0] if rows else None


def read_family(connection: Connection, format_version: int, family_for: FamilyFor) -> Family:
    """Make the index's hash functions from its stored settings, and verify their checksum."""
    try:
        ((*fields, scheme, stored, coefficients),) = _READ_SETTINGS.rows(connection)
        for more in _READ_TEXT_SETTINGS.rows(connection) if format_version >= 2 else ():
            fields += more
        for version, *flags in _READ_TEXT_RULES.rows(connection) if format_version >= 3 else ():
            fields.append(TextRules(version, *map(bool, flags)))
        settings = Settings(*fields)
        for (repeats,) in _READ_WEIGHTING.rows(connection) if format_version >= 3 else ():
            settings = settings._replace(repeats=repeats)
        family = family_for(settings, coefficients or b"")
    except (OptionError, ValueError, TypeError):
        raise SettingsDamageError("its settings are malformed") from None
    if (scheme, stored) != (family.scheme, checksum(family)):
        raise SettingsDamageError("its settings do not match their checksum")
    return family


def write_family(connection: Connection, family: Family) -> None:
    _SETTINGS.clear.rows(connection)
    _TEXT_SETTINGS.clear.rows(connection)
    if family.settings.shingle:
        _TEXT_SETTINGS.put.rows(connection, *family.settings[_COMMON_FIELDS:_TEXT_FIELDS])
    _TEXT_RULES.clear.rows(connection)
    if family.settings.text_rules:
        _TEXT_RULES.put.rows(connection, *_rules_row(family.settings))
    _WEIGHTING.clear.rows(connection)
    if family.settings.is_weighted:
        _WEIGHTING.put.rows(connection, family.settings.repeats)
    row = *family.settings[:_COMMON_FIELDS], family.scheme, checksum(family), family.coefficients
    _SETTINGS.put.rows(connection, *row)


def _rules_row(settings: Settings) -> list[int]:
    return list(map(int, settings.text_rules or ()))


def read_counts(connection: Connection) -> Counts:
    rows = _READ_COUNTS.rows(connection)
    if len(rows) != 1 or not all(type(count) is int and count >= 0 for count in rows[0]):
        raise DamageError("its counts are malformed")
    return Counts(*rows[0])


def write_counts(connection: Connection, counts: Counts) -> None:
    _COUNTS.clear.rows(connection)
    _COUNTS.put.rows(connection, *counts)


def add_counts(connection: Connection, keys: int, entries: int) -> None:
    _ADD_COUNTS.rows(connection, keys, entries)
