"""Archives, compressed streams, workbooks and databases that hold the data."""

import csv
import io
import sqlite3
import sys
from contextlib import closing

import pytest
from source_samples import cases, items_of, read, refusal, said_about, workbook, zipped

import lshdb

zstd = pytest.importorskip("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
CSV = "source,target / ann,x / bob,y"
SETS = {"ann": {"x"}, "bob": {"y"}}


@pytest.mark.parametrize(
    "name", ["citations.csv", "data/licenses.tsv", "notices.jsonl", "citation_edges.txt"]
)
def test_a_data_file_is_not_taken_for_a_notice(name):
    message = refusal(zipped({name: CSV, "papers.csv": "id,title / 1,One"}))
    assert name in message
    assert "papers.csv" in message
    assert read(zipped({name: CSV, "README.txt": "A graph"}), input_format="table").items == SETS


@pytest.mark.parametrize("name", ["CITATION.cff", "CITATION", "citation.txt", "LICENSE-2.0.txt"])
def test_a_notice_is_still_passed_over(name):
    assert read(zipped({name: "Please cite us", "edges.csv": CSV})) == (SETS, "")


@pytest.mark.parametrize("window_log", [28, 29, 31])
def test_zstandard_with_a_long_window(window_log, monkeypatch):
    # A stream of unknown length states the window that `zstd --long` was given.
    frame = bytearray()
    packer = zstd.ZstdCompressor()
    frame += packer.compress(b"source,target\nann,x\nbob,y\n") + packer.flush()
    assert not frame[4] & 0x20, "only a frame of several segments states its window"
    frame[5] = (window_log - 10) << 3
    assert read(bytes(frame)) == (SETS, "")
    monkeypatch.setattr("lshdb.readers.archives.free_memory", lambda: 10**8)
    assert "unpack it first" in said_about(bytes(frame))
    unpacked = zstd.decompress(frame, options={zstd.DecompressionParameter.window_log_max: 31})
    assert read(unpacked) == (SETS, "")


@pytest.mark.slow
@cases(
    "sheets",
    {
        "after the data": {
            "edges": [("ann", "x"), ("bob", "y")],
            "notes": {"A1": 1, "XFD1048576": 2},
        },
        "before the data": {
            "notes": {"A1": 1, "XFD1048576": 2},
            "links": [("ann", "x"), ("bob", "y")],
        },
        "no usual name": {"data": [("ann", "x"), ("bob", "y")], "notes": {"B2": 1, "ZZZ900000": 2}},
    },
)
def test_a_far_cell_in_another_sheet_does_no_harm(cli, file, path, sheets):
    cli("build", path, file(workbook(**sheets)), "--kind", "sets")  # in a process that may abort
    with lshdb.open(path) as index:
        assert items_of(index) == SETS


@pytest.mark.parametrize(
    ("kind", "name"), [("sets", "shop.db"), ("text", "shop.sqlite"), ("vectors", "shop")]
)
def test_another_program_s_database_is_to_be_piped_in(tmp_path, kind, name):
    with closing(sqlite3.connect(tmp_path / name)) as database:
        database.execute("CREATE TABLE follows (source, target)")
    message = refusal(tmp_path / name, kind)
    assert all(word in message for word in ("sqlite3", "-csv", "-header", "| lshdb"))


@pytest.mark.slow
def test_the_rows_that_sqlite3_prints_can_be_piped_in(cli, path):
    printed = io.StringIO()
    csv.writer(printed).writerows([("target", "source"), ("x", "ann"), ("y", "bob")])
    cli("build", path, "-", "--kind", "sets", stdin=printed.getvalue())
    with lshdb.open(path) as index:
        assert items_of(index) == SETS
