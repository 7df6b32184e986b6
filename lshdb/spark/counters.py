"""Counts and warnings from the executors, which stay correct when Spark repeats a task."""

from typing import Any, Protocol

from pyspark import AccumulatorParam, SparkContext, TaskContext

MOST_WARNINGS = 5  # from one partition, and in all

_Reports = dict[tuple[str, int], Any]


class _LatestReport(AccumulatorParam[_Reports]):
    def zero(self, value: _Reports) -> _Reports:
        return {}

    def addInPlace(self, value1: _Reports, value2: _Reports) -> _Reports:  # noqa: N802
        value1.update(value2)
        return value1


class Reporter(Protocol):
    def report(self, **values: Any) -> None: ...


class Counters:
    """One reported value for each name and partition. A repeated task overwrites its own values."""

    def __init__(self, context: SparkContext) -> None:
        self._reports = context.accumulator({}, _LatestReport())

    def report(self, **values: Any) -> None:
        """Record values for the current partition. Call this inside a task."""
        task = TaskContext.get()
        assert task is not None
        self._reports.add({(name, task.partitionId()): value for name, value in values.items()})

    def values(self, name: str) -> list[Any]:
        """Return the values reported under `name`, in partition order. Call this on the driver."""
        return [value for (of, _), value in sorted(self._reports.value.items()) if of == name]

    def total(self, name: str) -> int:
        return sum(self.values(name))
