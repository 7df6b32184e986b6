"""The weights of edges, in whatever form their column holds them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from lshdb.errors import InputError
from lshdb.keys import is_storable_weight, quote
from lshdb.readers.column_names import WEIGHT_NAMES
from lshdb.readers.options import InputOptions

NO_ATTRIBUTES: Mapping[str, Any] = {}  # the third cell of a row that has only two
_NETWORKX_WEIGHT = re.compile(r"""\{.*?['"]weight['"]:\s*([^\s,}]+)""")
_REMEDY = "correct it, choose another --weight-column, or give --skip-bad-rows"


def as_weight(cell: Any, options: InputOptions) -> Any:
    """Return the weight in a cell, which may also hold all the attributes of an edge.

    A NumPy float keeps its precision, so that a float32 of 0.7 is not less than 0.7.
    """
    column = options.weight_column
    if isinstance(cell, str) and cell.startswith("{"):
        cell = found[1] if (found := _NETWORKX_WEIGHT.match(cell)) else NO_ATTRIBUTES
    if isinstance(cell, Mapping):
        fields = {str(name).casefold(): value for name, value in cell.items()}
        names = [str(column).casefold()] if column else WEIGHT_NAMES
        cell = next((fields[name] for name in names if fields.get(name) is not None), None)
        if cell is None and not options.needs_weights:
            return 1.0
    if cell is None:
        raise InputError(
            f"the edge has no {quote(column or 'weight')}; fill it in, name another "
            "--weight-column, or give --skip-bad-rows"
        )
    try:
        weight = cell.replace(",", ".") if isinstance(cell, str) else cell
        weight = weight if isinstance(weight, np.floating) else float(weight)
    except (TypeError, ValueError, OverflowError):
        weight = np.nan
    if weight != weight:
        raise InputError(f"the weight {quote(cell)} is not a number; {_REMEDY}")
    return weight


def require_storable(weight: Any) -> None:
    if not is_storable_weight(weight):
        fault = "negative" if weight < 0 else "beyond the range of float32"
        raise InputError(f"the weight {float(weight):g} is {fault}; {_REMEDY}")
