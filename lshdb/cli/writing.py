"""The commands that put data in and take it out."""

import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import lshdb
from lshdb.cli import options as o
from lshdb.cli.terminal import complain, counted, progress_bar, say
from lshdb.errors import Error, InputError, MissingFileError, OptionError
from lshdb.keys import as_keys
from lshdb.progress import MERGING
from lshdb.settings import DEFAULT_KIND, DEFAULT_SEED, DEFAULT_TIMEOUT, whole_number

if TYPE_CHECKING:
    from lshdb.index import Backend
    from lshdb.readers import InputOptions, Reading


def build(
    index: o.IndexPath,
    files: o.Files,
    parameters: o.Parameters,
    reading: o.Input,
    kind: Annotated[str, Option(help="{kinds}.")] = DEFAULT_KIND,
    metric: Annotated[
        str | None, Option(help="{vector_measures}, which imply --kind vectors.")
    ] = None,
    shingle: o.Shingle = None,
    seed: Annotated[int, Option(help="Draws the hash functions.")] = DEFAULT_SEED,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an index.")] = False,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    quiet: o.Quiet = False,
) -> None:
    """Make an index from files of edges, sets, vectors or texts.

    Parameters that are not given are chosen from a sample of the data.

    Example: lshdb build shop.lshdb orders.csv --kind sets --columns customer,item
    """
    from lshdb.index import BuildRequest, RequestedParameters, backend_of, build_index

    started = time.monotonic()
    bands, rows, width, threshold, _ = requested = RequestedParameters(*parameters, shingle)
    request = BuildRequest(kind, metric, requested, seed, overwrite, timeout)
    with progress_bar(quiet) as progress:
        opened, written = build_index(index, files, request, reading.checked(), progress)
    with opened:
        report_readings(written.readings, quiet)
        kind_of = backend_of(opened).kind
        if dropped := _dropped(written.changes, kind_of.left_out, kind_of.unit):
            say(f"Left out {' and '.join(dropped)}.", quiet)
        info = opened.info()
        threshold = report_shingles(opened, quiet) or threshold
        if not (bands and rows and (width or "width" not in info)):
            reason = "this data" if threshold is None else f"a threshold of {threshold:g}"
            say(f"Chose {setting_of(opened)} for {reason}.", quiet)
        elapsed = time.monotonic() - started
        say(f"Built {index} in {elapsed:.1f} s: {_contents_of(opened)}, {size_of(opened)}.", quiet)


def add(
    index: o.IndexPath,
    files: o.Files,
    reading: o.Input,
    batch: Annotated[
        int | None,
        Option(metavar="N", help="For a live feed: commit every N rows, and when it pauses."),
    ] = None,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    durable: o.Durable = True,
    quiet: o.Quiet = False,
) -> None:
    """Add edges, or add and replace vectors or texts, in one transaction.

    FILE may be another index.

    Example: tail -f follows.log | lshdb add follows.lshdb - --batch 1000
    """
    from lshdb.index import backend_of

    options = reading.checked()
    with lshdb.open(index, timeout=timeout, durable=durable) as opened:
        backend = backend_of(opened)
        if batch is not None:
            changes = _feed(backend, files, options, whole_number("batch", batch, 1), quiet)
        else:
            with progress_bar(quiet) as progress:
                changes, readings = backend.writer(options, progress).add(files)
            report_readings(readings, quiet)
        done = f"Added {counted(changes.added, backend.kind.unit)}"
        if changes.replaced:
            done += f" and replaced {changes.replaced:,}"
        if changes.removed:
            done += f", removed {changes.removed:,} whose new text has no words"
        _report_change(
            opened, done, _dropped(changes, backend.kind.left_out, backend.kind.unit), quiet
        )
        if advice := opened.info().get("advice"):
            say(advice, quiet)


