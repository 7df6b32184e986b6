"""Write transactions, the blocks nested in them, and whose they are.

Tasks share a thread, so a thread's transaction need not be the caller's. A write that joined
another task's transaction would return, and then vanish if that task failed.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from lshdb.errors import ClosedError
from lshdb.store.failures import explained
from lshdb.store.pool import Pool
from lshdb.store.session import Session


class _Block:
    """One `with` block of a transaction."""

    def __init__(self) -> None:
        self.task, self.is_open = _current_task(), True


class _ThisThread(threading.local):
    def __init__(self) -> None:
        self.transactions: list[Transaction] = []  # on any file, in the order in which they began


this_thread = _ThisThread()
# Any library's tasks have contexts of their own, which start as a copy of their parent's.
_entered: ContextVar[tuple[_Block, ...]] = ContextVar("lshdb_blocks", default=())


class Transaction:
    """Of a session that has begun one. It lasts until its first block ends."""

    def __init__(self, pool: Pool, session: Session) -> None:
        self.pool, self.session = pool, session
        self._blocks: list[_Block] = []
        self._has_ended = self._is_spoiled = False
        self._listed_in = this_thread.transactions  # its blocks may end on another thread

    @property
    def is_callers(self) -> bool:
        """Whether the caller is inside the innermost block.

        An asyncio task started there is not, since it may outlive the block. The tasks of a loop
        that the block itself runs are.
        """
        innermost = self._blocks[-1]
        return innermost in _entered.get() and innermost.task in (None, _current_task())

    @property
    def holds_session(self) -> bool:
        return not self._has_ended and self.pool.owns(self.session)

    def require_usable(self) -> None:
        if not self._is_usable:
            raise ClosedError(
                "this transaction is undone, by a storage error, a fork, or blocks that overlap "
                "instead of nesting; leave its `with` block and start another"
            )

    @contextmanager
    def block(self) -> Iterator[Session]:
        """The first block commits. A later one is a savepoint, which can be undone alone."""
        depth, block = len(self._blocks), _Block()
        savepoint = f"block_{depth}"
        try:
            self._blocks.append(block)
            if depth:
                self._execute(f"SAVEPOINT {savepoint}")
            else:
                self._listed_in.append(self)
            _entered.set((*(each for each in _entered.get() if each.is_open), block))
            yield self.session
            self._is_spoiled |= self._blocks[-1] is not block
            self.require_usable()
            self._execute(f"RELEASE {savepoint}" if depth else "COMMIT")
        except BaseException:
            can_undo = depth and self._is_usable and self._blocks[-1] is block
            self._is_spoiled = True  # and it stays so, unless this block is wholly undone
            if can_undo:
                self._execute(f"ROLLBACK TO {savepoint}", f"RELEASE {savepoint}")
                self._is_spoiled = False
            raise
        finally:
            if self.holds_session:
                self.session.forget()
            block.is_open = False
            self._has_ended |= not depth
            if self._blocks == [block]:
                self._listed_in.remove(self)
            self._blocks.remove(block)

    @property
    def _is_usable(self) -> bool:
        return (
            not self._is_spoiled and self.holds_session and self.session.connection.in_transaction
        )

    def _execute(self, *statements: str) -> None:
        with explained(self.session.path):
            for statement in statements:
                self.session.connection.execute(statement)


def _current_task() -> object:
    if asyncio := sys.modules.get("asyncio"):
        with suppress(RuntimeError):  # no loop is running
            return asyncio.current_task()
    return None
