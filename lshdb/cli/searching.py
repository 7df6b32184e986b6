"""The commands that search for some keys or items."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import lshdb
from lshdb.cli import options as o
from lshdb.cli.items import allowed_keys, asked_keys, unstored
from lshdb.cli.terminal import counted, progress_bar, say
from lshdb.cli.writing import report_readings
from lshdb.settings import DEFAULT_K, DEFAULT_PEERS

if TYPE_CHECKING:
    from lshdb.cli.encoder import Batch
    from lshdb.index import Backend, Block, Request


def query(
    index: o.IndexPath,
    search: o.Search,
    out: o.Output,
    key: o.Keys = None,
    keys: o.KeysFile = None,
    members: o.Members = None,
    vector: Annotated[
        str | None, Option(metavar="X,Y,Z", help="Query a vector that is not stored.")
    ] = None,
    text: Annotated[str | None, Option(help="Query a text that is not stored.")] = None,
    skip_unknown: o.SkipUnknown = False,
    explain: Annotated[
        bool, Option("--explain", help="Say on standard error how each query was answered.")
    ] = False,
    k: o.K = None,
    threshold: o.Threshold = None,
    among: o.Among = None,
    exclude_neighbors: o.ExcludeNeighbors = False,
    shared: o.Shared = False,
    threads: o.Threads = None,
) -> None:
    """Find the best matches of keys, or of an item that is not stored.

    Example: lshdb query friends.lshdb Valjean -k 5 --shared
    """
    from lshdb.cli.output import write_blocks
    from lshdb.index import backend_of, known_keys

    items = {"members": members, "vector": vector, "text": text}
    stored, to = asked_keys(key, keys, **items), out.destination(index)
    is_long = len(stored or ()) > 1000 and not to.is_terminal
    with lshdb.open(index) as opened, progress_bar(out.quiet, visible=is_long) as progress:
        backend = backend_of(opened)
        allowed, engine = allowed_keys(backend, among), backend.engine
        request = search.request(k, threshold, exclude_neighbors=exclude_neighbors, among=allowed)
        if stored and skip_unknown:
            stored = known_keys(engine, stored)
        if stored is None:
            blocks = _one_by_one(backend, [unstored(backend, **items)], request, explain)
        elif explain:
            blocks = _one_by_one(backend, [(name, name) for name in stored], request, explain)
        else:
            blocks = engine.blocks(stored, request._replace(threads=threads), progress)
        if not write_blocks(to, lshdb.Neighbor, blocks, engine if shared else None):
            hint, least = "", engine.settings.threshold
            if threshold is None and least:
                hint = f" at the index's threshold of {least:g}; try a lower --threshold"
            say(f"No matches{hint}.", out.quiet)


def match(
    index: o.IndexPath,
    files: o.Files,
    search: o.Search,
    reading: o.Input,
    out: o.Output,
    k: o.K = None,
    threshold: o.Threshold = None,
    among: o.Among = None,
    exclude_neighbors: o.ExcludeNeighbors = False,
    shared: o.Shared = False,
    threads: o.Threads = None,
) -> None:
    """Find the best matches of each item in some files, without storing it.

    Example: lshdb match news.lshdb todays-articles.jsonl --threshold 0.8
    """
    from lshdb.cli.output import write_blocks
    from lshdb.index import backend_of, checked_query, read_items

    to, options = out.destination(index), reading.checked()
    with lshdb.open(index) as opened:
        engine, allowed = backend_of(opened).engine, allowed_keys(backend_of(opened), among)
        is_text = backend_of(opened).kind.has_shingles
        filters = {"exclude_neighbors": exclude_neighbors, "among": allowed}
        request = search.request(k, threshold, threads=threads, **filters)
        checked_query(request, engine.settings)
        with progress_bar(out.quiet) as progress:
            items, readings = read_items(engine, files, options, progress)
        report_readings(readings, out.quiet)
        with progress_bar(out.quiet, visible=not to.is_terminal) as progress:
            blocks = engine.match(items, request, progress)
            found = write_blocks(to, lshdb.Neighbor, blocks, engine if shared else None)
    wordless = sum(each.rows for each in readings) - len(items.keys) if is_text else 0
    skipped = f", and left out {counted(wordless, 'wordless text')}" if wordless else ""
    say(
        f"Found {counted(found, 'match')} for {counted(len(items.keys), 'item')}{skipped}.",
        out.quiet,
    )


def recommend(
    index: o.IndexPath,
    search: o.Search,
    out: o.Output,
    key: o.Keys = None,
    keys: o.KeysFile = None,
    members: o.Members = None,
    skip_unknown: o.SkipUnknown = False,
    k: Annotated[int, Option("-k", "--k", help="Members to recommend.")] = DEFAULT_K,
    peers: Annotated[int, Option(help="How many of the best matches to ask.")] = DEFAULT_PEERS,
    threshold: o.Threshold = None,
    among: o.Among = None,
) -> None:
    """Recommend what a key's best matches hold and it lacks.

    Example: lshdb recommend shop.lshdb ann -k 5
    """
    import numpy as np

    from lshdb.cli.output import names_column, write_batches
    from lshdb.index import backend_of, check_recommendation, checked_query, known_keys

    stored, to = asked_keys(key, keys, members=members), out.destination(index)
    with lshdb.open(index) as opened:
        backend = backend_of(opened)
        check_recommendation(backend.kind, k, peers)
        request = search.request(peers, threshold, among=allowed_keys(backend, among))
        checked_query(request, backend.engine.settings)
        if stored and skip_unknown:
            stored = known_keys(backend.engine, stored)
        asked = (
            [unstored(backend, members=members)]
            if stored is None
            else zip(stored, stored, strict=True)
        )
        answers = [
            (label, *backend.engine.recommend(target, request, k)) for label, target in asked
        ]
    batches: list[Batch] = [
        (
            names_column([label] * len(names)),
            1 + np.arange(len(names)),
            names_column(names),
            np.array(scores),
        )
        for label, names, scores in answers
    ]
    if not write_batches(to, ("query", "rank", "member", "score"), batches):
        say("Nothing to recommend.", out.quiet)


def _one_by_one(
    backend: "Backend", queries: list[tuple[str, Any]], request: "Request", explain: bool
) -> "Iterator[Block]":
    import numpy as np

    from lshdb.index import Block, Unstored, explanation

    request = request._replace(explain=explain)
    answers = [backend.engine.answer(target, request) for _, target in queries]
    for (label, target), answer in zip(queries, answers, strict=True):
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
        block = Block(names, np.array([found]), np.array([found]), np.arange(found), scores)
        if not isinstance(target, str):
            block = block._replace(queries=np.array([0]), unstored=Unstored([label], [target]))
        yield block
