"""The commands that put data in and take it out."""

import time
from typing import Annotated

from typer import Argument, Option

import lshdb
from lshdb.cli import options as o
from lshdb.cli.items import kind_of
from lshdb.cli.terminal import complain, say, shows_progress
from lshdb.display import counted, left_out
from lshdb.errors import InputError, MissingFileError, OptionError
from lshdb.keys import as_keys
from lshdb.settings import DEFAULT_KIND, DEFAULT_SEED, DEFAULT_TIMEOUT


def build(
    index: o.IndexPath,
    files: o.Files,
    parameters: o.Parameters,
    text: o.Text,
    reading: o.Input,
    kind: Annotated[str, Option(help="{kinds}.")] = DEFAULT_KIND,
    metric: o.Metric = None,
    weighted: Annotated[
        bool, Option("--weighted", help="Store a weight with each edge, and score by the weights.")
    ] = False,
    attributes: o.Attributes = None,
    seed: Annotated[int, Option(help="Random seed for the hash functions.")] = DEFAULT_SEED,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an existing index.")] = False,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    quiet: o.Quiet = False,
    memory: o.Memory = None,
) -> None:
    """Make an index from files of edges, sets, vectors or texts.

    Parameters that are not given are chosen from a sample of the data.

    Example: lshdb build shop.lshdb orders.csv --kind sets --columns customer,item
    """
    started, (bands, rows, width, threshold) = time.monotonic(), parameters
    with lshdb.build(
        index,
        files,
        kind=kind,
        metric=metric,
        weighted=weighted,
        seed=seed,
        attributes=attributes,
        overwrite=overwrite,
        timeout=timeout,
        memory=memory,
        progress=shows_progress(quiet),
        **parameters._asdict(),
        **text.keywords(),
        **reading.keywords(),
    ) as opened:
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
    attributes: o.Attributes = None,
    batch: Annotated[
        int | None,
        Option(metavar="N", help="Commit every N rows of a live feed, and whenever it pauses."),
    ] = None,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    durable: o.Durable = True,
    quiet: o.Quiet = False,
    memory: o.Memory = None,
) -> None:
    """Add edges, or add and replace vectors or texts, in one transaction.

    FILE may be another index.

    Example: tail -f follows.log | lshdb add follows.lshdb - --batch 1000
    """
    with lshdb.open(index, timeout=timeout, durable=durable, memory=memory) as opened:
        kind, progress = kind_of(opened), shows_progress(quiet)
        try:
            changes = opened.add(
                files, batch=batch, attributes=attributes, progress=progress, **reading.keywords()
            )
        except (KeyboardInterrupt, SystemExit) as interruption:
            for note in getattr(interruption, "__notes__", ()):  # how much of a feed was committed
                complain("interrupted", note)
            raise
        done = f"Added {counted(changes.added, kind.unit)}"
        if changes.replaced and kind.has_edges:
            done += f" and changed a weight {counted(changes.replaced, 'time')}"
        elif changes.replaced:
            done += f" and replaced {changes.replaced:,}"
        if changes.removed:
            reason = "weight is 0" if kind.has_edges else "text has no words"
            done += f", removed {changes.removed:,} whose new {reason}"
        _report_change(opened, done, left_out(changes, f"{kind.left_out} {kind.unit}"), quiet)
        if advice := opened.info().get("advice"):
            say(advice, quiet)


def annotate(
    index: o.IndexPath,
    files: o.Files,
    key_column: Annotated[
        str | None,
        o.in_panel("Input", "The column of names. By default it is one such as id, or the first."),
    ] = None,
    columns: Annotated[
        str | None, o.in_panel("Input", "The columns to store. The default is all the others.")
    ] = None,
    of: Annotated[str, Option(help="What the rows describe: keys or members.")] = "keys",
    input_format: o.InputFormat = "auto",
    header: o.Header = None,
    delimiter: o.Delimiter = None,
    encoding: o.Encoding = None,
    skip_bad_rows: o.SkipBadRows = False,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    durable: o.Durable = True,
    quiet: o.Quiet = False,
) -> None:
    """Store a table's columns as attributes, for --show and --where.

    A row replaces only the values of the columns that it brings.

    Example: lshdb annotate films.lshdb movies.csv --columns title,genres
    """
    reading = o.Input(input_format, columns, key_column, header, delimiter, encoding, skip_bad_rows)
    with lshdb.open(index, timeout=timeout, durable=durable) as opened:
        done = opened.annotate(files, of=of, progress=shows_progress(quiet), **reading.keywords())
    text = f"Stored {', '.join(done.attributes)} for {counted(done.names, of.removesuffix('s'))}"
    if done.not_stored:
        verb = "is" if done.not_stored == 1 else "are"
        text += f", of which {done.not_stored:,} {verb} not in the index yet"
    say(f"{text}.", quiet)


