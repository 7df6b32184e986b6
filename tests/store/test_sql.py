"""Statements write what they are given, and stay within SQLite's limits."""

import sqlite3
from contextlib import closing
from itertools import chain

import numpy as np
from oracle import clustered_rows

import lshdb
from lshdb.store import schema
from lshdb.store.sql import SlicedInsert


def test_a_low_limit_on_bound_variables_is_respected(monkeypatch):
    connect = sqlite3.connect

    def limited(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 20)
        return connection

    expected = lshdb.build(":memory:", clustered_rows(0)).query("hub")
    monkeypatch.setattr(sqlite3, "connect", limited)
    with lshdb.build(":memory:", clustered_rows(0)[:900]) as index:
        index.add_edges(clustered_rows(0)[900:])
        assert index.query("hub") == expected


def test_sliced_rows_get_their_ids_whether_or_not_those_come_next():
    table = schema.signatures
    insert = SlicedInsert(table, lambda id_, _, blob: (id_, blob))
    runs = [range(2500), range(2500, 5000), range(9000, 11_500), range(5000, 7500)]
    runs += [range(11_500, 16_500, 2), range(16_499, 19_000)]
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("CREATE TABLE signatures (id INTEGER PRIMARY KEY, data BLOB)")
        for ids in map(np.array, runs):
            insert.run(connection, ids, np.arange(len(ids) + 1), ids.astype(np.uint32))
        rows = connection.execute("SELECT * FROM signatures").fetchall()
    assert rows == [(id_, id_.to_bytes(4, "little")) for id_ in sorted(chain(*runs))]
