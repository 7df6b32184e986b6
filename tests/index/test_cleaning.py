"""`duplicated` and `clean`: which rows go, and that the others stay as they were."""

import gzip
import json
import os
import subprocess

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from command_line import records
from oracle import clustered_texts, clustered_vectors, duplicates_of, matches, shingles_of

import lshdb

A, B, C = "the quick brown fox", "lorem ipsum dolor", "something else again"


def test_rows_go_by_position_whatever_their_ids():
    texts = list(clustered_texts(0).values())
    texts[3:3] = ["", "?!", ""]
    items = {row: shingles_of(text, "words:2") for row, text in enumerate(texts)}
    stored = {key: shingles_of(text, "words:2") for key, text in enumerate(texts[50:60])}
    true = {row for row, *_ in duplicates_of({r: s for r, s in items.items() if s}, 0.8)}
    frame = pd.DataFrame({"id": [7, None] * 101 + [7], "text": texts}, index=range(900, 697, -1))
    options = {"shingle": "words:2", "method": "exact"}
    for source in (texts, frame, iter(frame.to_dict("records"))):
        found = lshdb.duplicated(source, **options)
        assert (found.dtype, len(found), set(found.nonzero()[0])) == (bool, len(texts), true)
    also = {row for row, item in items.items() if item and matches(stored, item, threshold=0.8)}
    assert also - true
    with lshdb.build(":memory:", texts[50:60], shingle="words:2") as other:
        assert set(lshdb.duplicated(frame, against=other, **options).nonzero()[0]) == true | also


def test_vectors_need_a_threshold():
    vectors = np.array(list(clustered_vectors(0, 100).values()))
    true = [row for row, *_ in duplicates_of(dict(enumerate(vectors)), 0.98, "cosine")]
    found = lshdb.duplicated(vectors, 0.98, metric="cosine", method="exact")
    assert found.nonzero()[0].tolist() == true
    with pytest.raises(lshdb.OptionError, match="threshold"):
        lshdb.duplicated(vectors, kind="vectors")
    with pytest.raises(lshdb.OptionError, match="vectors or text"):
        lshdb.duplicated([("a", "b")], kind="graph")


def test_nothing_to_compare_is_no_error():
    assert lshdb.duplicated([]).tolist() == []
    assert lshdb.duplicated(["", "!"]).tolist() == [False, False]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "pieces", "encoding"),
    [
        (
            "a.jsonl",
            [f'{{ "id":1,"text":"{A}", "n":1.50}}\r\n', f'{{"text": "{A}!"}}\r\n', '{"text": ""}'],
            "utf-8",
        ),
        (
            "a.csv",
            [
                f'\ufeffid,text,n\r\n007,"{A}",1\r\n',
                f'2,"{A}\n",2\r\n',
                f'3,"{B}, ""é""\nx",3\r\n4,,4',
            ],
            "utf-8",
        ),
        ("a.tsv", [f"id\ttext\n1\t{A}é\n", f"1\t{A}É\n", f"2\t{B}\n"], "utf-16"),
        ("a.txt", [f"{A}\n\n{B}\n", f"{A.upper()}\n", f"{C}\n"], "utf-8"),
    ],
    ids=["jsonl", "csv", "tsv", "lines"],
)
@pytest.mark.parametrize("way", ["file", "compressed", "pipe"])
def test_the_rows_of_text_formats_stay_byte_for_byte(cli, tmp_path, name, pieces, encoding, way):
    data, kept = ("".join(each).encode(encoding) for each in (pieces, pieces[::2]))
    out = tmp_path / f"out-{name}"
    if way == "file":
        (tmp_path / name).write_bytes(data)
        cli("clean", name, "-o", out)
    elif way == "compressed":
        (tmp_path / f"{name}.gz").write_bytes(gzip.compress(data))
        cli("clean", f"{name}.gz", "-o", f"{out}.gz")
        out.write_bytes(gzip.decompress((tmp_path / f"{out}.gz").read_bytes()))
    elif encoding == "utf-8":
        out.write_bytes(cli("clean", "-", "-o", "-", stdin=data.decode()).stdout.encode())
    else:
        os.mkfifo(tmp_path / name)
        with subprocess.Popen(
            ["tee", tmp_path / name], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL
        ) as writer:
            writer.stdin.write(data)
            writer.stdin.close()
            cli("clean", name, "-o", out)
    assert out.read_bytes() == kept


def test_parquet_keeps_its_schema(tmp_path):
    table = pa.table(
        {
            "text": pa.array([A, None, B, A, B], pa.large_string()),
            "n": pa.array([1, 2, None, 4, 5], pa.int8()),
            "tags": [[{"a": 1}], [], None, [], []],
            "kind": pa.array(list("xyxyx")).dictionary_encode(),
        },
        metadata={"origin": "test"},
    )
    pq.write_table(table, tmp_path / "in.parquet", row_group_size=2)
    done = lshdb.clean(tmp_path / "in.parquet", tmp_path / "out.parquet")
    assert (done.rows, done.dropped) == (5, [(4, 1, 1.0), (5, 3, 1.0)])
    cleaned = pq.read_table(tmp_path / "out.parquet")
    assert cleaned.schema.equals(pq.read_schema(tmp_path / "in.parquet"), check_metadata=True)
    assert cleaned.to_pylist() == table.to_pylist()[:3]


