"""A job reads the files and folders that a build reads, and gives their rows the same keys."""

import gzip
import json

import numpy as np
import pytest
from oracle import clustered_texts
from spark_truth import file_answer, records_of
from typer.testing import CliRunner

from lshdb.cli.spark import app
from lshdb.errors import InputError

pytestmark = pytest.mark.spark

TEXTS = list(clustered_texts(0, 12).values())
VECTORS = np.random.default_rng(0).normal(size=(12, 3)).astype(np.float32)


def job(spark, source, **options):
    flags = [
        f"--{name.replace('_', '-')}={value}".removesuffix("=True")
        for name, value in options.items()
    ]
    output = source.with_name("found")
    arguments = ["neighbors", str(source), str(output), "-k", "2", "--method", "exact", *flags]
    said = CliRunner().invoke(app, arguments, catch_exceptions=False).stderr
    return records_of(spark.read.parquet(str(output))), said


def written(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        data = content.encode() if isinstance(content, str) else content
        (folder / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    return folder / next(iter(files)).partition("/")[0]


def json_lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def keyed(texts, first=0):
    return [{"id": f"t{key}", "text": text} for key, text in enumerate(texts, first)]


@pytest.mark.parametrize(
    ("files", "options"),
    [
        ({"a.csv": "id,text\n" + "".join(f'k{at},"{t}\n{t}"\n' for at, t in enumerate(TEXTS))}, {}),
        ({"a.txt.gz": "\n".join(TEXTS)}, {}),
        ({"a.json": json.dumps(keyed(TEXTS))}, {}),
        ({f"docs/{at % 2}/a [{at}] é.txt": text for at, text in enumerate(TEXTS)}, {}),
        (
            {
                "set/data/x [1].jsonl.gz": json_lines(keyed(TEXTS[:5])),
                "set/data/y.jsonl.gz": json_lines(keyed(TEXTS[5:], 5)),
                "set/README.md": "About this set.",
                "set/dataset_info.json": "{}",
            },
            {},
        ),
        (
            {f"parts/{at}.jsonl": json_lines({"text": t} for t in TEXTS[at::3]) for at in range(3)},
            {},
        ),
        (
            {
                f"days/day={at}/part.csv": "n,body\n"
                + "".join(f'{at}-{n},"{t}"\n' for n, t in enumerate(TEXTS[at::2]))
                for at in range(2)
            },
            {"columns": "body,day", "key_column": "n"},
        ),
    ],
    ids=["csv", "lines", "array", "documents", "data set", "numbered parts", "partitions"],
)
def test_texts(spark, tmp_path, files, options):
    source, options = written(tmp_path, files), options | {"shingle": "words:1"}
    assert (
        job(spark, source, **options)[0]
        == file_answer(source, 2, {"threshold": 0}, **options)
        != []
    )


@pytest.mark.parametrize("layout", ["npy", "csv", "parquet"])
def test_vectors(spark, tmp_path, layout):
    import pandas as pd

    source, keys = tmp_path / f"vectors.{layout}", [f"v{key}" for key in range(12)]
    if layout == "npy":
        np.save(source, VECTORS)
    elif layout == "csv":
        pd.DataFrame(VECTORS, keys, [*"xyz"]).to_csv(source, index_label="id")
    else:
        pd.DataFrame({"year": 1999, "id": keys, "embedding": list(VECTORS)}).to_parquet(source)
    assert job(spark, source, kind="vectors")[0] == file_answer(source, 2, kind="vectors")


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_the_last_weight_is_that_of_the_last_file(spark, tmp_path, suffix):
    import pandas as pd

    (source := tmp_path / "ratings").mkdir()
    for part, count in enumerate([50, 400, 100]):  # Spark starts with the largest
        rows = np.random.default_rng(part).integers(1, 12, (count, 3))
        table = pd.DataFrame(rows, columns=["user", "item", "rating"])
        getattr(table, f"to_{suffix}")(source / f"part-{part}.{suffix}", index=False)
    options = {"kind": "sets", "weighted": True}
    assert job(spark, source, **options)[0] == file_answer(source, 2, **options)


def test_a_bad_row_is_named_by_its_own_file_and_can_be_skipped(spark, tmp_path):
    files = {f"parts/{at}.jsonl": json_lines(keyed(TEXTS, 12 * at)) + "{\n" * at for at in (0, 1)}
    source = written(tmp_path, files)
    with pytest.raises(InputError, match=f"^{source}/1.jsonl, line 13"):
        job(spark, source, kind="text")
    assert (
        "24 keys, 0 self-loops dropped, 1 bad rows"
        in job(spark, source, kind="text", skip_bad_rows=True)[1]
    )


def test_a_part_with_only_a_header_is_passed_over(spark, tmp_path):
    files = {"parts/0.csv": "id,text\n", "parts/1.csv": "id,text\na,one two\nb,one two\n"}
    found, _ = job(spark, written(tmp_path, files), kind="text", columns="text")
    assert found == [("a", 1, "b", 1), ("b", 1, "a", 1)]


def test_documents_that_a_pattern_names_are_keyed_by_their_names(spark, tmp_path):
    written(tmp_path, {"a.txt": "one\ntwo", "b.txt": "one two", "c.md": "one two"})
    found, _ = job(spark, tmp_path / "*.txt", kind="text", input_format="document")
    assert found == [("a.txt", 1, "b.txt", 1), ("b.txt", 1, "a.txt", 1)]
