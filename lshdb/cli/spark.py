"""`lshdb spark`: the jobs that run on Apache Spark."""

from typing import Annotated, Any, NamedTuple

from typer import Argument, Option, Typer

from lshdb.cli import options as o
from lshdb.cli.command import Group, add_command
from lshdb.cli.terminal import complain, say
from lshdb.settings import DEFAULT_KIND, DEFAULT_METHOD, DEFAULT_RECALL, DEFAULT_SEED

app = Typer(
    cls=Group,
    help="Find the top k of every key, or similar pairs, on Apache Spark, with no index file.\n\n"
    "Example: lshdb spark neighbors follows.txt top10.parquet",
    no_args_is_help=True,
)

Input = Annotated[str, Argument(metavar="INPUT", help="A file, a folder or a pattern.")]
RequiredThreshold = Annotated[
    float, o.in_panel("Search", "Minimum similarity, or maximum distance.", show_default=False)
]
Folder = Annotated[str, Argument(metavar="OUTPUT", help="The folder to write.")]


class Job(NamedTuple):
    """The options that say what a job computes."""

    kind: Annotated[str, Option(help="{kinds}.")] = DEFAULT_KIND
    metric: o.Metric = None
    weighted: Annotated[bool, Option("--weighted", help="Score by the weights of the edges.")] = (
        False
    )
    measure: Annotated[
        str, o.in_panel("Search", "How to score sets and texts: {spark_measures}.")
    ] = "jaccard"
    method: Annotated[str, o.in_panel("Search", "lsh or exact.")] = DEFAULT_METHOD
    recall: o.Recall = DEFAULT_RECALL
    bands: o.Bands = None
    rows: o.Rows = None
    width: o.Width = None
    seed: Annotated[int, o.in_panel("Parameters", "Random seed for the hash functions.")] = (
        DEFAULT_SEED
    )
    memory: Annotated[
        str | None,
        Option(
            metavar="SIZE",
            help="One task's budget, such as 2GB. The default follows the executors' settings.",
        ),
    ] = None
    max_bucket: Annotated[int | None, Option(hidden=True)] = (
        None  # released, and now without effect
    )


class Files(NamedTuple):
    """The arguments and options for a job's input, its output and the cluster that runs it."""

    source: Input
    output: Folder
    master: Annotated[
        str | None,
        Option(
            metavar="URL",
            help="The Spark master. The default is spark-submit's, or all local cores.",
        ),
    ] = None
    format: Annotated[
        str | None, Option(help="parquet or csv. The default is csv only if OUTPUT ends in .csv.")
    ] = None
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an earlier output.")] = False
    quiet: o.Quiet = False


def neighbors(
    files: Files,
    job: Job,
    text: o.Text,
    reading: o.Input,
    k: o.K = None,
    threshold: o.Threshold = None,
    exclude_neighbors: o.ExcludeNeighbors = False,
) -> None:
    """Write the best matches of every key: query, rank, key, score.

    Example: lshdb spark neighbors follows.txt top10.parquet --kind directed

    Example: lshdb spark neighbors friends.csv new.csv -k 5 --exclude-neighbors
    """
    _run(files, job, text, reading, k=k, threshold=threshold, exclude_neighbors=exclude_neighbors)


def pairs(
    files: Files, job: Job, text: o.Text, reading: o.Input, threshold: RequiredThreshold
) -> None:
    """Write each similar pair once: left, right, score.

    Example: lshdb spark pairs coauthors.txt alike.csv --threshold 0.5

    Example: lshdb spark pairs hdfs:///edges hdfs:///alike --threshold 0.8 --master yarn
    """
    _run(files, job, text, reading, threshold=threshold, each_pair_once=True)


def _run(files: Files, job: Job, text: o.Text, reading: o.Input, **search: Any) -> None:
    from lshdb.readers import InputOptions
    from lshdb.spark.command import OutputFolder, run_files
    from lshdb.spark.plan import make_plan

    options = InputOptions(**reading.keywords(), kind_is_stated=job.kind is not DEFAULT_KIND)
    plan = make_plan(**job._asdict(), **text.keywords(), repeats=reading.repeats, **search)
    output = OutputFolder(files.output, files.format, files.overwrite)
    notes, warnings = run_files(plan, files.source, options, output, files.master)
    for note in notes:
        say(note, files.quiet)
    for warning in warnings:
        complain("warning", warning)


add_command(app, neighbors)
add_command(app, pairs)
