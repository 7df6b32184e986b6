"""Data that may be larger than memory: the budget, and arrays that move to disk to keep within it.

A job holds a few numbers for each key in memory. Whatever grows with the edges, the dimensions or
the texts is in a `Spool`, and is worked on a piece at a time. Data that fits takes the same path,
but its spools stay in memory and its sorts have one run.
"""

from lshdb.workspace.budget import Size, Workspace
from lshdb.workspace.lists import SpooledLists
from lshdb.workspace.name_index import NameIndex
from lshdb.workspace.spool import Spool
from lshdb.workspace.weighted_lists import WeightedLists

__all__ = ["NameIndex", "Size", "Spool", "SpooledLists", "WeightedLists", "Workspace"]
