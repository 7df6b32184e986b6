"""Live feeds, whose rows are committed in batches as they arrive."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from lshdb.display import counted
from lshdb.index.backend import Ingestion
from lshdb.index.inputs import LOG, log_warnings
from lshdb.ingest.changes import Changes, summed
from lshdb.progress import MERGING


def feed(ingestion: Ingestion, files: object, batch: int) -> Changes:
    """Add the files batch by batch. If that fails, note on the exception how much was committed."""
    total, rows_done, described = Changes(), 0, set()
    reader = ingestion.reader
    batches = reader.batches(files, batch)
    sums = (reader.options.repeats or reader.settings.repeats) == "sum"
    try:
        for rows in batches:
            (reading,) = rows.readings
            with ExitStack() as until_counted:
                defer_signals = partial(until_counted.enter_context, _signals_deferred())
                changes = ingestion.writer.add(rows, ingestion.extras_of(rows), defer_signals)
                total, rows_done = summed(total, changes), rows_done + reading.rows
            if reading.source not in described:
                described.add(reading.source)
                LOG.info("Reading %s (%s).", reading.source, reading.description)
                if sums:
                    LOG.info("Weights add up, so a row that is sent twice counts twice.")
            log_warnings(reading)
    except BaseException as failure:
        new, first = counted(total.added, f"new {ingestion.kind.unit}"), counted(rows_done, "row")
        note = f"committed: the first {first} of the feed ({new}), and no more"
        if sums:
            note += "; weights add up, so send only the rows after those"
        failure.add_note(note)
        raise
    return total


def announce_merges(stage: str, done: int, total: int | None) -> None:
    """Log the start of a merge, which is the one stage that holds a feed up."""
    if stage == MERGING and not done:
        LOG.info("Merging the pending edges; new rows wait until that is done.")


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM until the block ends.

    If one arrived after a commit but before that commit was counted, the feed would report fewer
    rows than it had stored.
    """
    caught: list[int] = []
    # Only the main thread receives signals. A handler that was not installed from Python is
    # reported as None and could not be restored, so it is left alone.
    is_main_thread = threading.current_thread() is threading.main_thread()
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if is_main_thread and signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if caught:
        signal.raise_signal(caught[0])
