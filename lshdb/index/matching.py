"""The steps of `match` around the search: reading items, pairing them off, keeping the rest."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from lshdb.arrays import Ints
from lshdb.attributes.columns import Attributes, HeldAttributes, spelling_among
from lshdb.attributes.incoming import IncomingAttributes
from lshdb.attributes.values import as_value
from lshdb.errors import OptionError
from lshdb.index.inputs import InputKeywords, input_options, log_readings
from lshdb.index.joining import listed_names
from lshdb.index.lookups import EXPORT_BATCH, readable
from lshdb.index.records import values
from lshdb.index.results import Batch, MatchedSource, objects
from lshdb.ingest.reader import Items, add_columns
from lshdb.kinds import Kind
from lshdb.packed_names import names_at
from lshdb.progress import Progress, silent
from lshdb.readers import can_be_read_twice
from lshdb.search.engine import Engine
from lshdb.search.results import Block, Blocks


def read_items(
    engine: Engine, kind: Kind, source: object, keywords: InputKeywords, progress: Progress
) -> tuple[Items, MatchedSource]:
    """Read the items of a source, and return them with the facts that the results report."""
    known, settings, keywords = engine.provenance, engine.settings, keywords.copy()
    kept: Any = keywords.pop("attributes", None)
    options = input_options(keywords).for_index(known, workspace=engine.workspace)

    def read(shown: list[str] | None, progress: Progress) -> Items:
        showing = replace(options, shown="all" if shown is None else tuple(shown))
        return kind.reader(settings, showing, progress).items_to_match(readable(source))

    items = read([] if kept is None else listed_names(kept), progress)
    items.contents.adapt_to(settings)
    log_readings(items.readings)
    if kind.has_edges:
        return items, MatchedSource(len(items.contents.keys), 0, None)
    item_names = kind.names_for_item(known.columns)

    def row_attributes(names: list[str] | None) -> Attributes:
        with_columns = items
        if kept is None and (names is None or not set(names) <= set(item_names)):
            if not can_be_read_twice(source):
                raise OptionError(
                    "this source cannot be read again for its columns; name them in "
                    "match(..., attributes=)"
                )
            with_columns = read(names, silent)
        held = _columns_of(with_columns)
        for name in item_names:
            if spelling_among(name, names or ()) and not spelling_among(name, held.names):
                _put_values(held, name, items)
        return held

    count = len(items.contents.keys)
    return items, MatchedSource(count, len(items.labels) - count, row_attributes)


def _columns_of(items: Items) -> HeldAttributes:
    """Return the columns that were read beside some items, or those that an index brought."""
    columns = IncomingAttributes(items.contents.workspace)
    for reading in items.readings:
        columns.copy(reading.index.attributes if reading.index else ())
    add_columns(columns, items.origins)
    return columns.held()


def _put_values(held: HeldAttributes, name: str, items: Items) -> None:
    """Put the items themselves among some attributes, under a name."""
    held.put(
        name, list(items.left_out), [as_value(each or None) for each in items.left_out.values()]
    )
    for keys, column in items.contents.rows(EXPORT_BATCH):
        held.put(name, values(keys, str), values(column, str))


def counting(blocks: Blocks, facts: MatchedSource) -> Blocks:
    """Pass the blocks on, and count the items that have a match."""
    for block in blocks:
        facts.matched += int(np.count_nonzero(block.counts))
        yield block


def one_to_one(blocks: Blocks, direction: float) -> Blocks:
    """Keep matches greedily from best to worst, using each item and each key at most once.

    Of two equal scores the earlier item wins, and then that item's better rank.
    """
    if not (held := list(blocks)):
        return
    items = np.concatenate([block.repeated_queries() for block in held]).tolist()
    keys = [key for block in held for key in names_at(block.names, block.keys)]
    scores = np.concatenate([block.scores for block in held])
    is_kept, used_items, used_keys = np.zeros(len(scores), np.bool_), set(), set()
    for place in np.argsort(-direction * scores, kind="stable").tolist():
        if items[place] not in used_items and keys[place] not in used_keys:
            is_kept[place] = True
            used_items.add(items[place])
            used_keys.add(keys[place])
    ends = np.cumsum([len(block.keys) for block in held])
    for block, kept in zip(held, np.split(is_kept, ends[:-1]), strict=True):
        counts = np.isin(block.queries, block.repeated_queries()[kept]).astype(np.int64)
        yield block._replace(counts=counts, keys=block.keys[kept], scores=block.scores[kept])


def with_unmatched(
    blocks: Blocks,
    convert: Callable[[Block], Batch],
    items: Items,
    labels: list[Any],
    fields: list[str],
) -> Iterator[Batch]:
    """Yield the blocks as batches, with a record of nulls in the place of each unmatched label.

    `labels` are those of `items`, in the type that the records give them.
    """
    places = {label: place for place, label in enumerate(items.labels)}
    place_of_item = np.array([places[key] for key in items.contents.keys], np.int64)
    names, done = objects(labels), 0

    def completed(batch: Batch, matched: Ints, stop: int) -> Batch:
        missing = np.setdiff1d(np.arange(done, stop), matched)
        at, nulls = matched.searchsorted(missing), objects([None] * len(missing))
        return {
            field: np.insert(
                column.astype(object), at, names[missing] if field == "query" else nulls
            )
            for field, column in batch.items()
        }

    for block in blocks:
        stop = place_of_item.item(block.queries[-1]) + 1
        yield completed(convert(block), place_of_item[block.repeated_queries()], stop)
        done = stop
    if done < len(labels):
        yield completed(dict.fromkeys(fields, objects([])), np.empty(0, np.int64), len(labels))
