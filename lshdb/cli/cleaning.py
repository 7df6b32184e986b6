"""The command that copies files without their duplicate rows."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Option

import lshdb
from lshdb.cli import options as o
from lshdb.cli.destination import Destination, OutputFile
from lshdb.cli.terminal import say, shows_progress
from lshdb.display import counted
from lshdb.errors import OptionError
from lshdb.outputs import require_apart
from lshdb.settings import DUPLICATE_THRESHOLD
from lshdb.workspace import Workspace

_BATCH = 1 << 16  # the number of dropped rows that are formatted and written at a time


def clean(
    files: o.Files,
    output: Annotated[
        Path,
        Option("-o", "--output", metavar="OUT", help="The file to write, or for several a folder."),
    ],
    text: o.Text,
    search: o.Search,
    reading: o.Input,
    threshold: Annotated[
        float | None,
        o.in_panel("Search", "Minimum similarity, or maximum distance. For text it is 0.8."),
    ] = None,
    against: Annotated[
        str | None, Option(metavar="INDEX", help="Also drop the rows that match an item in this.")
    ] = None,
    dropped: Annotated[
        Path | None, Option(metavar="FILE", help="List the dropped rows in this file.")
    ] = None,
    kind: Annotated[str | None, Option(help="text, which is the default, or vectors.")] = None,
    metric: Annotated[str | None, Option(help="{vector_measures}. Implies --kind vectors.")] = None,
    threads: o.Threads = None,
    quiet: o.Quiet = False,
    memory: o.Memory = None,
) -> None:
    """Copy files without their near-duplicate rows, keeping every column.

    The rows that stay keep their order and their format.

    Example: lshdb clean articles.jsonl -o unique.jsonl --against test-set.lshdb
    """
    listing = None if dropped is None else Destination(dropped, None, against)
    if dropped is not None and listing and listing.path:
        require_apart(str(dropped), files)
        require_apart(str(dropped), [str(output)], "the output")
    elif dropped == output:
        raise OptionError("the rows and --dropped cannot share standard output; name a file")
    with _as_a_file(output, against, files) as path:
        done = lshdb.clean(
            files,
            path,
            DUPLICATE_THRESHOLD if threshold is None else threshold,
            against,
            kind=kind,
            metric=metric,
            threads=threads,
            memory=memory,
            progress=shows_progress(quiet),
            **text.keywords(),
            **search.keywords(),
            **reading.keywords(),
        )
    if listing:
        _list_dropped(listing, done.dropped, against)
    stored = sum(isinstance(each.duplicate_of, str) for each in done.dropped)
    summary = f"Kept {done.rows - len(done.dropped):,} of {counted(done.rows, 'row')}"
    summary += f", including {counted(done.bad_rows, 'bad row')}" if done.bad_rows else ""
    summary += f"; dropped {counted(len(done.dropped) - stored, 'duplicate')}"
    say(f"{summary} and {stored:,} found in {against}." if against else f"{summary}.", quiet)


@contextmanager
def _as_a_file(output: Path, against: str | None, files: list[str]) -> Iterator[str]:
    """Yield the path to write. Output for a pipe goes to a temporary file first."""
    to = OutputFile(output, against)
    if not to.is_a_stream:
        yield str(output)
        return
    if len(files) > 1 or os.path.isdir(files[0]):
        raise OptionError("several files give a folder, which cannot be piped; name it with -o")
    with Workspace().files.new_folder() as folder:
        yield (path := os.path.join(folder, "rows"))
        with open(path, "rb") as rows, to.opened() as stream:
            shutil.copyfileobj(rows, stream)


def _list_dropped(to: Destination, rows: "list[lshdb.DroppedRow]", against: str | None) -> None:
    """Write the dropped rows. A last field tells a stored key from a row's number, if need be."""
    from lshdb.cli.output import objects, write_batches

    fields = [*lshdb.DroppedRow._fields, *["against"] * bool(against)]
    records = [(*row, against if isinstance(row.duplicate_of, str) else None) for row in rows]
    runs = (records[start : start + _BATCH] for start in range(0, len(records), _BATCH))
    columns = (map(objects, zip(*run, strict=True)) for run in runs)
    write_batches(to, fields, (dict(zip(fields, each, strict=False)) for each in columns))
