"""`lshdb spark`: the jobs that run on Apache Spark."""

from typing import Annotated, Any

from typer import Argument, Option, Typer

from lshdb.cli import options as o
from lshdb.cli.terminal import complain, say
from lshdb.settings import DEFAULT_RECALL, DEFAULT_SEED

app = Typer(
    help="Find the top k of every key, or similar pairs, on Apache Spark, with no index file.",
    no_args_is_help=True,
)

Input = Annotated[
    str, Argument(metavar="INPUT", help="A file, folder or pattern of text, CSV or Parquet.")
]
Folder = Annotated[str, Argument(metavar="OUTPUT", help="The folder to write.")]
Kind = Annotated[str, Option(help="graph, directed or sets.")]
Master = Annotated[
    str | None, Option(metavar="URL", help="By default all local cores, or spark-submit's master.")
]
Format = Annotated[
    str | None, Option("--format", help="parquet, or csv, which an OUTPUT named .csv implies.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the output of an earlier job.")]
Seed = Annotated[int, Option(help="Chooses the hash functions.", rich_help_panel="Parameters")]
MaxBucket = Annotated[
    int | None,
    Option(help="Search larger buckets in blocks of this many keys.", rich_help_panel="Parameters"),
]
InputFormat = Annotated[
    str, Option(help="auto, table, lists, baskets, jsonl, mtx or parquet.", rich_help_panel="Input")
]

_INPUT_OPTIONS = ("input_format", "columns", "header", "delimiter", "encoding", "skip_bad_rows")


@app.command()
def neighbors(
    source: Input,
    output: Folder,
    k: o.K = None,
    threshold: o.Threshold = None,
    exclude_neighbors: o.ExcludeNeighbors = False,
    kind: Kind = "graph",
    master: Master = None,
    output_format: Format = None,
    overwrite: Overwrite = False,
    quiet: o.Quiet = False,
    recall: o.Recall = DEFAULT_RECALL,
    bands: o.Bands = None,
    rows: o.Rows = None,
    seed: Seed = DEFAULT_SEED,
    max_bucket: MaxBucket = None,
    input_format: InputFormat = "auto",
    columns: o.Columns = None,
    header: o.Header = None,
    delimiter: o.Delimiter = None,
    encoding: o.Encoding = None,
    skip_bad_rows: o.SkipBadRows = False,
) -> None:
    """Write the best matches of every key: query, rank, key, score.

    Example: lshdb spark neighbors follows.txt top10.parquet --kind directed

    Example: lshdb spark neighbors friends.csv new.csv -k 5 --exclude-neighbors
    """
    _run(**locals())


@app.command()
def pairs(
    source: Input,
    output: Folder,
    threshold: o.RequiredThreshold,
    kind: Kind = "graph",
    master: Master = None,
    output_format: Format = None,
    overwrite: Overwrite = False,
    quiet: o.Quiet = False,
    recall: o.Recall = DEFAULT_RECALL,
    bands: o.Bands = None,
    rows: o.Rows = None,
    seed: Seed = DEFAULT_SEED,
    max_bucket: MaxBucket = None,
    input_format: InputFormat = "auto",
    columns: o.Columns = None,
    header: o.Header = None,
    delimiter: o.Delimiter = None,
    encoding: o.Encoding = None,
    skip_bad_rows: o.SkipBadRows = False,
) -> None:
    """Write each similar pair once: left, right, score.

    Example: lshdb spark pairs coauthors.txt alike.csv --threshold 0.5

    Example: lshdb spark pairs hdfs:///edges hdfs:///alike --threshold 0.8 --master yarn
    """
    _run(**locals(), k=None, each_pair_once=True)


def _run(
    source: str,
    output: str,
    master: str | None,
    output_format: str | None,
    overwrite: bool,
    quiet: bool,
    **options: Any,
) -> None:
    from lshdb.readers import InputOptions
    from lshdb.spark.command import OutputFolder, run_files
    from lshdb.spark.plan import make_plan

    reading = InputOptions(**{name: options.pop(name) for name in _INPUT_OPTIONS})
    target = OutputFolder(output, output_format, overwrite)
    outcome = run_files(make_plan(**options), source, reading, target, master)
    for note in outcome.notes:
        say(note, quiet)
    for warning in outcome.warnings:
        complain("warning", warning)
