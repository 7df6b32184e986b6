"""The objects that users hold.

The names below are the one internal interface: what the command line and `evaluation` use beyond
the public API, for progress, blocks of results, live feeds, exports and trial builds.
"""

from lshdb.index.backend import Backend
from lshdb.index.index import Index, backend_of
from lshdb.index.lookups import EXPORT_BATCH, known_keys, shared_members
from lshdb.index.opening import build_index
from lshdb.index.queries import MinBands, check_recommendation
from lshdb.index.searchable import read_items
from lshdb.ingest.requests import BuildRequest, RequestedParameters
from lshdb.search.engine import Engine
from lshdb.search.explaining import explanation
from lshdb.search.request import EVERY_MATCH, Request, checked_query
from lshdb.search.results import Answer, Block, Unstored
from lshdb.store.identity import is_index

__all__ = [
    "EVERY_MATCH", "EXPORT_BATCH", "Answer", "Backend", "Block", "BuildRequest", "Engine", "Index",
    "MinBands", "Request", "RequestedParameters", "Unstored", "backend_of", "build_index",
    "check_recommendation", "checked_query", "explanation", "is_index", "known_keys", "read_items",
    "shared_members",
]  # fmt: skip
