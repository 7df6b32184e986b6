"""Batches from a live feed."""

import io
import os
import signal
import subprocess
import sys
import threading

import pytest

from lshdb.errors import InputError
from lshdb.kinds.sets.reading import stream_edges
from lshdb.readers import InputOptions


def feed(batch_rows, **options):
    return stream_edges("-", kind="graph", options=InputOptions(**options), batch_rows=batch_rows)


def spelled(edges):
    return ["".join(edges.names[end] for end in pair) for pair in edges.pairs]


@pytest.fixture
def pipe(monkeypatch):
    """The writing end of standard input."""
    reading, writing = os.pipe()
    with open(reading) as stdin, open(writing, "wb", buffering=0) as writer:
        monkeypatch.setattr(sys, "stdin", stdin)
        yield writer


def test_each_batch_has_its_own_names_and_counts(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("from to\na b\nx\nb c\nd e\n"))
    first, second = feed(2, skip_bad_rows=True)
    assert (spelled(first), spelled(second), [*second.names]) == (["ab", "bc"], ["de"], ["d", "e"])
    counts = [(batch.readings[0].rows, batch.readings[0].skipped) for batch in (first, second)]
    assert counts == [(2, 1), (1, 0)]


@pytest.mark.parametrize("bad", [b"x\n", b"x \xff\n", b"x " + b"y" * 20_000 + b"\n"], ids=len)
def test_good_rows_come_before_the_error(pipe, bad):
    pipe.write(b"a b\nb c\n" + bad + b"c d\n")
    pipe.close()
    batches = feed(10)
    good = next(batches)
    assert (spelled(good), [*good.names]) == (["ab", "bc"], ["a", "b", "c"])
    with pytest.raises(InputError, match="standard input, line 3"):
        next(batches)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (b"a b\n", b"c d\n"),
        (b"# note\rfrom,to\ra,b\r", b"c,d\r"),
        (b"a b\nc", b" d\n"),
        (b'["a", "b"]\n', b'["c", "d"]\n'),
    ],
)
def test_a_pause_hands_over_the_whole_rows(pipe, first, second):
    batches = feed(1000)
    pipe.write(first)
    assert spelled(next(batches)) == ["ab"]
    pipe.write(second)
    assert spelled(next(batches)) == ["cd"]
    pipe.close()
    assert list(batches) == []


def test_a_trickle_does_not_wait_for_a_full_batch(pipe):
    stop = threading.Event()

    def trickle():
        while not stop.wait(0.02):
            pipe.write(b"a b\n")

    writer = threading.Thread(target=trickle)
    writer.start()
    try:
        assert 0 < len(next(feed(500)).pairs) < 500
    finally:
        stop.set()
        writer.join()


def test_an_interrupt_ends_the_wait():
    script = """
import signal
from lshdb.kinds.sets.reading import stream_edges
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    for batch in stream_edges("-", kind="graph", batch_rows=9):
        print(len(batch.pairs), flush=True)
except KeyboardInterrupt:
    raise SystemExit(130)
"""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", script], bufsize=0, **pipes) as process:
        process.stdin.write(b"a b\n")
        assert process.stdout.readline() == b"1\n"
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (130, b"")
