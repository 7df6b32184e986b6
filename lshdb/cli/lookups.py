"""The commands that look up stored keys without searching."""

from itertools import islice
from typing import Annotated, Any

from typer import Argument, Context, Option

import lshdb
from lshdb.cli import options as o
from lshdb.cli.destination import Destination
from lshdb.cli.items import asked_keys, kind_of
from lshdb.cli.terminal import say, shows_progress
from lshdb.errors import OptionError
from lshdb.keys import known_keys

_BATCH = 1 << 16  # the number of keys that are formatted and written at a time


def keys(
    index: o.IndexPath,
    out: o.Output,
    contains: Annotated[
        str | None, Option(metavar="TEXT", help="List only keys that contain this, in any case.")
    ] = None,
    where: o.Where = None,
    show: o.Show = None,
) -> None:
    """List the keys in the order in which they were added.

    Example: lshdb keys films.lshdb --where "title~matrix" --show title
    """
    from lshdb.cli.output import objects
    from lshdb.cli.showing import write_shown

    to = out.destination(index)
    with lshdb.open(index) as opened:
        names = opened.keys(contains=contains, where=where)
        runs = iter(lambda: list(islice(names, _BATCH)), [])
        if not write_shown(to, opened, ["key"], ({"key": objects(run)} for run in runs), show):
            say("No keys.", out.quiet)


def get(
    index: o.IndexPath,
    out: o.Output,
    key: o.Keys = None,
    keys: o.KeysFile = None,
    skip_unknown: o.SkipUnknown = False,
) -> None:
    """Show the members, vector or text of each key.

    Example: lshdb get friends.lshdb Valjean Cosette
    """
    from lshdb.cli.output import objects, write_batches

    names, to = asked_keys(key, keys) or [], out.destination(index)
    with lshdb.open(index) as opened:
        field = kind_of(opened).item_name
        names = known_keys(names, opened.__contains__) if skip_unknown else names
        held = objects(map(_printable, opened.get_many(names)))
    write_batches(to, ("key", field), [{"key": objects(names), field: held}])


def _excuse_the_keys(context: Context, pairs: str | None) -> str | None:
    """Give the two required keys empty defaults if a list of pairs takes their place."""
    if pairs is not None:
        context.default_map = {"left": "", "right": ""}
    return pairs


def compare(
    index: o.IndexPath,
    left: Annotated[str, Argument(metavar="LEFT", help="A stored key, unless --pairs is given.")],
    right: Annotated[str, Argument(metavar="RIGHT", help="The key to compare it with.")],
    reading: o.Input,
    out: o.Output,
    pairs: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Score each pair of keys in this file, in place of LEFT and RIGHT.",
            is_eager=True,
            callback=_excuse_the_keys,
        ),
    ] = None,
    measure: o.Measure = None,
    skip_unknown: Annotated[
        bool,
        Option("--skip-unknown", help="Score a listed pair with an unknown key as 0, or as NaN."),
    ] = False,
    show: o.Show = None,
) -> None:
    """Show why two keys match, or score a list of pairs.

    Example: lshdb compare friends.lshdb Valjean Javert
    """
    from lshdb.cli.output import write_object

    to = out.destination(index)
    if pairs is not None and not left:
        shows_progress(out.quiet)
        with lshdb.open(index) as opened:
            _score_pairs(
                opened, pairs, reading, to, show, measure=measure, skip_unknown=skip_unknown
            )
        return
    if pairs is not None:
        raise OptionError("say what to compare, in one way: two keys, or --pairs FILE")
    if skip_unknown or reading != o.Input():
        raise OptionError("--skip-unknown and the input options are for --pairs; leave them out")
    with lshdb.open(index) as opened:
        facts = opened.compare(left, right, measure=measure)
        write_object(to, facts if show is None else next(opened.with_attributes([facts], show)))


def _score_pairs(
    index: "lshdb.Index",
    path: str,
    reading: o.Input,
    to: Destination,
    show: str | None,
    **options: Any,
) -> None:
    from lshdb.cli.showing import write_results

    try:
        scored = index.compare_pairs(path, **options, **reading.keywords())
    except lshdb.UnknownKeyError as error:
        error.add_note(
            "to keep such pairs with a score of 0 (NaN among vectors), add --skip-unknown"
        )
        raise
    write_results(to, index, scored, show)


def _printable(value: Any) -> Any:
    """Return an item for printing. Each float32 gets the fewest digits that identify it."""
    if isinstance(value, dict):
        import numpy as np

        return dict(zip(value, _printable(np.array([*value.values()], np.float32)), strict=True))
    return list(map(float, value.astype(str))) if hasattr(value, "astype") else value
