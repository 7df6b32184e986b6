"""The commands that search for every key."""

from collections.abc import Iterator
from contextlib import nullcontext
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import lshdb
from lshdb.cli import options as o
from lshdb.cli.terminal import complain, counted, progress_bar, say
from lshdb.settings import DEFAULT_TIMEOUT

if TYPE_CHECKING:
    from lshdb.cli.encoder import Batch
    from lshdb.index import Request


def neighbors(
    index: o.IndexPath,
    search: o.Search,
    out: o.Output,
    k: o.K = None,
    threshold: o.Threshold = None,
    exclude_neighbors: o.ExcludeNeighbors = False,
    threads: o.Threads = None,
) -> None:
    """Find the top k of every key.

    Example: lshdb neighbors follows.lshdb -k 20 -o similar.csv
    """
    request = search.request(k, threshold, exclude_neighbors=exclude_neighbors, threads=threads)
    _search_all(index, request, out, lshdb.Neighbor, "match")


def pairs(
    index: o.IndexPath,
    search: o.Search,
    out: o.Output,
    threshold: o.Threshold = None,
    shared: o.Shared = False,
    threads: o.Threads = None,
) -> None:
    """Find each pair of keys that reaches a threshold, once.

    Example: lshdb pairs friends.lshdb --threshold 0.8
    """
    request = search.request(None, threshold, threads=threads).for_pairs()
    _search_all(index, request, out, lshdb.Pair, "pair", shared)


def clusters(
    index: o.IndexPath,
    search: o.Search,
    out: o.Output,
    threshold: o.Threshold = None,
    threads: o.Threads = None,
) -> None:
    """Group the keys that are joined by pairs at a threshold.

    Example: lshdb clusters friends.lshdb --threshold 0.8
    """
    import numpy as np

    from lshdb.cli.output import names_column, write_batches
    from lshdb.index import backend_of

    to, found = out.destination(index), 0
    request = search.request(None, threshold, threads=threads).for_pairs()
    with lshdb.open(index) as opened, progress_bar(out.quiet) as progress:
        groups = backend_of(opened).engine.clusters(request, progress)

    def batches() -> "Iterator[Batch]":
        nonlocal found
        while some := list(islice(groups, 4096)):
            names = [name for group in some for name in group]
            numbers = np.repeat(found + 1 + np.arange(len(some)), [len(group) for group in some])
            found += len(some)
            yield numbers, names_column(names)

    members = write_batches(to, ("cluster", "key"), batches())
    say(f"Found {counted(found, 'cluster')} with {counted(members, 'key')}.", out.quiet)


def dedup(
    index: o.IndexPath,
    search: o.Search,
    out: o.Output,
    threshold: o.Threshold = None,
    remove: Annotated[
        bool, Option("--remove", help="Delete the duplicates, in one transaction.")
    ] = False,
    threads: o.Threads = None,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
) -> None:
    """Find each key that repeats an earlier one that is kept.

    Example: lshdb dedup news.lshdb --threshold 0.8 -o dropped.csv --remove
    """
    import numpy as np

    from lshdb.cli.output import names_column, write_batches
    from lshdb.index import backend_of

    to, dropped = out.destination(index), list[str]()
    request = search.request(None, threshold, threads=threads).for_pairs()

    def batches(found: Iterator[Any]) -> "Iterator[Batch]":
        while some := list(islice(found, 4096)):
            keys, originals, scores = zip(*some, strict=True)
            dropped.extend(keys)
            yield names_column(keys), names_column(originals), np.array(scores)

    with (
        lshdb.open(index, timeout=timeout) as opened,
        opened.transaction() if remove else nullcontext(),
        progress_bar(out.quiet, visible=not to.is_terminal) as progress,
    ):
        keys, found = len(opened), backend_of(opened).engine.duplicates(request, progress)
        try:
            write_batches(to, lshdb.Duplicate._fields, batches(found))
        except SystemExit:  # the reader of a pipe left early
            say("Nothing was removed, since the output was not read to its end.", not remove)
            raise
        changes = opened.delete(dropped) if remove else lshdb.Changes()
    if (more := changes.keys_removed - len(dropped)) > 0:
        complain(
            "warning",
            f"{counted(more, 'other key')} had edges only to duplicates, and went with them",
        )
    done = f"{'Removed' if remove else 'Found'} {counted(len(dropped), 'duplicate')}"
    say(f"{done} among {counted(keys, 'key')}.", out.quiet)


def _search_all(
    index: str, request: "Request", out: o.Output, record: Any, noun: str, shared: bool = False
) -> None:
    from lshdb.cli.output import write_blocks
    from lshdb.index import backend_of

    to = out.destination(index)
    with lshdb.open(index) as opened, progress_bar(out.quiet, visible=not to.is_terminal) as bar:
        engine = backend_of(opened).engine
        found = write_blocks(
            to, record, engine.blocks(None, request, bar), engine if shared else None
        )
    say(f"Found {counted(found, noun)}.", out.quiet)
