"""The commands that look keys up, without a search."""

from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import lshdb
from lshdb.cli import options as o
from lshdb.cli.items import asked_keys
from lshdb.cli.terminal import say

if TYPE_CHECKING:
    from lshdb.arrays import ListColumn, NameColumn


def keys(
    index: o.IndexPath,
    out: o.Output,
    contains: Annotated[
        str | None, Option(metavar="TEXT", help="Only the keys that hold this, in any letter case.")
    ] = None,
) -> None:
    """List the keys, in order of entry.

    Example: lshdb keys heroes.lshdb --contains spider
    """
    from lshdb.cli.output import names_column, write_batches

    to = out.destination(index)
    with lshdb.open(index) as opened:
        names: Iterator[str] = map(str, opened.keys(contains=contains))
    batches = ([names_column(some)] for some in iter(lambda: list(islice(names, 1 << 16)), []))
    if not write_batches(to, ["key"], batches):
        say("No keys.", out.quiet)


def get(
    index: o.IndexPath,
    out: o.Output,
    key: o.Keys = None,
    keys: o.KeysFile = None,
    skip_unknown: o.SkipUnknown = False,
) -> None:
    """Show what keys hold: their members, vectors or texts.

    Example: lshdb get friends.lshdb Valjean Cosette
    """
    from lshdb.cli.output import names_column, write_batches
    from lshdb.index import backend_of, known_keys

    names, to = asked_keys(key, keys) or [], out.destination(index)
    with lshdb.open(index) as opened:
        engine, kind = backend_of(opened).engine, backend_of(opened).kind
        names = known_keys(engine, names) if skip_unknown else names
        values = list(map(kind.value_of, engine.items(names)))
    batches = [(names_column(names), _as_column(values))] if names else []
    write_batches(to, ("key", kind.item_name), batches)


def compare(
    index: o.IndexPath,
    left: Annotated[str, Argument(metavar="LEFT", help="A stored key.")],
    right: Annotated[str, Argument(metavar="RIGHT", help="Another.")],
    out: o.Output,
    measure: o.Measure = None,
) -> None:
    """Show why two keys match: each score, and what they share.

    Example: lshdb compare friends.lshdb Valjean Javert
    """
    from lshdb.cli.output import write_object

    to = out.destination(index)
    with lshdb.open(index) as opened:
        write_object(to, opened.compare(left, right, measure=measure))


def _as_column(values: list[Any]) -> "ListColumn | NameColumn":
    from lshdb.arrays import ListColumn
    from lshdb.cli.output import names_column

    if isinstance(values[0], str):
        return names_column(values)
    if isinstance(values[0], list):
        return ListColumn(values)
    # The shortest digits that give each float32 back.
    return ListColumn([list(map(float, vector.astype(str))) for vector in values])