def test_a_json_array_and_an_array_of_vectors(tmp_path):
    rows = [{"text": A, "n": [1]}, {"text": A}, {"text": B}]
    (tmp_path / "in.json").write_text(json.dumps(rows, indent=2))
    lshdb.clean(tmp_path / "in.json", tmp_path / "out.json")
    assert json.loads((tmp_path / "out.json").read_text()) == rows[::2]
    np.save(tmp_path / "in.npy", vectors := np.array([[1, 2], [1, 2], [5, 0]], np.float16))
    lshdb.clean(tmp_path / "in.npy", tmp_path / "out.npy", 0.1, kind="vectors")
    assert np.load(tmp_path / "out.npy").tobytes() == vectors[::2].tobytes()


def tree(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def jsonl(*texts):
    return "".join(json.dumps({"text": text}) + "\n" for text in texts)


def write_tree(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def test_several_files_or_a_folder_give_a_folder(cli, tmp_path):
    parts = {"day=1/a.jsonl": jsonl(A, B, A), "day=2/a.jsonl": jsonl(B), "day=2/b.jsonl": jsonl(C)}
    write_tree(tmp_path / "in", parts | {"_SUCCESS": ""})
    kept = parts | {"day=1/a.jsonl": jsonl(A, B), "day=2/a.jsonl": ""}
    cli("clean", "in", "-o", "one", "--dropped", "dropped.csv")
    cli("clean", *(f"in/{name}" for name in parts), "-o", "two")
    assert tree(tmp_path / "one") == tree(tmp_path / "two") == kept
    assert (tmp_path / "dropped.csv").read_text() == "row,duplicate_of,score\n3,1,1.0\n4,2,1.0\n"
    assert "exists" in cli("clean", "in", "-o", "one", status=1).stderr
    write_tree(tmp_path / "notes", {"a.txt": A, "b/c.md": A, "b/d.txt": f"{B}\n{B}"})
    cli("clean", "notes", "-o", "three")
    assert tree(tmp_path / "three") == {"a.txt": A, "b/d.txt": f"{B}\n{B}"}


def test_against_names_the_stored_key(cli, tmp_path):
    lshdb.build(tmp_path / "test.lshdb", {"q": B}, kind="text").close()
    (tmp_path / "in.jsonl").write_text(jsonl(A, B, A))
    done = cli("clean", "in.jsonl", "-o", "out.jsonl", "--against", "test.lshdb", "--dropped", "-")
    assert [row[:3] for row in records(done.stdout)[1:]] == [["2", "q", "1.0"], ["3", "1", "1.0"]]
    assert (tmp_path / "out.jsonl").read_text() == jsonl(A)
    assert "Kept 1 of 3 rows" in done.stderr


@pytest.mark.parametrize(
    ("name", "head", "bad", "row"),
    [
        ("a.jsonl", "", "{broken\n", '{{"text": "{}"}}\n'),
        ("a.csv", "id,text\n", "1,2,3,4\n", "1,{}\n"),
    ],
)
def test_a_bad_row_stops_the_job_or_is_kept(cli, tmp_path, name, head, bad, row):
    start = head + row.format(A) + row.format(B) + bad
    (tmp_path / name).write_text(start + row.format(A) + row.format(C))
    (out := tmp_path / f"out-{name}").write_text("as before")
    assert "line" in cli("clean", name, "-o", out, status=1).stderr
    assert (out.read_text(), len(list(tmp_path.iterdir()))) == ("as before", 2)
    done = cli("clean", name, "-o", out, "--skip-bad-rows", "--dropped", "-")
    assert out.read_text() == start + row.format(C)
    assert records(done.stdout)[1:] == [["4", "1", "1.0"]]
    assert "1 bad row" in done.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "in/a.jsonl -o in/a.jsonl",
        "in/a.jsonl -o link.jsonl",
        "in/a.jsonl -o out.jsonl --dropped in/a.jsonl",
        "in/a.jsonl -o out.jsonl --dropped out.jsonl",
        "in -o in",
        "in -o in/clean",
        "in -o out --dropped in/a.jsonl",
        "in/a.jsonl -o out.parquet",
        "in/a.jsonl -o other.lshdb",
    ],
)
def test_no_input_or_index_is_written_over(cli, tmp_path, arguments):
    write_tree(tmp_path / "in", {"a.jsonl": jsonl(A, A)})
    os.link(tmp_path / "in/a.jsonl", tmp_path / "link.jsonl")
    lshdb.create(tmp_path / "other.lshdb").close()
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    cli("clean", *arguments.split(), status=2)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
