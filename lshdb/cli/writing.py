"""The commands that put data in and take it out."""

import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

import lshdb
from lshdb.cli import options as o
from lshdb.cli.terminal import complain, counted, progress_bar, say
from lshdb.errors import Error, OptionError
from lshdb.settings import DEFAULT_SEED, DEFAULT_TIMEOUT, whole_number

if TYPE_CHECKING:
    from lshdb.readers import InputOptions, Reading

Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Input; - is standard input.")]


def build(
    context: typer.Context,
    index: o.IndexPath,
    files: Files,
    kind: Annotated[str, typer.Option(help="graph, directed, sets or vectors.")] = "graph",
    metric: Annotated[str | None, typer.Option(help="For vectors: euclidean or cosine.")] = None,
    bands: o.Bands = None,
    rows: o.Rows = None,
    width: o.Width = None,
    threshold: o.TargetThreshold = None,
    seed: Annotated[int, typer.Option(help="Draws the hash functions.")] = DEFAULT_SEED,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an index.")] = False,
    input_format: o.InputFormat = "auto",
    columns: o.Columns = None,
    key_column: o.KeyColumn = None,
    header: o.Header = None,
    delimiter: o.Delimiter = None,
    encoding: o.Encoding = None,
    skip_bad_rows: o.SkipBadRows = False,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    quiet: o.Quiet = False,
) -> None:
    """Make an index from files of edges, sets or vectors.

    Parameters that are not given are chosen from a sample of the data.

    Example: lshdb build shop.lshdb orders.csv --kind sets --columns customer,item
    """
    from lshdb.index.index import Index, path_text
    from lshdb.ingest import building
    from lshdb.ingest.parameters import RequestedParameters

    started = time.monotonic()
    plan = building.BuildOptions(
        kind, metric, RequestedParameters(bands, rows, width, threshold), seed, overwrite, timeout
    )
    with progress_bar(quiet) as progress:
        built = building.build(path_text(index), files, plan, _input_options(context), progress)
    with Index(built.database, str) as opened:
        _report_readings(built.readings, quiet)
        if dropped := _dropped(built.changes, "repeated"):
            say(f"Left out {' and '.join(dropped)}.", quiet)
        info = opened.info()
        if not (bands and rows and (width or "width" not in info)):
            reason = "this data" if threshold is None else f"a threshold of {threshold:g}"
            say(f"Chose {setting_of(opened)} for {reason}.", quiet)
        elapsed = time.monotonic() - started
        say(f"Built {index} in {elapsed:.1f} s: {_holdings(opened)}, {size_of(opened)}.", quiet)


def add(
    context: typer.Context,
    index: o.IndexPath,
    files: Files,
    batch: Annotated[
        int | None,
        typer.Option(metavar="N", help="For a live feed: commit every N rows, and when it pauses."),
    ] = None,
    input_format: o.InputFormat = "auto",
    columns: o.Columns = None,
    key_column: o.KeyColumn = None,
    header: o.Header = None,
    delimiter: o.Delimiter = None,
    encoding: o.Encoding = None,
    skip_bad_rows: o.SkipBadRows = False,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    durable: o.Durable = True,
    quiet: o.Quiet = False,
) -> None:
    """Add edges, or add and replace vectors, in one transaction.

    Example: tail -f follows.log | lshdb add follows.lshdb - --batch 1000
    """
    reading = _input_options(context)
    with lshdb.open(index, timeout=timeout, durable=durable) as opened:
        if batch is not None:
            changes = _feed(opened, files, reading, whole_number("batch", batch, 1), quiet)
        else:
            with progress_bar(quiet) as progress:
                if opened.info()["kind"] == "vectors":
                    changes, readings = opened._put_vectors(files, reading, progress)
                else:
                    changes, readings = opened._change_edges(files, reading, progress, add=True)
            _report_readings(readings, quiet)
        done = f"Added {counted(changes.added, _unit(opened))}"
        if changes.replaced:
            done += f" and replaced {changes.replaced:,}"
        _report_change(opened, done, _dropped(changes, "repeated"), quiet)


