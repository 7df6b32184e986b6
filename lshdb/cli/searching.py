"""The commands that find matches."""

import csv
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Annotated

import typer

import lshdb
from lshdb.cli import options as o
from lshdb.cli.destination import Destination
from lshdb.cli.terminal import complain, counted, progress_bar, say
from lshdb.errors import InputError, OptionError
from lshdb.keys import as_keys, quote
from lshdb.settings import DEFAULT_RECALL

if TYPE_CHECKING:
    from lshdb.cli.output import Batch
    from lshdb.search.engine import Target
    from lshdb.search.request import Request
    from lshdb.search.results import Block

_MATCH_FIELDS = ("query", "rank", "key", "score")


def query(
    index: o.IndexPath,
    key: Annotated[
        list[str] | None, typer.Argument(metavar="[KEY...]", help="Stored keys.")
    ] = None,
    keys: o.KeysFile = None,
    members: Annotated[
        str | None, typer.Option(metavar="A,B,C", help="Query a set that is not stored.")
    ] = None,
    vector: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="Query a vector that is not stored.")
    ] = None,
    among: Annotated[
        str | None, typer.Option(metavar="FILE", help="Match only the keys in this file.")
    ] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Say on standard error how each query was answered.")
    ] = False,
    k: o.K = None,
    threshold: o.Threshold = None,
    method: o.Method = "lsh",
    recall: o.Recall = DEFAULT_RECALL,
    min_bands: o.MinBands = None,
    exclude_neighbors: o.ExcludeNeighbors = False,
    threads: o.Threads = None,
    format_name: o.Format = None,
    output: o.OutputPath = None,
    quiet: o.Quiet = False,
) -> None:
    """Find the best matches of keys, or of a set or vector that is not stored.

    Example: lshdb query friends.lshdb Valjean -k 5 --exclude-neighbors
    """
    from lshdb.cli.output import match_columns, write_batches
    from lshdb.search.request import Request

    if sum((bool(key or keys), members is not None, vector is not None)) != 1:
        raise OptionError("say what to query, in one way: keys or --keys, --members, or --vector")
    to = Destination(output, format_name, index)
    stored = as_keys(key or [], "keys") + keys_in(keys)
    allowed = None if among is None else keys_in(among)
    bands = o.band_count(min_bands)
    request = Request(k, threshold, method, recall, bands, allowed, exclude_neighbors)
    with (
        lshdb.open(index) as opened,
        progress_bar(quiet, visible=len(stored) > 1000 and not to.is_terminal) as progress,
    ):
        if allowed is not None and not any(name in opened for name in allowed):
            complain("warning", f"no key in {among} is in the index, so nothing can match")
        if members is not None or vector is not None:
            target = _unstored(opened, members, vector)
            blocks = _one_by_one(opened, [(members or vector or "", target)], request, explain)
        elif explain:
            blocks = _one_by_one(opened, [(name, name) for name in stored], request, explain)
        else:
            blocks = opened._blocks(stored, request, threads, progress)
        if not write_batches(to, _MATCH_FIELDS, map(match_columns, blocks)):
            say("No matches.", quiet)


def neighbors(
    index: o.IndexPath,
    k: o.K = None,
    threshold: o.Threshold = None,
    method: o.Method = "lsh",
    recall: o.Recall = DEFAULT_RECALL,
    min_bands: o.MinBands = None,
    exclude_neighbors: o.ExcludeNeighbors = False,
    threads: o.Threads = None,
    format_name: o.Format = None,
    output: o.OutputPath = None,
    quiet: o.Quiet = False,
) -> None:
    """Find the top k of every key.

    Example: lshdb neighbors follows.lshdb -k 20 -o similar.csv
    """
    from lshdb.cli.output import match_columns, write_batches
    from lshdb.search.request import Request

    to = Destination(output, format_name, index)
    bands = o.band_count(min_bands)
    request = Request(k, threshold, method, recall, bands, None, exclude_neighbors)
    with lshdb.open(index) as opened, progress_bar(quiet, visible=not to.is_terminal) as progress:
        blocks = opened._blocks(None, request, threads, progress)
        found = write_batches(to, _MATCH_FIELDS, map(match_columns, blocks))
    say(f"Found {counted(found, 'match')}.", quiet)


