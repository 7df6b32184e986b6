import csv
import io
import json
import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
from oracle import clustered_rows, clustered_vectors, dump

import lshdb

LSHDB = [sys.executable, "-m", "lshdb"]
ODD_KEYS = [
    "'; DROP TABLE keys; --", "=1+1", "'=2", "'", "-5", "@x", "[red]", "a\tb", "a\nb", "a\r\nb",
    "\r", "\x1b[31m", "\x9b", '"', 'say "hi"', "a,b", "a;b|c", " padded ", "#tag", "%5",
    "\u2028", "\ufeffx", "名前", "007", "source", "{}", "\\n",
]  # fmt: skip


@pytest.fixture
def small(path):
    lshdb.build(path, [("a", "x"), ("b", "x"), ("b", "y"), ("c", "y"), ("a", "b")]).close()
    return path


def records(text, delimiter="\t"):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def test_build_query_add_remove(cli, tmp_path):
    (tmp_path / "edges.txt").write_text("a x\nb x\nb x\nc c\n")
    built = cli("build", "i", "edges.txt")
    assert built.stdout == ""
    for words in ("Read 4 rows", "1 repeated edge and 1 self-loop", "Chose 64 bands", "3 keys"):
        assert words in built.stderr
    assert cli("query", "i", "a").stdout == "query\trank\tkey\tscore\na\t1\tb\t1.0\n"
    assert cli("add", "i", "-", "--quiet", stdin="b y\n").stderr == ""
    assert records(cli("query", "i", "a").stdout)[1:] == [["a", "1", "b", "0.5"]]
    assert "Removed 2 edges" in cli("remove", "i", "-", "--key", "a", stdin="y b\nq r\n").stderr
    info = json.loads(cli("info", "i", "--format", "json").stdout)
    assert (info["keys"], info["edges"], info["format_version"]) == (2, 1, 2)
    assert (info["bucket_sizes"], info["largest_buckets"][0]["size"]) == ({"1": 128}, 1)


def test_every_format_holds_the_same_records(cli, small, tmp_path):
    with lshdb.open(small) as index:
        expected = [record._asdict() for record in index.neighbors()]
    as_text = [list(expected[0]), *([str(value) for value in each.values()] for each in expected)]
    for name in ("o.json", "o.jsonl", "o.csv", "o.tsv", "o.table"):
        assert cli("query", small, *"axbyc", "-o", name).stdout == ""
    read = {file.suffix: file.read_text() for file in tmp_path.glob("o.*")}
    assert (
        json.loads(read[".json"]) == list(map(json.loads, read[".jsonl"].splitlines())) == expected
    )
    assert records(read[".csv"], ",") == records(read[".tsv"]) == as_text
    assert [line.split()[:3] for line in read[".table"].splitlines()] == [r[:3] for r in as_text]
    assert cli("neighbors", small).stdout == read[".tsv"]
    assert cli("query", small, "--members", "nobody", "--format", "json").stdout == "[]\n"


def test_query_options(cli, small, tmp_path):
    (tmp_path / "some.txt").write_text("c\nb\nabsent\n")

    def keys(*arguments, **options):
        return [row[2] for row in records(cli("query", small, *arguments, **options).stdout)[1:]]

    assert keys("a") == ["x", "y", "b"]
    assert keys("a", "-k", 1, "--among", "some.txt") == ["b"]
    assert keys("--keys", "-", "--exclude-neighbors", stdin="a\n") == ["y"]
    assert keys("--members", "x, b", "--threshold", 1) == ["a"]
    assert keys("a", "--method", "buckets", "--min-bands", "all") == []
    assert "route lsh+exact, 64 buckets read" in cli("query", small, "a", "--explain").stderr


def test_pairs_and_clusters(cli, path):
    lshdb.build(path, {"a": [1], "b": [2], "c": [1], "d": [2], "e": [3]}, kind="sets").close()
    assert (
        cli("pairs", path, "--threshold", 1).stdout == "left\tright\tscore\na\tc\t1.0\nb\td\t1.0\n"
    )
    assert (
        cli("clusters", path, "--threshold", 1).stdout == "cluster\tkey\n1\ta\n1\tc\n2\tb\n2\td\n"
    )


