"""The sink for tables of edges."""

from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lshdb.arrays import Ids
from lshdb.errors import OptionError
from lshdb.keys import is_storable_weight
from lshdb.packed_names import PackedNames
from lshdb.readers.cells import COLLECTIONS, as_name, members_in
from lshdb.readers.checks import check_commas, check_edges
from lshdb.readers.evidence import EdgeKind, Evidence, Sample, sample_of
from lshdb.readers.options import InputOptions
from lshdb.readers.report import Reading, Report
from lshdb.readers.roles import Roles
from lshdb.readers.sink import Sink, empty_key
from lshdb.readers.table import Batch, Cells, Table
from lshdb.readers.vocabulary import Vocabulary
from lshdb.readers.weights import as_weight, require_storable
from lshdb.workspace import Spool

_MOST_WAITING = 2**12  # ids of rows that came one by one, before they move to the spool
_SAMPLED_PAIRS = 20  # for the checks, of a source that has no columns to choose from


class Edges(NamedTuple):
    """Rows `a b` in input order, with repeats and self-loops."""

    names: PackedNames  # distinct, each as `as_key` spells it, in any order
    rows: Spool  # each holds two positions in `names`
    readings: list[Reading]
    weights: Spool | None = None  # a float32 for each row, if the index stores them
    sums: bool = False  # whether a repeated edge adds to its weight, and does not replace it

    @property
    def pairs(self) -> Ids:
        """All the rows in one array."""
        return self.rows.array()


