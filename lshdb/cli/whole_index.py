"""The commands that search for the matches of every key."""

from collections.abc import Iterator
from contextlib import nullcontext
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import lshdb
from lshdb.cli import options as o
from lshdb.cli.items import allowed_keys
from lshdb.cli.terminal import complain, say, shows_progress
from lshdb.display import counted
from lshdb.settings import DEFAULT_TIMEOUT

if TYPE_CHECKING:
    from lshdb.cli.encoder import Batch

_BATCH = 4096  # the number of clusters or duplicates that are formatted and written at a time


def neighbors(
    index: o.IndexPath,
    search: o.Search,
    out: o.Output,
    k: o.K = None,
    threshold: o.Threshold = None,
    among: o.Among = None,
    where: o.Where = None,
    exclude_neighbors: o.ExcludeNeighbors = False,
    show: o.Show = None,
    threads: o.Threads = None,
    memory: o.Memory = None,
) -> None:
    """Find the best matches of every key.

    Example: lshdb neighbors follows.lshdb -k 20 -o similar.csv
    """
    from lshdb.cli.showing import write_results

    to = out.destination(index)
    options = search.keywords(where=where, threads=threads, progress=shows_progress(out.quiet, to))
    with lshdb.open(index, memory=memory) as opened:
        options |= {"among": allowed_keys(opened, among), "exclude_neighbors": exclude_neighbors}
        matches = write_results(
            to, opened, opened.neighbors(k, threshold=threshold, **options), show
        )
    say(f"Found {counted(matches, 'match')}.", out.quiet)


def pairs(
    index: o.IndexPath,
    search: o.Search,
    out: o.Output,
    threshold: o.Threshold = None,
    where: o.Where = None,
    show: o.Show = None,
    shared: o.Shared = False,
    threads: o.Threads = None,
    memory: o.Memory = None,
) -> None:
    """List each pair of keys whose score reaches a threshold.

    Example: lshdb pairs friends.lshdb --threshold 0.8
    """
    from lshdb.cli.showing import write_results

    to = out.destination(index)
    options = search.keywords(where=where, threads=threads, progress=shows_progress(out.quiet, to))
    with lshdb.open(index, memory=memory) as opened:
        written = write_results(to, opened, opened.pairs(threshold, **options), show, shared)
    say(f"Found {counted(written, 'pair')}.", out.quiet)


def clusters(
    index: o.IndexPath,
    search: o.Search,
    out: o.Output,
    threshold: o.Threshold = None,
    where: o.Where = None,
    show: o.Show = None,
    threads: o.Threads = None,
    memory: o.Memory = None,
) -> None:
    """Group the keys that are connected by matches at a threshold.

    Example: lshdb clusters friends.lshdb --threshold 0.8
    """
    import numpy as np

    from lshdb.cli.output import objects
    from lshdb.cli.showing import write_shown

    to, found = out.destination(index), 0
    options = search.keywords(where=where, threads=threads, progress=shows_progress(out.quiet))

    def batches() -> "Iterator[Batch]":
        nonlocal found
        groups = opened.clusters(threshold, **options)
        while some := list(islice(groups, _BATCH)):
            names = [name for group in some for name in group]
            numbers = np.repeat(found + 1 + np.arange(len(some)), [len(group) for group in some])
            found += len(some)
            yield {"cluster": numbers, "key": objects(names)}

    with lshdb.open(index, memory=memory) as opened:
        members = write_shown(to, opened, ("cluster", "key"), batches(), show)
    say(f"Found {counted(found, 'cluster')} with {counted(members, 'key')}.", out.quiet)


def dedup(
    index: o.IndexPath,
    search: o.Search,
    out: o.Output,
    threshold: o.Threshold = None,
    where: o.Where = None,
    show: o.Show = None,
    remove: Annotated[
        bool, Option("--remove", help="Delete the duplicates, in one transaction.")
    ] = False,
    threads: o.Threads = None,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    memory: o.Memory = None,
) -> None:
    """Find the keys that duplicate an earlier key, which is kept.

    Example: lshdb dedup news.lshdb --threshold 0.8 -o dropped.csv --remove
    """
    import numpy as np

    from lshdb.cli.output import objects
    from lshdb.cli.showing import write_shown

    to, dropped = out.destination(index), list[str]()
    options = search.keywords(where=where, threads=threads, progress=shows_progress(out.quiet, to))

    def batches(found: Iterator[Any]) -> "Iterator[Batch]":
        while some := list(islice(found, _BATCH)):
            keys, originals, scores = zip(*some, strict=True)
            dropped.extend(keys)
            yield {
                "key": objects(keys),
                "duplicate_of": objects(originals),
                "score": np.array(scores),
            }

    with (
        lshdb.open(index, timeout=timeout, memory=memory) as opened,
        opened.transaction() if remove else nullcontext(),
    ):
        keys = sum(1 for _ in opened.keys(where=where)) if where else len(opened)
        found = opened.duplicates(threshold, **options)
        try:
            write_shown(to, opened, lshdb.Duplicate._fields, batches(found), show)
        except SystemExit:  # the program that reads the pipe closed it early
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
