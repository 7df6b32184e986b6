"""The objects that users hold.

The names below are the one internal interface: what the command line and `evaluation` use beyond
the public API, for progress, blocks of results, live feeds, exports and trial builds.
"""

from lshdb.index.backend import Backend
from lshdb.index.index import Index, backend_of
from lshdb.index.opening import build_index
from lshdb.index.searchable import MinBands
from lshdb.ingest.requests import BuildRequest, RequestedParameters
from lshdb.search.explaining import explanation
from lshdb.search.request import EVERY_MATCH, Request, checked_query
from lshdb.search.results import Answer, Block
from lshdb.store.identity import is_index

__all__ = [
    "EVERY_MATCH", "Answer", "Backend", "Block", "BuildRequest", "Index", "MinBands", "Request",
    "RequestedParameters", "backend_of", "build_index", "checked_query", "explanation", "is_index",
]  # fmt: skip
