"""The filter behind `--min-weight`. Weights choose rows, and are not stored."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Mask
from lshdb.errors import InputError, OptionError
from lshdb.keys import quote
from lshdb.readers.column_names import WEIGHT_NAMES
from lshdb.readers.options import InputOptions


class WeightFilter:
    """For one source. Without a least weight it keeps every row, and is false."""

    def __init__(self, options: InputOptions) -> None:
        self._least, self._column = options.min_weight, options.weight_column
        self.left_out = 0
        self._was_asked = False

    def __bool__(self) -> bool:
        return self._least is not None

    def keeps(self, weight: Any) -> bool:
        if self._least is None:
            return True
        self._was_asked = True
        try:
            number = float(weight.replace(",", ".") if isinstance(weight, str) else weight)
        except (TypeError, ValueError, OverflowError):
            number = np.nan
        if number != number:
            raise InputError(
                f"the weight {quote(weight)} is not a number; correct it, choose another "
                "--weight-column, or give --skip-bad-rows"
            )
        self.left_out += number < self._least
        return number >= self._least

    def keeps_record(self, record: Mapping[Any, Any] | Sequence[Any]) -> bool:
        """By the named or the usual attribute of a mapping, or a place in a sequence."""
        if self._least is None:
            return True
        if isinstance(record, Mapping):
            fields: dict[object, Any] = {
                str(name).casefold(): each for name, each in record.items()
            }
        else:
            fields = dict(enumerate(record, 1))
        column = self._column.casefold() if isinstance(self._column, str) else self._column
        for name in [column] if column else [*WEIGHT_NAMES, 3]:
            if name in fields:
                return self.keeps(fields[name])
        raise InputError(
            f"the edge has no {quote(self._column or 'weight')}; name another --weight-column, or "
            "give --skip-bad-rows"
        )

    def kept(self, weights: NDArray[Any]) -> Mask | None:
        """Which rows to keep; None unless all are numbers, so that `keeps` can name the bad one."""
        assert self._least is not None
        if weights.dtype.kind not in "biuf" or np.isnan(weights).any():
            return None
        mask: Mask = weights >= self._least
        self._was_asked = True
        self.left_out += len(mask) - int(mask.sum())
        return mask

    def remark(self, has_rows: bool) -> str:
        """What the summary says of the rows left out since the last call."""
        if self and has_rows and not self._was_asked:
            raise OptionError("this source has no weights; leave out --min-weight")
        count, self.left_out = self.left_out, 0
        return f"; {count:,} with a weight below {self._least:g} left out" if count else ""