class EdgeSink(Sink):
    """Holds the distinct names in memory, and 8 bytes a row in a spool."""

    expects = Cells.NAMES

    def __init__(self, kind: EdgeKind, options: InputOptions, batch_rows: int | None = None):
        options.refuse("edges, whose two ends --columns chooses", "key_column")
        if options.attributes is not None:
            raise OptionError("--attributes is for texts and vectors; use `lshdb annotate` instead")
        if len(options.chosen) not in (0, 2):
            raise OptionError("--columns takes the two ends of an edge, such as 2,1 or src,dst")
        options.refuse_unused_weights()
        super().__init__(batch_rows)
        self._kind, self._options = kind, options
        self._least_weight = -np.inf if options.min_weight is None else options.min_weight
        self._too_light, self._workspace = 0, options.workspace
        self._clear()

    def start(self, report: Report) -> None:
        super().start(report)
        self._sample: Sample | None = None
        self._stated_kind: str | None = None
        self._first_name = len(self._vocabulary.names)

    def finish(self, allow_empty: bool = False, remark: str = "") -> Reading:
        count, self._too_light = self._too_light, 0
        if count and not self.report.is_excerpt:
            remark = f"; {count:,} with a weight below {self._least_weight:g} left out"
        self._check()
        return super().finish(allow_empty or bool(count), remark)

    def take(self, readings: list[Reading], *, after_failure: bool = False) -> Edges:
        names, rows = self._vocabulary.names, self._flushed()
        weights = self._weights if self._options.keeps_weights else None
        self._clear()
        if after_failure or any(reading.skipped for reading in readings):
            used = np.zeros(len(names), np.bool_)
            for piece in rows.pieces():
                used[piece] = True
            if not used.all():  # a bad row has left its valid end among the names
                numbers, names = used.cumsum(dtype=np.uint32), names.take(np.flatnonzero(used))
                renumbered = (numbers[piece] - 1 for piece in rows.pieces())
                rows = Spool.of(self._workspace, renumbered, np.uint32, (2,))
        return Edges(names, rows, readings, weights, self._options.repeats == "sum")

    def _begin(self, table: Table) -> Roles:
        roles = super()._begin(table)
        self._sample = self._sample or sample_of(table, roles)
        self._stated_kind = table.stated_kind or self._stated_kind
        if roles.weight is not None and not table.is_typed:
            weights = zip(table.sample().places, table.sample().values(roles.weight), strict=True)
            check_commas(self.report, [each for each in weights if "," in (each[1] or "")])
        return roles

    def _add_batch(self, batch: Batch, table: Table, roles: Roles) -> bool:
        weights = None if roles.weight is None else batch.numbers([roles.weight], comma=True)
        if roles.packed or (roles.weight is not None and weights is None):
            return False
        pairs = batch.ids(roles.used[:2], self._vocabulary)
        if pairs is None or (weights is not None and np.isnan(weights).any()):
            return False
        rows = np.arange(len(pairs))
        if weights is not None:
            rows = np.flatnonzero(weights[:, 0] >= self._least_weight)
            if self._options.keeps_weights and not is_storable_weight(weights[rows]).all():
                return False
            pairs, self._too_light = pairs[rows], self._too_light + len(batch) - len(rows)
        if batch.undirected and not self._kind.symmetric:
            wanted = np.ones((len(pairs), 2), np.bool_)
            wanted[:, 1] = pairs[:, 0] != pairs[:, 1]
            pairs = np.stack([pairs, pairs[:, ::-1]], axis=1)[wanted]
            rows = rows.repeat(wanted.sum(axis=1))
        self._flushed().append(pairs)
        if self._options.keeps_weights:
            self._weights.append(np.ones(len(rows)) if weights is None else weights[rows, 0])
        self.rows += len(pairs)
        return True

    def _columns(self, batch: Batch, roles: Roles) -> list[list[Any]]:
        self._is_mirrored = batch.undirected and not self._kind.symmetric
        columns = super()._columns(batch, roles)
        if roles.weight is not None and (weights := batch.numbers([roles.weight])) is not None:
            exact = zip(columns[2], weights[:, 0], strict=True)  # in their own precision
            columns[2] = [number if number == number else cell for cell, number in exact]
        return columns

    def _add_row(self, cells: Sequence[Any], table: Table, roles: Roles) -> None:
        key, member, vocabulary = cells[0], cells[1], self._vocabulary
        if key is None or member is None:
            raise empty_key(table, roles.used[key is not None])
        weight = 1.0
        if roles.weight is not None:
            if (weight := as_weight(cells[2], self._options)) < self._least_weight:
                self._too_light += 1
                return
            if self._options.keeps_weights:
                require_storable(weight)
        # Outside a table with columns, a tuple is more likely a node of networkx than a set.
        many = COLLECTIONS if table.names else (list, np.ndarray)
        # Other types are checked before the look-up: in a dict, 1.0 and True are the same as 1.
        if type(key) is str and type(member) is str and not roles.packed:
            ids = [vocabulary[key], vocabulary[member]]
        elif roles.packed or isinstance(member, many):
            ids = self._set_as_ids(key, members_in(member) if roles.packed else member)
        elif isinstance(key, many):
            ids = self._set_as_ids(member, list(key)[::-1])[::-1]
        else:
            ids = [vocabulary[as_name(key)], vocabulary[as_name(member)]]
        if self._is_mirrored and len(ids) == 2 and ids[0] != ids[1]:
            ids += ids[::-1]
        self._waiting.extend(ids)
        if self._options.keeps_weights:
            self._waiting_weights.extend([weight] * (len(ids) // 2))
        self.rows += len(ids) // 2
        if len(self._waiting) > _MOST_WAITING:
            self._flushed()

    def _set_as_ids(self, key: object, members: Any) -> list[int]:
        """Return the ids of the key and of each member in turn."""
        owner, vocabulary = as_name(key), self._vocabulary
        ids = [vocabulary[name if type(name) is str else as_name(name)] for name in members]
        pairs = [vocabulary[owner]] * (2 * len(ids)) if ids else []
        pairs[1::2] = ids
        return pairs

    def _clear(self) -> None:
        self._vocabulary, self._waiting = Vocabulary(self._workspace), array("I")
        self._spool = Spool(self._workspace, np.uint32, (2,))
        self._weights, self._waiting_weights = Spool(self._workspace, np.float32), array("f")
        self.rows = self._rows_before = self._first_name = 0

    def _flushed(self) -> Spool:
        """Return the spool, with all the rows so far."""
        if self._waiting:
            self._spool.append_bytes(self._waiting.tobytes())
            self._weights.append_bytes(self._waiting_weights.tobytes())
            del self._waiting[:], self._waiting_weights[:]
        return self._spool

    def _check(self) -> None:
        least = 1 if self._sample or self._stated_kind else 2
        if self.report.quoted_lines or self.rows - self._rows_before < least:
            return
        names, rows, first = self._vocabulary.names, self._flushed(), self._rows_before
        ends = names.at(rows[first : first + _SAMPLED_PAIRS].ravel())
        sample = self._sample or Sample(list(zip(ends[::2], ends[1::2], strict=True)))
        seen = names, self._first_name, rows, first
        check_edges(Evidence(self.report, self._kind, self._stated_kind, sample, *seen))
