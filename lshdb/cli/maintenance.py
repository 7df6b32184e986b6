"""The commands that look after an index file."""

from collections.abc import Iterator
from itertools import chain
from typing import Annotated

from typer import Argument, Option

import lshdb
from lshdb.cli import options as o
from lshdb.cli.cells import fits_a_cell, is_formula
from lshdb.cli.items import kind_of
from lshdb.cli.terminal import complain, say, shows_progress
from lshdb.cli.writing import report_shingles, setting_of, size_of
from lshdb.display import counted
from lshdb.errors import DamagedIndexError
from lshdb.settings import DEFAULT_TIMEOUT


def info(index: o.IndexPath, out: o.Output) -> None:
    """Show an index's settings, counts and bucket sizes.

    Example: lshdb info friends.lshdb --format json
    """
    from lshdb.cli.output import write_object

    to = out.destination(index)
    with lshdb.open(index) as opened:
        write_object(to, opened.info(buckets=True))


def check(
    index: o.IndexPath,
    repair: Annotated[
        bool, Option("--repair", help="Rebuild damaged tables from the stored data.")
    ] = False,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    quiet: o.Quiet = False,
    memory: o.Memory = None,
) -> None:
    """Verify the file, and that its derived tables agree with its data.

    Example: lshdb check friends.lshdb --repair
    """
    with lshdb.open(index, timeout=timeout, memory=memory) as opened:
        report = opened.check(repair=repair, progress=shows_progress(quiet))
    for problem in report.repaired:
        say(f"Repaired: {problem}", quiet)
    if not report.ok:
        remedy = "the stored data cannot be derived, so" if repair else "run it with --repair, or"
        raise DamagedIndexError(
            f"{index} is damaged ({'; '.join(report.problems)})\n{remedy} restore a backup"
        )
    say(f"{index} is ok.", quiet)


def rebuild(
    index: o.IndexPath,
    parameters: o.Parameters,
    text: o.Text,
    seed: Annotated[int | None, Option(help="Random seed for the hash functions.")] = None,
    auto: Annotated[
        bool, Option("--auto", help="Choose omitted parameters again, as build does.")
    ] = False,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    quiet: o.Quiet = False,
    memory: o.Memory = None,
) -> None:
    """Hash the stored data again, atomically, and release unused space.

    Parameters that are not given stay as they are.

    Example: lshdb rebuild friends.lshdb --bands 48 --rows 2
    """
    with lshdb.open(index, timeout=timeout, memory=memory) as opened:
        progress = shows_progress(quiet)
        opened.rebuild(
            seed=seed, auto=auto, progress=progress, **parameters._asdict(), **text.keywords()
        )
        report_shingles(opened, quiet)
        say(f"Rebuilt {index} with {setting_of(opened)}: {size_of(opened)}.", quiet)


def compact(
    index: o.IndexPath,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    quiet: o.Quiet = False,
    memory: o.Memory = None,
) -> None:
    """Merge the pending edges, erase deleted data, and release unused space.

    Example: lshdb compact follows.lshdb
    """
    with lshdb.open(index, timeout=timeout, memory=memory) as opened:
        pending, before = opened.info()["pending"], size_of(opened)
        opened.compact(progress=shows_progress(quiet))
        merged = f"merged {counted(pending, 'pending edge')}; " if pending else ""
        say(f"Compacted {index}: {merged}{before} before, {size_of(opened)} now.", quiet)


def backup(
    index: o.IndexPath,
    copy: Annotated[str, Argument(metavar="COPY", help="The file to write.")],
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an older copy.")] = False,
    quiet: o.Quiet = False,
) -> None:
    """Make a consistent copy, even while other processes write.

    Example: lshdb backup friends.lshdb friends-monday.lshdb
    """
    with lshdb.open(index) as opened:
        opened.backup(copy, overwrite=overwrite)
    say(f"Copied {index} to {copy}.", quiet)


def export(index: o.IndexPath, out: o.Output, memory: o.Memory = None) -> None:
    """Write the stored edges, vectors or texts, in a form that build reads back.

    Example: lshdb export friends.lshdb -o edges.tsv
    """
    from lshdb.cli.output import write_batches

    to = out.destination(index)
    with lshdb.open(index, memory=memory) as opened:
        kind, facts = kind_of(opened), opened.info()
        exported = opened.export(progress=shows_progress(out.quiet))

    def strings() -> Iterator[str]:
        columns = (column for batch in exported.batches() for column in batch.values())
        return chain.from_iterable(set(each.tolist()) for each in columns if each.dtype == object)

    fields = kind.fields if to.format in ("json", "jsonl", "parquet") else kind.table_fields(facts)
    guarded = to.format == "csv" and any(map(is_formula, strings()))
    rows = write_batches(to, fields, exported.batches(), reversible=True, guarded=guarded)
    # Only texts need checking, because keys and members always fit a cell.
    if to.format in ("csv", "tsv") and kind.has_shingles and not all(map(fits_a_cell, strings())):
        complain(
            "warning",
            "a text is too long for a table's cell, or holds a NUL; to read it back, export .jsonl",
        )
    else:
        options = kind.build_options(facts["metric"])
        say(f"Wrote {rows:,} rows; read them back with {options}.", out.quiet)
