"""The commands that search for the matches of particular keys or items."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import lshdb
from lshdb.cli import options as o
from lshdb.cli.items import (
    allowed_keys,
    allowed_members,
    asked_keys,
    kind_of,
    own_threshold,
    unstored,
)
from lshdb.cli.terminal import say, shows_progress
from lshdb.display import counted
from lshdb.keys import known_keys
from lshdb.settings import DEFAULT_K, DEFAULT_PEERS, alternatives

if TYPE_CHECKING:
    from lshdb.cli.encoder import Batch

_LONG_QUERY = 1000  # a query of more keys than this draws a progress bar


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
    where: o.Where = None,
    exclude_neighbors: o.ExcludeNeighbors = False,
    show: o.Show = None,
    shared: o.Shared = False,
    threads: o.Threads = None,
    memory: o.Memory = None,
) -> None:
    """Find the best matches of keys, or of an item that is not stored.

    Example: lshdb query friends.lshdb Valjean -k 5 --shared
    """
    from lshdb.cli.showing import write_results, write_shown

    items = {"members": members, "vector": vector, "text": text}
    stored, to = asked_keys(key, keys, **items), out.destination(index)
    progress = shows_progress(out.quiet, to) and len(stored or ()) > _LONG_QUERY
    with lshdb.open(index, memory=memory) as opened:
        options = search.keywords(k=k, threshold=threshold, where=where)
        options |= {"among": allowed_keys(opened, among), "exclude_neighbors": exclude_neighbors}
        if stored and skip_unknown:
            stored = known_keys(stored, opened.__contains__)
        if stored is not None and not explain:
            found = opened.neighbors(keys=stored, threads=threads, progress=progress, **options)
            written = write_results(to, opened, found, show, shared)
        else:
            asked: list[tuple[str, Any]] = [(name, name) for name in stored or ()]
            if stored is None:
                label, item = unstored(opened, **items)
                asked = [(label, lshdb.Unstored(item))]
            batches = [_one_query(opened, *each, options, shared=shared) for each in asked]
            for label, target in asked if explain else ():
                _say_how(label, opened.explain(target, **options))
            fields = [*lshdb.Neighbor._fields, *["shared"] * shared]
            written = write_shown(to, opened, fields, batches, show, queries_are_keys=bool(stored))
        if not written:
            hint, least = "", own_threshold(opened, search.measure)
            if threshold is None and least:
                hint = f" at the index's threshold of {least:g}; try a lower --threshold"
            say(f"No matches{' pass --where' if where else ''}{hint}.", out.quiet)


def match(
    index: o.IndexPath,
    files: o.Files,
    search: o.Search,
    reading: o.Input,
    out: o.Output,
    k: o.K = None,
    threshold: o.Threshold = None,
    among: o.Among = None,
    where: o.Where = None,
    exclude_neighbors: o.ExcludeNeighbors = False,
    one_to_one: Annotated[
        bool,
        o.in_panel(
            "Search", "Use each item and key at most once, best matches first.", "--one-to-one"
        ),
    ] = False,
    unmatched: Annotated[
        bool, o.in_panel("Output", "Also list the items that have no match.", "--unmatched")
    ] = False,
    show: Annotated[
        str | None,
        o.in_panel(
            "Output", "Also show these attributes and input columns, or all.", metavar="A,B"
        ),
    ] = None,
    shared: o.Shared = False,
    threads: o.Threads = None,
    memory: o.Memory = None,
) -> None:
    """Find the best matches of each item in some files, without storing it.

    Example: lshdb match firms.lshdb invoices.csv --one-to-one --unmatched --show text,city
    """
    from lshdb.cli.showing import write_results

    to = out.destination(index)
    with lshdb.open(index, memory=memory) as opened:
        found = opened.match(
            files,
            k,
            threshold=threshold,
            among=allowed_keys(opened, among),
            where=where,
            exclude_neighbors=exclude_neighbors,
            unmatched=unmatched,
            one_to_one=one_to_one,
            threads=threads,
            progress=shows_progress(out.quiet, to),
            attributes=show,
            **search.keywords(),
            **reading.keywords(),
        )
        matches = write_results(to, opened, found, show, shared)
        info, without = opened.info(), found.queries - found.matched
        limit = own_threshold(opened, search.measure) if threshold is None else threshold
    matches -= (without + found.left_out) * unmatched
    done = f"Found {counted(matches, 'match')} for {counted(found.queries, 'item')}"
    if found.left_out:
        verb = "listed" if unmatched else "left out"
        done += f", and {verb} {counted(found.left_out, 'wordless text')}"
    say(f"{done}.", out.quiet)
    if without:
        remedies = _ways_to_match_more(info, limit, is_mostly=without > found.matched)
        remedies += ["raise -k"] * one_to_one + ["list them with --unmatched"] * (not unmatched)
        advice = f"; {alternatives(remedies)}" if remedies else ""
        say(
            f"{counted(without, 'item')} {'has' if without == 1 else 'have'} no match{advice}.",
            out.quiet,
        )


def _ways_to_match_more(info: dict[str, Any], limit: float | None, *, is_mostly: bool) -> list[str]:
    """Return what could give unmatched items a match. `is_mostly` says that most have none."""
    change = "raise" if info["metric"] == "euclidean" else "lower"
    ways = [f"{change} --threshold from {limit:g}"] if limit else []
    unit, _, size = info.get("shingle", "").partition(":")
    if is_mostly and unit == "words" and size != "1":
        ways.append("compare by shorter shingles, after `lshdb rebuild --shingle chars:3`")
    return ways


def recommend(
    index: o.IndexPath,
    search: o.Search,
    out: o.Output,
    key: o.Keys = None,
    keys: o.KeysFile = None,
    members: o.Members = None,
    skip_unknown: o.SkipUnknown = False,
    k: Annotated[int, Option("-k", "--k", help="Number of members to recommend.")] = DEFAULT_K,
    peers: Annotated[int, Option(help="Number of best matches to draw on.")] = DEFAULT_PEERS,
    threshold: o.Threshold = None,
    among: Annotated[
        str | None,
        o.in_panel(
            "Search",
            "Draw only on the keys in this file as peers. It does not limit what is recommended.",
            metavar="FILE",
        ),
    ] = None,
    among_members: Annotated[
        str | None, o.in_panel("Search", "Recommend only the members in this file.", metavar="FILE")
    ] = None,
    where: o.Where = None,
    show: o.Show = None,
) -> None:
    """Recommend members that a key lacks and its best matches have.

    Example: lshdb recommend ratings.lshdb 42 --where "genres~comedy" --show title
    """
    from lshdb.cli.showing import write_shown

    stored, to = asked_keys(key, keys, members=members), out.destination(index)
    with lshdb.open(index) as opened:
        allowed = allowed_keys(opened, among)
        options = search.keywords(k=k, peers=peers, threshold=threshold, among=allowed, where=where)
        # This empty query checks the options, even if every key is skipped.
        opened.recommend(members=[], **options)
        options["among_members"] = allowed_members(opened, among_members)
        if stored is None:
            label, item = unstored(opened, members=members)
            answers = [(label, opened.recommend(members=item, **options))]
        else:
            stored = known_keys(stored, opened.__contains__) if skip_unknown else stored
            answers = [(name, opened.recommend(name, **options)) for name in stored]
        batches = (_ranked(label, "member", found) for label, found in answers)
        fields = "query", "rank", "member", "score"
        if not write_shown(to, opened, fields, batches, show, queries_are_keys=bool(stored)):
            say("Nothing to recommend.", out.quiet)


def _one_query(
    index: "lshdb.Index", label: str, target: Any, options: dict[str, Any], *, shared: bool
) -> "Batch":
    """Return the matches of one key, or of an `lshdb.Unstored` item."""
    from lshdb.cli.output import objects

    is_key = isinstance(target, str)
    matches = index.query(target, **options) if is_key else index.search(target.item, **options)
    batch = _ranked(label, "key", matches)
    if shared:
        kind_of(index).require_members("--shared")
        batch["shared"] = objects(index.compare(target, each.key)["shared"] for each in matches)
    return batch


def _ranked(label: str, field: str, found: Sequence[tuple[Any, float]]) -> "Batch":
    """Return one query's names and scores as a batch, with the names under `field`."""
    import numpy as np

    from lshdb.cli.output import objects

    return {
        "query": objects([label] * len(found)),
        "rank": 1 + np.arange(len(found)),
        field: objects(name for name, _ in found),
        "score": np.array([score for _, score in found], float),
    }


def _say_how(label: str, how: "lshdb.Explanation") -> None:
    """Print the line that --explain shows for one query."""
    say(
        f"{label}: route {how.route}, {how.buckets_read:,} buckets read, "
        f"{how.buckets_skipped:,} skipped, {how.candidates:,} candidates, "
        f"{how.scored:,} scored, miss bound {how.miss_bound:.2g}; estimates: "
        + ", ".join(f"{name} {1e6 * time:,.0f} µs" for name, time in how.estimates.items())
    )