def remove(
    index: o.IndexPath,
    reading: o.Input,
    files: Annotated[
        list[str] | None,
        Argument(
            metavar="[FILE...]", help="Edges to remove or, for vectors and text, one key per line."
        ),
    ] = None,
    key: Annotated[
        list[str] | None, Option(help="Remove this key, and in a graph its edges. Repeatable.")
    ] = None,
    keys: Annotated[
        str | None,
        Option("--keys", metavar="FILE", help="Remove the keys in this file, one per line."),
    ] = None,
    member: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Remove this member from every set. Repeatable."),
    ] = None,
    timeout: o.Timeout = DEFAULT_TIMEOUT,
    durable: o.Durable = True,
    quiet: o.Quiet = False,
    memory: o.Memory = None,
) -> None:
    """Remove edges, whole keys or members, in one transaction.

    Example: lshdb remove follows.lshdb unfollows.txt --key spammer
    """
    if not (files or key or keys or member):
        raise OptionError(
            "there is nothing to remove; give a file of edges or keys, --key or --member"
        )
    named = as_keys(key or [], "keys") + (o.keys_in(keys) or [])
    with lshdb.open(index, timeout=timeout, durable=durable, memory=memory) as opened:
        kind, progress = kind_of(opened), shows_progress(quiet)
        try:
            if member and not kind.has_edges:
                raise OptionError(f"an index of {kind.name} has no members; use --key")
            if kind.has_edges:
                options = reading.keywords() if files else {}
                changes = opened.remove_edges(
                    files or (), keys=named, members=member or (), progress=progress, **options
                )
            else:
                listed = [name for file in files or () for name in o.keys_in(file) or ()]
                changes = opened.delete(named + listed)
        except (InputError, MissingFileError) as error:
            error.add_note("whole keys are removed by --key KEY or --keys FILE")
            raise
        done = f"Removed {counted(changes.removed, kind.unit)}"
        if changes.keys_removed and kind.has_edges:
            done += f" and {counted(changes.keys_removed, 'key')}"
        _report_change(opened, done, left_out(changes, f"absent {kind.unit}"), quiet)


def report_shingles(index: "lshdb.Index", quiet: bool) -> float | None:
    """Print a text index's shingles and threshold, and return that threshold.

    For any other kind of index, print nothing and return None.
    """
    if "shingle" not in (info := index.info()):
        return None
    rules = ", without accents" * info["strip_accents"] + ", with symbols" * info["keep_symbols"]
    say(
        f"Texts match by shingles {info['shingle']}{rules}, at {info['threshold']:g} or more.",
        quiet,
    )
    return float(info["threshold"])


def _report_change(index: "lshdb.Index", done: str, dropped: str, quiet: bool) -> None:
    if dropped:
        done += f", and left out {dropped}"
    say(f"{done}. The index has {_contents_of(index)}.", quiet)


def _contents_of(index: "lshdb.Index") -> str:
    info = index.info()
    if "edges" in info:
        noun = "weighted edge" if "weighted" in info else "edge"
        return f"{counted(info['keys'], 'key')} and {counted(info['edges'], noun)}"
    if "dimensions" not in info:
        return counted(info["keys"], kind_of(index).unit)
    return f"{counted(info['keys'], 'float32 vector')} of {info['dimensions'] or 0:,} dimensions"


def setting_of(index: "lshdb.Index") -> str:
    """Describe the index's parameters, as in "64 bands x 1 row"."""
    info = index.info()
    width = f" at width {info['width']:g}" if "width" in info else ""
    return f"{counted(info['bands'], 'band')} x {counted(info['rows'], 'row')}{width}"


def size_of(index: "lshdb.Index") -> str:
    return f"{index.info()['bytes'] / 1e6:,.1f} MB"
