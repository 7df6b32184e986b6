"""Where the readers of vectors put their rows, and the checks that every vector passes."""

from array import array
from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Matrix
from lshdb.errors import InputError, InputTypeError
from lshdb.keys import as_key, quote
from lshdb.limits import MAX_DIMENSIONS
from lshdb.readers.batches import Reading, Vectors
from lshdb.readers.report import Report

_BATCH_VALUES = 2**20


def as_vector(value: object, *, metric: str, dimensions: int | None) -> Matrix:
    """One vector as float32, or the reason why it cannot be stored or searched for."""
    numbers = _as_numbers(value)
    check_length(len(numbers), dimensions)
    vector = _as_float32(numbers)
    if not (finite := np.isfinite(vector)).all():
        place = int(finite.argmin())
        if np.isfinite(numbers[place]):
            raise InputError(
                f"value {place + 1} of the vector, {numbers[place]:g}, is too large for float32; "
                "scale the data down"
            )
        raise InputError(
            f"value {place + 1} of the vector is {'NaN' if np.isnan(vector[place]) else 'infinity'}"
            "; give a finite number"
        )
    if metric == "cosine" and not vector.any():
        raise InputError("a zero vector has no cosine; leave it out, or use the euclidean metric")
    return vector


def check_length(length: int, dimensions: int | None) -> None:
    if not 0 < length <= MAX_DIMENSIONS:
        raise InputError(
            f"the vector has {length:,} dimensions and the limit is from 1 to {MAX_DIMENSIONS:,}; "
            "check the input, or reduce the dimensions"
        )
    if dimensions not in (None, length):
        raise InputError(
            f"the vector has {length:,} values and the others have {dimensions:,} dimensions; "
            "give all the same length"
        )


def batch_rows(width: int) -> int:
    """How many rows of a matrix to convert at a time."""
    return max(1, _BATCH_VALUES // max(width, 1))


class VectorSink:
    """Holds checked vectors under distinct keys. `start` comes before each source."""

    _report: Report
    _rows_before: int

    def __init__(self, metric: str, dimensions: int | None) -> None:
        self.dimensions = dimensions
        self._metric = metric
        self._skipped_before = 0  # in earlier sources
        self._numbered: bool | None = None
        self._keys: dict[str, None] = {}
        self._values = array("f")

    @property
    def rows(self) -> int:
        return len(self._keys)

    def start(self, report: Report) -> None:
        self._report, self._rows_before = report, self.rows

    def finish(self) -> Reading:
        """The reading of the source that was started last."""
        self._skipped_before += self._report.skipped
        return self._report.take(self.rows - self._rows_before)

    def add(self, key: object, value: object) -> None:
        self._add(as_key(key), value, numbered=False)

    def add_numbered(self, value: object) -> None:
        self._add(str(self._next_number()), value, numbered=True)

    def add_all(self, keys: Sequence[object] | None, values: NDArray[Any]) -> bool:
        """Add the rows of a matrix if all are good, or else none of them."""
        if values.dtype.kind not in "biuf" or self._numbered not in (None, keys is None):
            return False
        first = self._next_number()
        try:
            check_length(values.shape[1], self.dimensions)
            names = dict.fromkeys(
                map(str, range(first, first + len(values))) if keys is None else map(as_key, keys)
            )
        except InputError:
            return False
        matrix = _as_float32(values)
        if (
            len(names) < len(matrix)
            or not self._keys.keys().isdisjoint(names)
            or not np.isfinite(matrix).all()
            or (self._metric == "cosine" and not matrix.any(axis=1).all())
        ):
            return False
        self._store(names, matrix, keys is None)
        return True

    def add_matrix(self, keys: Sequence[object] | None, values: NDArray[Any], first: int) -> None:
        """Add the rows of a matrix, of which the first is row `first` of its source."""
        if self.add_all(keys, values):
            return
        for place, vector in enumerate(values):
            try:
                self.add_numbered(vector) if keys is None else self.add(keys[place], vector)
            except InputError as error:
                self._report.reject(error, first + place)

    def take(self, readings: list[Reading]) -> Vectors:
        values = np.frombuffer(self._values, np.float32).reshape(self.rows, self.dimensions or 0)
        return Vectors(list(self._keys), values, readings, bool(self._numbered))

    def _next_number(self) -> int:
        # A skipped row keeps its number, so that the others still match their place in the input.
        return 1 + self._skipped_before + self.rows + self._report.skipped

    def _add(self, key: str, value: object, numbered: bool) -> None:
        vector = as_vector(value, metric=self._metric, dimensions=self.dimensions)
        if self._numbered not in (None, numbered):
            raise InputError("some vectors have keys and some have none; give a key to all or none")
        if key in self._keys:
            raise InputError(
                f"the key {quote(key)} is repeated; give each vector its own key, or number the "
                "rows with --key-column none"
            )
        self._store({key: None}, vector, numbered)

    def _store(self, keys: dict[str, None], values: Matrix, numbered: bool) -> None:
        self._keys.update(keys)
        self._values.frombytes(values.tobytes())
        self.dimensions, self._numbered = values.shape[-1], numbered


def _as_float32(values: NDArray[Any]) -> Matrix:
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        return values.astype(np.float32)


def _as_numbers(value: Any) -> NDArray[Any]:
    if hasattr(value, "toarray") and value.shape[:-1] in ((), (1,)):  # a row of a sparse matrix
        check_length(value.shape[-1], None)
        value = value.toarray().ravel()
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set):
        try:
            numbers = np.asarray(value if hasattr(value, "__len__") else list(value))
            if numbers.dtype == object and all(isinstance(n, Real | Decimal) for n in numbers):
                numbers = numbers.astype(np.float64)
        except OverflowError:
            raise InputError("a value is too large for float32; scale the data down") from None
        except (ValueError, TypeError):  # lists of uneven length within the list
            pass
        else:
            if numbers.ndim == 1 and numbers.dtype.kind in "biuf":
                return numbers
    raise InputTypeError(f"a vector must be a flat sequence of numbers, not {quote(value)}")
