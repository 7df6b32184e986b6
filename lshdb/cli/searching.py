"""The commands that find matches."""

import csv
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import lshdb
from lshdb.cli import options as o
from lshdb.cli.terminal import complain, counted, progress_bar, say
from lshdb.errors import InputError, OptionError
from lshdb.keys import as_keys, quote

if TYPE_CHECKING:
    from lshdb.cli.output import Batch
    from lshdb.index import Backend, Block, Request


def query(
    index: o.IndexPath,
    search: o.Search,
    out: o.Output,
    key: Annotated[list[str] | None, Argument(metavar="[KEY...]", help="Stored keys.")] = None,
    keys: o.KeysFile = None,
    members: Annotated[
        str | None, Option(metavar="A,B,C", help="Query a set that is not stored.")
    ] = None,
    vector: Annotated[
        str | None, Option(metavar="X,Y,Z", help="Query a vector that is not stored.")
    ] = None,
    among: Annotated[
        str | None, Option(metavar="FILE", help="Match only the keys in this file.")
    ] = None,
    explain: Annotated[
        bool, Option("--explain", help="Say on standard error how each query was answered.")
    ] = False,
    k: o.K = None,
    threshold: o.Threshold = None,
    exclude_neighbors: o.ExcludeNeighbors = False,
    threads: o.Threads = None,
) -> None:
    """Find the best matches of keys, or of a set or vector that is not stored.

    Example: lshdb query friends.lshdb Valjean -k 5 --exclude-neighbors
    """
    from lshdb.cli.output import write_blocks
    from lshdb.index import backend_of

    items = {"members": members, "vector": vector}
    if bool(key or keys) + sum(text is not None for text in items.values()) != 1:
        raise OptionError("say what to query, in one way: keys or --keys, --members, or --vector")
    to = out.destination(index)
    stored = as_keys(key or [], "keys") + (keys_in(keys) or [])
    allowed = keys_in(among)
    request = search.request(k, threshold, exclude_neighbors=exclude_neighbors, among=allowed)
    with (
        lshdb.open(index) as opened,
        progress_bar(out.quiet, visible=len(stored) > 1000 and not to.is_terminal) as progress,
    ):
        backend = backend_of(opened)
        if allowed is not None and not any(name in opened for name in allowed):
            complain("warning", f"no key in {among} is in the index, so nothing can match")
        if not (key or keys):
            blocks = _one_by_one(backend, [_unstored(backend, items)], request, explain)
        elif explain:
            blocks = _one_by_one(backend, [(name, name) for name in stored], request, explain)
        else:
            blocks = backend.engine.blocks(stored, request._replace(threads=threads), progress)
        if not write_blocks(to, lshdb.Neighbor, blocks):
            say("No matches.", out.quiet)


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
    threshold: o.RequiredThreshold,
    search: o.Search,
    out: o.Output,
    threads: o.Threads = None,
) -> None:
    """Find each pair of keys that reaches a threshold, once.

    Example: lshdb pairs friends.lshdb --threshold 0.8
    """
    request = search.request(None, threshold, threads=threads).for_pairs()
    _search_all(index, request, out, lshdb.Pair, "pair")


def clusters(
    index: o.IndexPath,
    threshold: o.RequiredThreshold,
    search: o.Search,
    out: o.Output,
    threads: o.Threads = None,
) -> None:
    """Group the keys that are joined by pairs at a threshold.

    Example: lshdb clusters friends.lshdb --threshold 0.8
    """
    import numpy as np

    from lshdb.arrays import NameColumn
    from lshdb.cli.output import write_batches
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
            yield numbers, NameColumn(names, np.arange(len(names)))

    members = write_batches(to, ("cluster", "key"), batches())
    say(f"Found {counted(found, 'cluster')} with {counted(members, 'key')}.", out.quiet)


def keys_in(path: str | None) -> list[str] | None:
    if path is None:
        return None
    from lshdb.readers import read_keys

    return read_keys(path)


def _search_all(index: str, request: "Request", out: o.Output, record: Any, noun: str) -> None:
    from lshdb.cli.output import write_blocks
    from lshdb.index import backend_of

    to = out.destination(index)
    with lshdb.open(index) as opened, progress_bar(out.quiet, visible=not to.is_terminal) as bar:
        found = write_blocks(to, record, backend_of(opened).engine.blocks(None, request, bar))
    say(f"Found {counted(found, noun)}.", out.quiet)


def _unstored(backend: "Backend", items: dict[str, str | None]) -> tuple[str, Any]:
    """The text that was given for this index's kind of item, and that item."""
    kind = backend.kind
    if (text := items[kind.item_name]) is None:
        raise OptionError(f"this index is of the kind {kind.name}; use --{kind.item_name}")
    parse = {"members": _parsed_members, "vector": _parsed_vector}[kind.item_name]
    item = kind.checked_item(parse(text), backend.engine.settings)
    if isinstance(item, list) and (unknown := backend.unknown_members(item)):
        names = ", ".join(map(quote, unknown[:5])) + ", ..." * (len(unknown) > 5)
        complain(
            "warning", f"no stored set holds {names}, which lowers every score; check the spelling"
        )
    return text, item


def _parsed_members(text: str) -> list[Any]:
    try:
        if names := next(csv.reader([text], skipinitialspace=True)):
            return names
    except csv.Error as failure:
        raise OptionError(f"--members is one line of CSV ({failure}); quote odd names") from None
    raise OptionError("--members is empty; write A,B,C")


def _parsed_vector(text: str) -> list[Any]:
    try:
        return [float(value) for value in text.strip("[] ").replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--vector takes numbers, as in 0.1,0.2, not {quote(text)}") from None


def _one_by_one(
    backend: "Backend", queries: list[tuple[str, Any]], request: "Request", explain: bool
) -> "Iterator[Block]":
    import numpy as np

    from lshdb.index import Block, explanation

    request = request._replace(explain=explain)
    answers = [backend.engine.answer(target, request) for _, target in queries]
    for (label, _), answer in zip(queries, answers, strict=True):
        if explain:
            how = explanation(answer, request, backend.engine.settings)
            say(
                f"{label}: route {how.route}, {how.buckets_read:,} buckets read, "
                f"{how.buckets_skipped:,} skipped, {how.candidates:,} candidates, "
                f"{how.scored:,} scored, miss bound {how.miss_bound:.2g}; estimates: "
                + ", ".join(f"{name} {1e6 * time:,.0f} µs" for name, time in how.estimates.items())
            )
        found = len(answer.names)
        names, scores = [*answer.names, label], np.array(answer.scores)
        yield Block(names, np.array([found]), np.array([found]), np.arange(found), scores)