def remove(
    context: typer.Context,
    index: o.IndexPath,
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE...]", help="Edges to remove; for vectors, one key a line."),
    ] = None,
    key: Annotated[
        list[str] | None,
        typer.Option(help="Remove this key, and in a graph its edges. Repeatable."),
    ] = None,
    input_format: o.InputFormat = "auto",
    columns: o.Columns = None,
    key_column: o.KeyColumn = None,
    header: o.Header = None,
    delimiter: o.Delimiter = None,
    encoding: o.Encoding = None,
    skip_bad_rows: o.SkipBadRows = False,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    durable: o.Durable = True,
    quiet: o.Quiet = False,
) -> None:
    """Remove edges or whole keys, in one transaction.

    Example: lshdb remove follows.lshdb unfollows.txt --key spammer
    """
    from lshdb.ingest.removing import remove_sources

    if not files and not key:
        raise OptionError("there is nothing to remove; give a file of edges, or --key")
    reading = _input_options(context)
    with lshdb.open(index, timeout=timeout, durable=durable) as opened:
        with progress_bar(quiet) as progress:
            changes, readings = remove_sources(
                opened._database, files or [], key or [], reading, progress
            )
        _report_readings(readings, quiet)
        done = f"Removed {counted(changes.removed, _unit(opened))}"
        _report_change(opened, done, _dropped(changes, "absent"), quiet)


def _feed(
    index: "lshdb.Index", files: list[str], reading: "InputOptions", batch: int, quiet: bool
) -> "lshdb.Changes":
    from lshdb.ingest.changes import Changes, summed
    from lshdb.ingest.sets import change_edges
    from lshdb.progress import silent
    from lshdb.readers import stream_edges

    if (kind := index.info()["kind"]) == "vectors":
        raise OptionError("--batch is for feeds of edges; add vectors without it")
    total, rows, described = Changes(), 0, set()

    def committed() -> str:
        new = counted(total.added, "new edge")
        return f"committed: the first {counted(rows, 'row')} of the feed ({new}), and no more"

    try:
        for edges in stream_edges(files, kind=kind, options=reading, batch_rows=batch):
            with ExitStack() as until_counted:
                with index._database.write() as session:
                    changes = change_edges(session, edges, add=True, progress=silent)
                    until_counted.enter_context(_signals_deferred())
                total, rows = summed(total, changes), rows + len(edges.pairs)
            for each in edges.readings:
                if each.source not in described:
                    described.add(each.source)
                    say(f"Reading {each.source} ({each.description}).", quiet)
                for warning in each.warnings:
                    complain("warning", warning)
    except Error as error:
        error.add_note(committed())
        raise
    except (KeyboardInterrupt, SystemExit):
        complain("interrupted", committed())
        raise
    return total


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Keeps Ctrl-C from falling between a commit and the count of it."""
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if caught:
        signal.raise_signal(caught[0])


def _input_options(context: typer.Context) -> "InputOptions":
    from lshdb.index.index import InputKeywords
    from lshdb.readers import InputOptions

    return InputOptions(**{name: context.params[name] for name in InputKeywords.__annotations__})


def _report_readings(readings: "list[Reading]", quiet: bool) -> None:
    for reading in readings:
        rows = counted(reading.rows, "row")
        say(f"Read {rows} from {reading.source} ({reading.description}).", quiet)
        for warning in reading.warnings:
            complain("warning", warning)


def _dropped(changes: "lshdb.Changes", why: str) -> list[str]:
    counts = {f"{why} edge": changes.unchanged, "self-loop": changes.self_loops}
    return [counted(count, noun) for noun, count in counts.items() if count]


def _report_change(index: "lshdb.Index", done: str, dropped: list[str], quiet: bool) -> None:
    left_out = f", and left out {' and '.join(dropped)}" if dropped else ""
    say(f"{done}{left_out}. The index has {_holdings(index)}.", quiet)


def _unit(index: "lshdb.Index") -> str:
    return "edge" if "edges" in index.info() else "vector"


def _holdings(index: "lshdb.Index") -> str:
    info = index.info()
    if "edges" in info:
        return f"{counted(info['keys'], 'key')} and {counted(info['edges'], 'edge')}"
    return f"{counted(info['keys'], 'float32 vector')} of {info['dimensions'] or 0:,} dimensions"


def setting_of(index: "lshdb.Index") -> str:
    info = index.info()
    width = f" at width {info['width']:g}" if "width" in info else ""
    return f"{counted(info['bands'], 'band')} x {counted(info['rows'], 'row')}{width}"


def size_of(index: "lshdb.Index") -> str:
    return f"{index.info()['bytes'] / 1e6:,.1f} MB"