def pairs(
    index: o.IndexPath,
    threshold: o.RequiredThreshold,
    method: o.Method = "lsh",
    recall: o.Recall = DEFAULT_RECALL,
    min_bands: o.MinBands = None,
    threads: o.Threads = None,
    format_name: o.Format = None,
    output: o.OutputPath = None,
    quiet: o.Quiet = False,
) -> None:
    """Find each pair of keys that reaches a threshold, once.

    Example: lshdb pairs friends.lshdb --threshold 0.8
    """
    from lshdb.cli.output import match_columns, write_batches
    from lshdb.search.request import pair_request

    to = Destination(output, format_name, index)
    request = pair_request(threshold, method, recall, o.band_count(min_bands))
    with lshdb.open(index) as opened, progress_bar(quiet, visible=not to.is_terminal) as progress:
        blocks = opened._blocks(None, request, threads, progress)
        batches = ((left, right, score) for left, _, right, score in map(match_columns, blocks))
        found = write_batches(to, ("left", "right", "score"), batches)
    say(f"Found {counted(found, 'pair')}.", quiet)


def clusters(
    index: o.IndexPath,
    threshold: o.RequiredThreshold,
    method: o.Method = "lsh",
    recall: o.Recall = DEFAULT_RECALL,
    min_bands: o.MinBands = None,
    threads: o.Threads = None,
    format_name: o.Format = None,
    output: o.OutputPath = None,
    quiet: o.Quiet = False,
) -> None:
    """Group the keys that are joined by pairs at a threshold.

    Example: lshdb clusters friends.lshdb --threshold 0.8
    """
    import numpy as np

    from lshdb.cli.output import Texts, write_batches
    from lshdb.index.searchable import thread_count
    from lshdb.search.request import pair_request

    to = Destination(output, format_name, index)
    request = pair_request(threshold, method, recall, o.band_count(min_bands))
    with lshdb.open(index) as opened, progress_bar(quiet) as progress:
        groups = opened._engine.clusters(request, thread_count(threads), progress)
    found = 0

    def batches() -> "Iterator[Batch]":
        nonlocal found
        while some := list(islice(groups, 4096)):
            names = [name for group in some for name in group]
            numbers = np.repeat(found + 1 + np.arange(len(some)), [len(group) for group in some])
            found += len(some)
            yield numbers, Texts(names, np.arange(len(names)))

    members = write_batches(to, ("cluster", "key"), batches())
    say(f"Found {counted(found, 'cluster')} with {counted(members, 'key')}.", quiet)


def keys_in(path: str | None) -> list[str]:
    if path is None:
        return []
    from lshdb.readers import read_keys

    return read_keys(path)


def _unstored(index: "lshdb.Index", members: str | None, vector: str | None) -> "Target":
    if index.info()["kind"] != "vectors":
        if members is None:
            raise OptionError("this index holds sets, not vectors; use --members")
        try:
            names = next(csv.reader([members], skipinitialspace=True))
        except csv.Error as failure:
            raise OptionError(
                f"--members is one line of CSV ({failure}); quote odd names"
            ) from None
        if not names:
            raise OptionError("--members is empty; write A,B,C")
        return index._target(names)
    if vector is None:
        raise OptionError("this index holds vectors, not sets; use --vector")
    try:
        values = [float(value) for value in vector.strip("[] ").replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--vector takes numbers, as in 0.1,0.2, not {quote(vector)}") from None
    return index._target(values)


def _one_by_one(
    index: "lshdb.Index", queries: "list[tuple[str, Target]]", request: "Request", explain: bool
) -> "Iterator[Block]":
    import numpy as np

    from lshdb.search.results import Block

    answers = [index._engine.answer(target, request) for _, target in queries]
    for (label, _), answer in zip(queries, answers, strict=True):
        if explain:
            how = index._explained(answer, request)
            say(
                f"{label}: route {how.route}, {how.buckets_read:,} buckets read, "
                f"{how.buckets_skipped:,} skipped, {how.candidates:,} candidates, "
                f"{how.scored:,} scored, miss bound {how.miss_bound:.2g}"
            )
        found = len(answer.names)
        names, scores = [*answer.names, label], np.array(answer.scores)
        yield Block(names, np.array([found]), np.array([found]), np.arange(found), scores)