def test_vectors(cli):
    cli("build", "v", "-", "--kind", "vectors", stdin="a 0 0\nb 3 4\nc 9 9\n")
    assert "replaced 1" in cli("add", "v", "-", stdin="c 0 1\nd 7 7\n").stderr
    cli("remove", "v", "-", stdin="d\n")
    found = records(cli("query", "v", "--vector", "-0,0").stdout)[1:]
    assert [row[2:] for row in found] == [["a", "0.0"], ["c", "1.0"], ["b", "5.0"]]
    cli("query", "v", "--vector", "1,2,3", status=1)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("query INDEX nobody a", 1, "'nobody' is not in the index"),
        ("query absent a", 1, "no index at absent"),
        ("query bad.txt a", 1, "not an lshdb index"),
        ("build INDEX good.txt", 1, "--overwrite"),
        ("build new absent.txt", 1, "absent.txt"),
        ("add INDEX good.txt bad.txt", 1, "line 3"),
        ("remove INDEX good.txt --key a --key nobody", 1, "nobody"),
        ("neighbors INDEX -o absent/out.csv", 1, "folder"),
        ("query INDEX nobody -o out.csv", 1, "nobody"),
        ("export INDEX -o INDEX", 2, "the index itself"),
        ("curve --threshold 0.5 -o INDEX", 2, "is an index"),
        ("build new/ good.txt", 2, "not the name of a file"),
        ("backup INDEX :memory:", 2, "not the name of a file"),
        ("query INDEX", 2, "what you are asking about"),
        ("query INDEX a -k 0", 2, "k must be"),
        ("query INDEX --vector 1,2", 2, "--members"),
        ("query INDEX a --format xml", 2, "format must be"),
        ("remove INDEX", 2, "nothing to remove"),
        ("evaluate INDEX --plot x.bmp", 2, "PNG or SVG"),
        ("curve --bands 3", 2, "--rows"),
    ],
)
def test_errors_are_short_and_change_nothing(cli, small, tmp_path, arguments, status, words):
    (tmp_path / "good.txt").write_text("p q\n")
    (tmp_path / "bad.txt").write_text("r s\nt u\nalone\n")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    done = cli(*arguments.replace("INDEX", small.name).split(), status=status)
    assert words in done.stderr
    assert (done.stdout, done.stderr.count("\n") <= 2) == ("", True)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("extension", ["tsv", "csv", "json", "jsonl"])
@pytest.mark.parametrize("kind", ["graph", "sets", "vectors"])
def test_export_reads_back_to_the_same_index(cli, path, tmp_path, kind, extension):
    source = [*zip(ODD_KEYS, ODD_KEYS[3:], strict=False), *clustered_rows(0, 40)]
    if kind == "vectors":
        source = dict(zip(ODD_KEYS, np.float32(list(clustered_vectors(0).values())), strict=False))
    with lshdb.build(path, source, kind=kind) as index:
        cli("export", path, "-o", f"out.{extension}")
        with lshdb.build(tmp_path / "again", tmp_path / f"out.{extension}", kind=kind) as again:
            assert list(again) == list(index)
    assert dump(tmp_path / "again") == dump(path)


def on_terminal(*arguments):
    ours, theirs = pty.openpty()
    process = subprocess.Popen([*LSHDB, *map(str, arguments)], stdout=theirs, stderr=theirs)
    os.close(theirs)
    shown = b""
    try:
        while piece := os.read(ours, 65536):
            shown += piece
    except OSError:  # how Linux reports that the other end has closed
        pass
    process.wait()
    os.close(ours)
    return shown.decode()


def test_keys_stay_text(cli, path):
    lshdb.build(path, {key: ["x"] for key in ODD_KEYS}, kind="sets").close()
    query = ("query", path, "--members", "x", "-k", 99)
    assert [row[2] for row in records(cli(*query).stdout)[1:]] == ODD_KEYS
    guarded = [row[2] for row in records(cli(*query, "--format", "csv").stdout, ",")[1:]]
    assert guarded == ["'" * (key in ("=1+1", "@x", "\r")) + key for key in ODD_KEYS]
    for options in ((), ("--format", "tsv"), ("--format", "json")):
        shown = on_terminal(*query, *options)
        assert "[red]" in shown
        assert not {"\x1b", "\x9b", "\u2028"} & set(shown)
    assert "\x1b" not in on_terminal("query", path, "\x1b[2J")


