"""What the file and a snapshot both offer, so that the public search methods are written once."""

from collections.abc import Iterator
from typing import Protocol

from lshdb.arrays import Matrix
from lshdb.errors import UnknownKeyError
from lshdb.keys import quote
from lshdb.progress import Progress
from lshdb.search.request import Request
from lshdb.search.results import Answer, Block
from lshdb.settings import Settings

Target = str | list[str] | Matrix  # a stored key, a set's distinct members, or a vector


class Engine(Protocol):
    @property
    def settings(self) -> Settings: ...

    def count(self) -> int: ...

    def has(self, key: str) -> bool: ...

    def keys(self) -> Iterator[str]: ...

    def items(self, keys: list[str]) -> list[list[str] | Matrix]:
        """Each key's members or vector, from one state of the index."""

    def answer(self, target: Target, request: Request) -> Answer: ...

    def blocks(
        self, keys: list[str] | None, request: Request, threads: int, progress: Progress
    ) -> Iterator[Block]:
        """The matches of these keys, or of all. Bad options and unknown keys raise at once."""

    def clusters(self, request: Request, threads: int, progress: Progress) -> Iterator[list[str]]:
        """The components of two or more keys, in order of their first key."""


def unknown_key(key: str) -> UnknownKeyError:
    return UnknownKeyError(
        f"the key {quote(key)} is not in the index; check its spelling and letter case"
    )
