"""The command line's output: formats, escaping and destinations."""

import json
import subprocess

import numpy as np
import pytest
from command_line import LSHDB, ODD_KEYS, on_terminal, records
from oracle import clustered_rows, clustered_vectors, dump

import lshdb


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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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
