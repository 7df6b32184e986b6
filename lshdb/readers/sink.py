"""The one loop that takes the rows of any table, whatever they are to become."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from lshdb.errors import Error, InputError, InputTypeError
from lshdb.keys import quote
from lshdb.readers.report import Reading, Report
from lshdb.readers.roles import Roles, roles_of, same_roles
from lshdb.readers.table import Batch, Cells, Table


class Sink(ABC):
    """Gathers the rows of one source after another, each between `start` and `finish`."""

    expects: Cells
    rows = 0  # the number gathered since they were last taken

    def __init__(self, batch_rows: int | None = None) -> None:
        """Start empty. `batch_rows` makes it a sink for a live feed, taken in such batches."""
        self.live, self.batch_rows = batch_rows is not None, batch_rows or 0
        self._first: tuple[Table, Roles, str] | None = None  # with the name of its source
        self._row = 0  # the number of rows of the current source so far, with the bad ones

    @property
    def has_news(self) -> bool:
        return bool(self.rows) or self.report.has_news

    def start(self, report: Report) -> None:
        self.report, self._rows_before, self._row = report, self.rows, 0
        if not report.follows_a_part:
            self._first = None

    def read(self, table: Table) -> Iterator[bool]:
        """Gather a table. Yield wherever a live feed may commit: True if the feed has paused."""
        if not table.has_rows():
            return
        roles = self._begin(table)
        for batch in table.batches:
            fits = not self.live or self.rows + len(batch) <= self.batch_rows
            if batch and fits and not batch.faults and self._add_whole(batch, table, roles):
                self._row += len(batch)
            elif batch:
                yield from self._add_rows(batch.by_rows(), table, roles)
            yield not batch

    def finish(self, allow_empty: bool = False, remark: str = "") -> Reading:
        """Return the account of what the current source has given since it was last taken."""
        if self.rows == self._rows_before and not allow_empty:
            raise self.report.no_data()
        return self.report.take(self.rows - self._rows_before, remark)

    @abstractmethod
    def take(self, readings: list[Reading], *, after_failure: bool = False) -> Any:
        """Return everything that has been gathered, and start afresh."""

    def _begin(self, table: Table) -> Roles:
        """Return a table's roles. Later parts of a source get those of its first part."""
        report = self.report
        if self._first is None or table.value is not None or self._first[0].value is not None:
            self._first = table, roles_of(table, report, self.expects), report.source
            return self._first[1]
        first, roles, source = self._first
        same = same_roles(roles, first, table, report, self.expects)
        if same is None:
            raise report.error(
                f"it has other columns than {source}, so they are not parts of one table; name the "
                "files to read"
            )
        new = [] if table.is_ordered else (table.names or [])[first.width :]
        if new and not self._would_choose(table, same):
            report.warn(
                f"the fields were chosen by the first records, but later ones also have "
                f"{quote(new)}; choose with --columns and --key-column",
                topic="fields",
            )
        return same

    def _would_choose(self, table: Table, roles: Roles) -> bool:
        """Say whether a table would get these roles if it were the first one."""
        if self.expects is Cells.NUMBERS and not (roles.packed or self.report.options.columns):
            return False  # any new field may be a dimension, however few records have it
        with suppress(Error):
            return self._roles_in_silence(table).used == roles.used
        return False

    def _roles_in_silence(self, table: Table) -> Roles:
        return roles_of(table, Report(self.report.source, self.report.options), self.expects)

    def _add_whole(self, batch: Batch, table: Table, roles: Roles) -> bool:
        try:
            return self._add_batch(batch, table, roles)
        except InputError:  # a blank or bad row, which only a look at each row can tell apart
            return False

    @abstractmethod
    def _add_batch(self, batch: Batch, table: Table, roles: Roles) -> bool:
        """Add a whole batch at once. Add none of it, and return False or raise, if that fails."""

    @abstractmethod
    def _add_row(self, cells: Sequence[Any], table: Table, roles: Roles) -> None:
        """Add the cells of `roles.used`, or raise `InputError`."""

    def _columns(self, batch: Batch, roles: Roles) -> list[list[Any]]:
        return [batch.values(place) for place in roles.used]

    def _reworded(self, fault: InputError, roles: Roles) -> InputError:
        """Return a format's complaint about a row in terms of what the row was to become."""
        return fault

    def _add_rows(self, batch: Batch, table: Table, roles: Roles) -> Iterator[bool]:
        faults, live = batch.faults, self.live
        for row, cells in enumerate(zip(*self._columns(batch, roles), strict=True)):
            self._row += 1
            try:
                if row in faults:
                    raise self._reworded(faults[row], roles)
                self._add_row(cells, table, roles)
            except InputError as error:
                if not self._add_alone(batch.alone(row), roles):
                    self.report.reject(error, batch.places[row])
            if live:
                yield False

    def _add_alone(self, table: Table | None, usual: Roles) -> bool:
        """Add a record that is unlike its neighbours, if it leaves no doubt about its meaning."""
        with suppress(Error):
            if table and table.sample():
                roles = self._roles_in_silence(table)
                is_alike = (roles.key is None) == (usual.key is None) and not usual.attributes
                if is_alike and not roles.is_guess:
                    cells = table.sample().rows[0]
                    self._add_row([cells[place] for place in roles.used], table, roles)
                    return True
        return False


def empty_key(table: Table, place: int) -> InputError:
    """Return the error for a null where a key or a member should be."""
    name = quote(table.names[place]) if table.names else ""
    where = f"column {place + 1}" if table.is_ordered else f"the field {name}"
    return (InputTypeError if table.is_typed else InputError)(
        f"the key in {where} is empty; fill it in, choose other --columns, or give --skip-bad-rows"
    )