def remove(
    index: o.IndexPath,
    reading: o.Input,
    files: Annotated[
        list[str] | None,
        Argument(metavar="[FILE...]", help="Edges to remove; else one key a line."),
    ] = None,
    key: Annotated[
        list[str] | None, Option(help="Remove this key, and in a graph its edges. Repeatable.")
    ] = None,
    keys: Annotated[
        str | None,
        Option("--keys", metavar="FILE", help="Remove the keys in this file, one a line."),
    ] = None,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    durable: o.Durable = True,
    quiet: o.Quiet = False,
) -> None:
    """Remove edges or whole keys, in one transaction.

    Example: lshdb remove follows.lshdb unfollows.txt --key spammer
    """
    from lshdb.index import backend_of

    if not (files or key or keys):
        raise OptionError("there is nothing to remove; give a file of edges or keys, or --key")
    options, named = reading.checked(), as_keys(key or [], "keys") + (o.keys_in(keys) or [])
    with lshdb.open(index, timeout=timeout, durable=durable) as opened:
        backend = backend_of(opened)
        if files:
            try:
                with progress_bar(quiet) as progress:
                    changes, readings = backend.writer(options, progress).remove(files, named)
            except (InputError, MissingFileError) as error:
                error.add_note("whole keys are removed by --key KEY or --keys FILE")
                raise
            report_readings(readings, quiet)
        else:
            changes = opened.delete(named)
        done = f"Removed {counted(changes.removed, backend.kind.unit)}"
        if changes.keys_removed and backend.kind.names_members:
            done += f" and {counted(changes.keys_removed, 'key')}"
        _report_change(opened, done, _dropped(changes, "absent", backend.kind.unit), quiet)


def _feed(
    backend: "Backend", files: list[str], options: "InputOptions", batch: int, quiet: bool
) -> "lshdb.Changes":
    total, rows, described, until_counted = lshdb.Changes(), 0, set(), ExitStack()

    unit = backend.kind.unit

    def committed() -> str:
        new = counted(total.added, f"new {unit}")
        return f"committed: the first {counted(rows, 'row')} of the feed ({new}), and no more"

    def defer_signals() -> None:
        until_counted.enter_context(_signals_deferred())

    def announce(stage: str, done: int, total: int | None) -> None:
        if stage == MERGING and not done:
            say("Merging the pending edges; new rows wait until that is done.", quiet)

    batches = backend.writer(options, announce).feed(files, batch, defer_signals)
    try:
        with until_counted:
            for so_far, (reading,) in batches:
                total, rows = so_far, rows + reading.rows
                until_counted.close()
                if reading.source not in described:
                    described.add(reading.source)
                    say(f"Reading {reading.source} ({reading.description}).", quiet)
                for warning in reading.warnings:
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


def report_readings(readings: "list[Reading]", quiet: bool) -> None:
    for reading in readings:
        rows = counted(reading.rows, "row")
        say(f"Read {rows} from {reading.source} ({reading.description}).", quiet)
        for warning in reading.warnings:
            complain("warning", warning)


def report_shingles(index: "lshdb.Index", quiet: bool) -> float | None:
    """For an index of text, whose threshold it returns."""
    if "shingle" not in (info := index.info()):
        return None
    say(f"Texts match by shingles {info['shingle']}, at {info['threshold']:g} or more.", quiet)
    return float(info["threshold"])


def _dropped(changes: "lshdb.Changes", why: str, unit: str) -> list[str]:
    counts = {f"{why} {unit}": changes.unchanged, "self-loop": changes.self_loops}
    return [counted(count, noun) for noun, count in counts.items() if count]


def _report_change(index: "lshdb.Index", done: str, dropped: list[str], quiet: bool) -> None:
    left_out = f", and left out {' and '.join(dropped)}" if dropped else ""
    say(f"{done}{left_out}. The index has {_contents_of(index)}.", quiet)


def _contents_of(index: "lshdb.Index") -> str:
    info = index.info()
    if "edges" in info:
        return f"{counted(info['keys'], 'key')} and {counted(info['edges'], 'edge')}"
    if "shingle" in info:
        return counted(info["keys"], "text")
    return f"{counted(info['keys'], 'float32 vector')} of {info['dimensions'] or 0:,} dimensions"


def setting_of(index: "lshdb.Index") -> str:
    info = index.info()
    width = f" at width {info['width']:g}" if "width" in info else ""
    return f"{counted(info['bands'], 'band')} x {counted(info['rows'], 'row')}{width}"


def size_of(index: "lshdb.Index") -> str:
    return f"{index.info()['bytes'] / 1e6:,.1f} MB"
