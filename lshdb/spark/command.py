"""A whole job from input files to output files, as the command line runs it."""

from itertools import chain
from typing import TYPE_CHECKING, NamedTuple
from warnings import catch_warnings

from lshdb.display import counted
from lshdb.errors import OptionError
from lshdb.readers import InputOptions
from lshdb.settings import one_of
from lshdb.spark.jobs import Summary, summary_of
from lshdb.spark.plan import Plan
from lshdb.spark.session import own_session, share_python

if TYPE_CHECKING:
    from lshdb.spark.pipeline import Outcome


class OutputFolder(NamedTuple):
    path: str
    format: str | None  # None means CSV if the path ends in .csv, and otherwise Parquet
    overwrite: bool


def run_files(
    plan: Plan, path: str, options: InputOptions, output: OutputFolder, master: str | None
) -> tuple[list[str], list[str]]:
    """Read the input, run the job and write its records. Return a summary's lines, and warnings."""
    by_name = "csv" if output.path.lower().rstrip("/").endswith(".csv") else "parquet"
    output_format = one_of("--format", output.format or by_name, ("parquet", "csv"))
    if "-" in (path, output.path) or not (path and output.path):
        raise OptionError("Spark has no standard input or output; name an input and an output")
    # PySpark warns of the pandas version on each Arrow step, though none of them uses pandas.
    with catch_warnings(action="ignore", category=FutureWarning), own_session(master) as spark:
        from lshdb.spark import pipeline
        from lshdb.spark.counters import MOST_WARNINGS
        from lshdb.spark.edge_files import read_edges
        from lshdb.spark.item_files import read_items
        from lshdb.spark.writing import check_output, write

        check_output(spark, output.path, path, output.overwrite)
        share_python(spark.sparkContext)
        source = (read_edges if plan.kind.has_edges else read_items)(spark, path, plan, options)
        outcome = pipeline.run(source.table, plan, source.cut)
        try:
            write(outcome.records, output.path, output_format, output.overwrite)
            written = outcome.records.count()
        finally:
            outcome.records.unpersist()
    counts, skipped = summary_of(outcome, plan), source.counters.total("skipped")
    warnings = dict.fromkeys(chain(source.warnings, *source.counters.values("warnings")))
    weaker = f"More --bands may find weaker matches for {counts.faint_keys:,} of the keys."
    notes = [
        f"Read {path}: {source.description}; {counts.input_rows:,} rows, {counts.keys:,} keys, "
        f"{counts.self_loops:,} self-loops dropped, {skipped:,} bad rows skipped.",
        _account_of_search(outcome, counts),
        *[weaker] * bool(counts.faint_keys),
        f"Wrote {written:,} records to {output.path} as {output_format}.",
    ]
    return notes, list(warnings)[:MOST_WARNINGS]


def _account_of_search(outcome: "Outcome", counts: Summary) -> str:
    if outcome.by_buckets:
        return (
            f"Searched {counts.bands} x {counts.rows} bands in {counted(outcome.tasks, 'task')}: a "
            f"match of {counts.promised_from:.3g} or better is found with probability "
            f"{counts.recall:g}."
        )
    promise = (
        f": a match is found with probability {counts.recall:g} or more"
        if counts.recall < 1
        else " exactly"
    )
    return f"Searched {counted(outcome.tasks, 'shard')}{promise}."
