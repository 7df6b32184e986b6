"""The commands that look after an index file."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

import lshdb
from lshdb.cli import options as o
from lshdb.cli.cells import is_formula
from lshdb.cli.destination import Destination
from lshdb.cli.terminal import progress_bar, say
from lshdb.cli.writing import setting_of, size_of
from lshdb.errors import DamagedIndexError
from lshdb.settings import DEFAULT_TIMEOUT

if TYPE_CHECKING:
    from lshdb.cli.output import Batch
    from lshdb.store.contents import Contents

_ROWS_A_BATCH = 1 << 16


def info(
    index: o.IndexPath,
    format_name: o.Format = None,
    output: o.OutputPath = None,
    quiet: o.Quiet = False,
) -> None:
    """Show an index's settings, counts and bucket sizes.

    Example: lshdb info friends.lshdb --format json
    """
    from lshdb.cli.output import write_object

    to = Destination(output, format_name, index)
    with lshdb.open(index) as opened:
        write_object(to, opened.info(buckets=True))


def check(
    index: o.IndexPath,
    repair: Annotated[
        bool, typer.Option("--repair", help="Restore whatever follows from the stored data.")
    ] = False,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    quiet: o.Quiet = False,
) -> None:
    """Verify the file, and that its derived tables follow from its data.

    Example: lshdb check friends.lshdb --repair
    """
    from lshdb.ingest import checking

    with lshdb.open(index, timeout=timeout) as opened, progress_bar(quiet) as progress:
        report = checking.check(opened._database, repair=repair, progress=progress)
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
    bands: o.Bands = None,
    rows: o.Rows = None,
    width: o.Width = None,
    threshold: o.TargetThreshold = None,
    seed: Annotated[int | None, typer.Option(help="Draws the hash functions.")] = None,
    auto: Annotated[
        bool, typer.Option("--auto", help="Choose the parameters not given, as build does.")
    ] = False,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    quiet: o.Quiet = False,
) -> None:
    """Hash the stored data again, atomically, and give free pages back.

    Parameters that are not given stay as they are.

    Example: lshdb rebuild friends.lshdb --bands 48 --rows 2
    """
    from lshdb.ingest import building
    from lshdb.ingest.parameters import RequestedParameters

    requested = RequestedParameters(bands, rows, width, threshold)
    with lshdb.open(index, timeout=timeout) as opened:
        with progress_bar(quiet) as progress:
            building.rebuild(opened._database, requested, seed, auto=auto, progress=progress)
        say(f"Rebuilt {index} with {setting_of(opened)}: {size_of(opened)}.", quiet)


def backup(
    index: o.IndexPath,
    copy: Annotated[str, typer.Argument(metavar="COPY", help="The file to write.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an older copy.")] = False,
    quiet: o.Quiet = False,
) -> None:
    """Make a consistent copy, even while others write.

    Example: lshdb backup friends.lshdb friends-monday.lshdb
    """
    with lshdb.open(index) as opened:
        opened.backup(copy, overwrite=overwrite)
    say(f"Copied {index} to {copy}.", quiet)


def export(
    index: o.IndexPath,
    format_name: o.Format = None,
    output: o.OutputPath = None,
    quiet: o.Quiet = False,
) -> None:
    """Write the stored edges or vectors, in a form that build reads back.

    Example: lshdb export friends.lshdb -o edges.tsv
    """
    from lshdb.cli.output import write_batches
    from lshdb.ingest.building import load_all
    from lshdb.store.contents import SetContents

    to = Destination(output, format_name, index)
    with (
        lshdb.open(index) as opened,
        progress_bar(quiet) as progress,
        opened._database.read() as session,
    ):
        settings, data = session.settings, load_all(session, "an export", progress).contents
    names, fields = data.keys, ["key", "vector"]
    if isinstance(data, SetContents):
        names = data.keys + data.members
        fields = ["key", "member"] if settings.kind == "sets" else ["source", "target"]
    elif not to.format.startswith("json"):
        fields[1:] = [f"v{axis + 1}" for axis in range(settings.dimensions or 0)]
    guarded = to.format == "csv" and any(map(is_formula, names))
    rows = write_batches(to, fields, _batches(data), reversible=True, guarded=guarded)
    say(f"Wrote {rows:,} rows; read them back with --kind {settings.kind}.", quiet)


def _batches(data: "Contents") -> "Iterator[Batch]":
    import numpy as np

    from lshdb.cli.output import Texts
    from lshdb.store.contents import SetContents

    if isinstance(data, SetContents):
        for keys, members in data.edges(_ROWS_A_BATCH):
            yield Texts(data.keys, keys), Texts(data.members, members)
        return
    step = max(1, _ROWS_A_BATCH // max(data.vectors.shape[1], 1))
    for start in range(0, len(data.keys), step):
        vectors = data.vectors[start : start + step]
        yield Texts(data.keys, start + np.arange(len(vectors))), vectors
