import csv
import os
import subprocess
import sys
from pathlib import Path

import pytest
from spark_truth import records_of
from typer.testing import CliRunner

from lshdb.cli.spark import app
from lshdb.errors import IndexExistsError, OptionError

pytestmark = pytest.mark.spark

FOLLOWS = 'follower,followed\n"a, ""b""",x\n"a, ""b""",y\n" c",x\n" c",y\nd,d\n'
EXAMPLE = Path(__file__).parents[2] / "examples" / "spark_job.py"


@pytest.fixture
def follows(tmp_path):
    (tmp_path / "follows.csv").write_text(FOLLOWS)
    return tmp_path / "follows.csv"


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_pairs_as_csv_with_a_summary(spark, follows, tmp_path):
    done = invoke("pairs", follows, tmp_path / "out.csv", "--threshold", 1, "--kind", "directed")
    parts = [csv.DictReader(part.read_text().splitlines()) for part in tmp_path.glob("*/part-*")]
    assert [row for part in parts for row in part] == [
        {"left": " c", "right": 'a, "b"', "score": "1.0"}
    ]
    assert (done.exit_code, done.stdout) == (0, "")
    assert "5 rows, 2 keys, 1 self-loops dropped" in done.stderr
    assert "Searched 1 shard: a match is found with probability 0.95" in done.stderr


def test_csv_guards_formulas(spark, tmp_path):
    (tmp_path / "in.csv").write_text("source,target\n=1+1,x\n-5,x\n")
    invoke("pairs", tmp_path / "in.csv", tmp_path / "out.csv", "--threshold", 1)
    assert "-5,'=1+1,1.0\n" in "".join(part.read_text() for part in tmp_path.glob("*/part-*"))


def test_overwrite_replaces_a_result_and_max_bucket_changes_nothing(spark, follows, tmp_path):
    output = tmp_path / "out"
    spark.range(1).write.parquet(str(output))
    with pytest.raises(IndexExistsError, match="--overwrite"):
        invoke("neighbors", follows, output)
    done = invoke("neighbors", follows, output, "--overwrite", "--quiet", "--max-bucket", 2)
    assert records_of(spark.read.parquet(str(output)))[2:] == [("x", 1, "y", 1), ("y", 1, "x", 1)]
    assert done.stderr == ""


def test_overwrite_spares_what_no_job_wrote(spark, follows, tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "notes.txt").touch()
    with pytest.raises(IndexExistsError, match=r"would delete notes\.txt"):
        invoke("neighbors", follows, tmp_path / "work", "--overwrite")
    with pytest.raises(IndexExistsError, match="holds the input"):
        invoke("neighbors", follows, tmp_path, "--overwrite")
    assert follows.exists()


@pytest.mark.parametrize("arguments", [("-", "out"), ("in", "out", "--format", "xml")])
def test_wrong_usage_is_refused_before_spark_starts(arguments):
    with pytest.raises(OptionError):
        invoke("neighbors", *arguments)


@pytest.mark.parametrize(("master", "status"), [("local[1]", 0), ("elsewhere", 2)])
def test_the_command_starts_spark_without_noise(spark_home, follows, tmp_path, master, status):
    arguments = ["pairs", follows, tmp_path / "out", "--threshold", "1", "-q", "--master", master]
    command = [sys.executable, "-c", "from lshdb.cli import main; main()", "spark", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (status, bool(status)), done.stderr
    assert (tmp_path / "out" / "_SUCCESS").exists() == (not status)


@pytest.mark.parametrize("command", ["neighbors", "pairs"])
def test_help_has_examples(command):
    assert f"lshdb spark {command} " in invoke(command, "--help").stdout


def test_the_example_runs_under_spark_submit(spark, spark_home, tmp_path):
    edges = [("a", "x"), ("b", "x"), ("a", "b")]
    spark.createDataFrame(edges, ["follower", "followed"]).write.parquet(f"{tmp_path}/in")
    submit = [spark_home / "bin" / "spark-submit", "--master", "local[1]"]
    done = subprocess.run(
        [*submit, "--conf", "spark.ui.enabled=false", EXAMPLE, tmp_path / "in", tmp_path / "out"],
        env=os.environ | {"PYSPARK_PYTHON": sys.executable},
        capture_output=True,
        text=True,
    )
    assert "unpromised_keys=0" in done.stdout, done.stderr
    assert records_of(spark.read.parquet(f"{tmp_path}/out")) == [("b", 1, "a", 0.5)]
