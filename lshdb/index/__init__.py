"""The objects that users hold. This layer looks up an index's kind and passes it down.

The names below that are not in the public API are exported for `evaluation` and `spark`, which need
the engines' raw answers.
"""

from lshdb.index.backend import Backend
from lshdb.index.index import Index, backend_of
from lshdb.index.queries import MinBands
from lshdb.search.request import EVERY_MATCH, Filter, Request, checked_query
from lshdb.search.results import Answer, Block, Blocks
from lshdb.store.contents import Contents

__all__ = [
    "EVERY_MATCH", "Answer", "Backend", "Block", "Blocks", "Contents", "Filter", "Index",
    "MinBands", "Request", "backend_of", "checked_query",
]  # fmt: skip