def test_a_terminal_gets_a_progress_bar(path, tmp_path, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    (tmp_path / "edges").write_text("1 2\n")
    assert "Bucketing" in on_terminal("build", path, tmp_path / "edges")


def test_a_table_wraps_between_words_by_their_width_on_the_screen(path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    words = [f"漢字漢字{number}" for number in range(9)]
    lshdb.build(path, {"k": " ".join(words)}, kind="text").close()
    _, *lines = on_terminal("get", path, "k").splitlines()
    assert " ".join(lines).split() == ["k", *words]
    assert max(len(line) + 4 * line.count("漢字漢字") for line in lines) <= 40


def test_a_folder_is_no_list_of_keys(cli, path, tmp_path):
    lshdb.build(path, ["some words"], kind="text").close()
    assert "give a file of keys" in cli("remove", path, tmp_path, status=1).stderr


def test_a_closed_pipe_ends_quietly(path):
    lshdb.build(path, clustered_rows(0, 4000)).close()
    with subprocess.Popen([*LSHDB, "export", path], stdout=-1, stderr=-1) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@contextmanager
def running(*arguments, **options):
    """A command that does not outlive its test, even one that fails."""
    with subprocess.Popen([*LSHDB, *arguments], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_an_interrupted_job_leaves_no_output_file(path, tmp_path, stop, status):
    lshdb.build(path, [("hub", leaf) for leaf in range(50_000)], bands=4).close()
    with running("pairs", path, "--threshold", "1", "-o", tmp_path / "o") as job:
        wait_until(lambda: any(file.stat().st_size for file in tmp_path.glob("o*")))
        job.send_signal(stop)
        assert job.wait() == status
    assert list(tmp_path.glob("o*")) == []


def test_a_terminated_build_leaves_no_draft(tmp_path):
    rows = "".join(f"{number} hub\n" for number in range(50_000))
    (tmp_path / "edges").write_text(rows)
    with running("build", tmp_path / "i", tmp_path / "edges", "--bands", "2000") as job:
        wait_until(lambda: any(file.stat().st_size for file in tmp_path.glob("i*")))
        job.terminate()
        assert job.wait() == 143
    assert os.listdir(tmp_path) == ["edges"]


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "/dev/stderr", "alias"])
def test_output_to_an_open_descriptor_appends(small, tmp_path, name):
    (tmp_path / "alias").symlink_to("/dev/stdout")
    (tmp_path / "log").write_text("earlier\n")
    with (tmp_path / "log").open("a") as log:
        command = [*LSHDB, "query", small, "a", "-k", "1", "-o", name]
        subprocess.run(command, stdout=log, stderr=log, cwd=tmp_path, check=True)
    assert (
        tmp_path / "log"
    ).read_text() == "earlier\nquery\trank\tkey\tscore\na\t1\tx\t0.3333333333333333\n"


@pytest.mark.parametrize("descriptor", [3, 4, 99999999999])
def test_output_to_a_closed_descriptor_is_refused(small, descriptor):
    before = small.read_bytes()
    command = [*LSHDB, "query", small, "a", "-o", f"/dev/fd/{descriptor}"]
    assert "is not open" in subprocess.run(command, capture_output=True, text=True).stderr
    assert small.read_bytes() == before


@pytest.mark.parametrize(
    ("stop", "status"), [(None, 1), (signal.SIGINT, 130), (signal.SIGTERM, 143)]
)
def test_a_feed_commits_when_it_pauses_and_says_what_is_committed(small, stop, status):
    interrupted = stop is not None
    with (
        lshdb.open(small) as index,
        running("add", small, "-", "--batch", "100", stdin=-1, stderr=-1, bufsize=0) as feed,
    ):
        feed.stdin.write(b"p q\nr s\n")
        wait_until(lambda: "r" in index)
        if interrupted:
            feed.send_signal(stop)
        else:
            feed.stdin.write(b"t u\nalone\nv w\n")
        assert feed.wait() == status
        assert f"the first {3 - interrupted} rows" in feed.stderr.read().decode()
        assert ("t" in index, "v" in index) == (not interrupted, False)


def test_measuring_commands(cli, path, tmp_path):
    lshdb.build(path, clustered_rows(0)).close()
    report = json.loads(cli("evaluate", path, "--format", "json", "--plot", "e.png").stdout)
    assert report["recall"] > 0.95
    tuned = cli("tune", path, "--grid", "8x2,16x1", "--sample", 20, "--plot", "t.svg")
    assert [row[1:3] for row in records(tuned.stdout)] == [
        ["bands", "rows"],
        ["8", "2"],
        ["16", "1"],
    ]
    assert tuned.stderr.splitlines()[-1].startswith("Recommended: ")
    cli("rebuild", path, "--bands", 16)
    assert json.loads(cli("info", path, "--format", "jsonl").stdout)["bands"] == 16
    curve = json.loads(
        cli("curve", "--threshold", 0.8, "--format", "json", "--plot", "c.png").stdout
    )
    assert 1 - (1 - 0.8 ** curve["rows"]) ** curve["bands"] >= 0.95
    assert all((tmp_path / name).read_bytes()[1:4] == b"PNG" for name in ("e.png", "c.png"))
    assert "<svg" in (tmp_path / "t.svg").read_text()


def test_check_and_backup(cli, small):
    from oracle import sql

    cli("backup", small, "copy")
    sql(small, "DELETE FROM buckets")
    assert "--repair" in cli("check", small, status=1).stderr
    assert "Repaired: buckets" in cli("check", small, "--repair").stderr
    assert dump(small) == dump(small.with_name("copy"))


def test_a_query_imports_nothing_heavy(small):
    command = [sys.executable, "-X", "importtime", "-m", "lshdb", "query", small, "a"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in imports.splitlines()}
    assert "sqlalchemy" in loaded
    assert not loaded & {"numba", "scipy", "alembic", "matplotlib", "pyspark", "pandas"}


def test_mistakes_of_a_first_day_get_the_right_advice(cli, tmp_path):
    (tmp_path / "edges.txt").write_text("a hub\nb hub\nc d\n")
    (tmp_path / "keys.txt").write_text("hub\n")
    for more in ((), ("--overwrite",)):
        assert "order of the arguments" in cli("build", "edges.txt", "new", *more, status=1).stderr
    cli("build", "graph", "edges.txt")
    for mistake in ("hub", "keys.txt"):
        assert "--keys FILE" in cli("remove", "graph", mistake, status=1).stderr
    assert "Removed 2 edges and 3 keys" in cli("remove", "graph", "--keys", "keys.txt").stderr
    cli("build", "names", "edges.txt", "--kind", "text")
    assert "give --text" in cli("query", "names", "a hub", status=1).stderr
    assert "numbered from 1" in cli("get", "names", "0", status=1).stderr
