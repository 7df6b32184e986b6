"""What lshdb does on Windows, with stand-ins for that system. Nothing here has run on it."""

import ctypes
import os
import select
import sqlite3
import sys
from contextlib import closing
from pathlib import PureWindowsPath
from types import SimpleNamespace

import pytest
import typer.core

import lshdb
from lshdb import resources
from lshdb.cli import main
from lshdb.kinds.sets.reading import stream_edges
from lshdb.spark.session import local_options


@pytest.mark.parametrize(
    ("name", "uri"),
    [
        (r"\\server\share\a b#1", "file:////server/share/a%20b%231"),
        (r"C:\data\é?", "file:///C:/data/%C3%A9%3F"),
    ],
)
def test_a_windows_path_is_a_uri_that_sqlite_takes(name, uri):
    from lshdb.store.session import file_uri

    assert file_uri(PureWindowsPath(name)) == uri
    with closing(sqlite3.connect(f"{uri}?mode=memory", uri=True)) as connection:
        assert connection.execute("SELECT 1").fetchone() == (1,)


def test_a_feed_s_pause_is_seen_without_select(monkeypatch):
    def peek(descriptor):
        return len(select.select([descriptor], [], [], 0)[0]), 0

    def refuse(*arguments):
        raise OSError("not a socket")

    reading, writing = os.pipe()
    with open(reading) as pipe, open(writing, "wb", 0) as feed:
        feed.write(b"a b\n")
        monkeypatch.setattr(sys, "stdin", pipe)
        monkeypatch.setattr(sys, "platform", "win32")
        monkeypatch.setattr("lshdb.readers.streams.select", SimpleNamespace(select=refuse))
        monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=int))
        monkeypatch.setitem(sys.modules, "_winapi", SimpleNamespace(PeekNamedPipe=peek))
        assert list(next(stream_edges("-", "graph", batch_rows=9)).names) == ["a", "b"]


class _WindowsOs:
    name = "nt"

    def __getattr__(self, name):
        return getattr(os, name)


def test_patterns_are_expanded_in_file_names_and_not_in_keys(tmp_path, monkeypatch, capfd):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["lshdb", *arguments])
        with pytest.raises(SystemExit, match="0"):
            main()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    for module in (typer.core, "lshdb.cli.command"):
        target = f"{getattr(module, '__name__', module)}.os"
        monkeypatch.setattr(target, _WindowsOs(), raising=False)
    for call in ("gc.freeze", "gc.set_threshold", "signal.signal", "lshdb.cli.terminal.route_log"):
        monkeypatch.setattr(call, lambda *_: None)
    (tmp_path / "1.txt").write_text("*.txt x\n")
    (tmp_path / "2.txt").write_text("b x\n")
    run("build", "~/i", "*.txt")
    run("query", "~/i", "*.txt")
    assert capfd.readouterr().out.endswith("*.txt\t1\tb\t1.0\n")


def test_the_memory_is_known_without_sysconf(monkeypatch):
    def fill(status):
        fields = ctypes.cast(status, ctypes.POINTER(ctypes.c_uint64))
        assert fields[0] == 64  # MEMORYSTATUSEX starts with its own length
        fields[1], fields[2] = 8 << 30, 1000
        return 1

    index = lshdb.build(":memory:", [(number, 0) for number in range(9)])
    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    monkeypatch.delattr(os, "sysconf")
    monkeypatch.delenv("SPARK_DRIVER_MEMORY", raising=False)
    assert resources.free_memory() == 1000
    assert local_options()["spark.driver.memory"] == "2048m"
    with pytest.raises(lshdb.TooLargeError):
        index.rebuild()
