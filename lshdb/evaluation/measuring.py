"""Recall, precision, accuracy and query time, against exact answers."""

import math
import random
import time
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from lshdb.errors import InputError, InputTypeError
from lshdb.families import FAMILIES
from lshdb.index.index import Index
from lshdb.index.searchable import MinBands
from lshdb.keys import as_keys
from lshdb.progress import Progress, silent
from lshdb.search.request import EVERY_MATCH, Request, checked_query
from lshdb.search.results import Answer, Key
from lshdb.settings import DEFAULT_RECALL, DEFAULT_SEED, check_seed, whole_number
from lshdb.store import maintenance

DEFAULT_SAMPLE = 1000
_Z = 1.96  # a 95% interval


class Run(NamedTuple):
    answers: list[Answer]
    seconds: list[float]


def evaluate(
    index: Index,
    *,
    sample: int = DEFAULT_SAMPLE,
    keys: Iterable[Key] | None = None,
    seed: int = DEFAULT_SEED,
    k: int | None = None,
    threshold: float | None = None,
    method: str = "lsh",
    recall: float = DEFAULT_RECALL,
    min_bands: MinBands = None,
) -> dict[str, Any]:
    """Query a seeded sample of the keys, or the given `keys`, and compare with exact search."""
    request = Request(k, threshold, method, recall, min_bands)
    return evaluation(index, query_keys(index, sample, keys, seed), request, silent)[0]


def query_keys(index: Index, sample: int, keys: Iterable[Key] | None, seed: int) -> list[str]:
    if not isinstance(index, Index):
        raise InputTypeError(f"this needs an index from lshdb.open, not a {type(index).__name__}")
    size, chooser = whole_number("sample", sample, 1), random.Random(check_seed(seed))
    if keys is None:
        stored = list(index._engine.keys())
        chosen = chooser.sample(stored, min(size, len(stored)))
    else:
        chosen = as_keys(keys, "keys")
    if not chosen:
        raise InputError("there is no key to query; add data to the index, or name some keys")
    return chosen


def evaluation(
    index: Index, keys: list[str], request: Request, progress: Progress
) -> tuple[dict[str, Any], Run, Run]:
    """The report, the run that it is about, and the exact run."""
    checked_query(request, index._engine.settings)
    exact = timed_run(index, keys, as_exact(request), progress)
    run = timed_run(index, keys, request, progress)
    report = compared(index, request, run, exact)
    with index._database.read() as session:
        report["bytes_by_table"] = maintenance.bytes_by_table(session.connection)
    report["advice"] = advice(report)
    return report, run, exact


def as_exact(request: Request) -> Request:
    return request._replace(method="exact", min_bands=None)


def timed_run(index: Index, keys: list[str], request: Request, progress: Progress) -> Run:
    """Two passes, so that no method is timed on a cache that another one warmed or left cold."""
    run = Run([], [])
    for done, key in enumerate(keys + keys):
        started = time.perf_counter()
        answer = index._engine.answer(key, request)
        if done >= len(keys):
            run.seconds.append(time.perf_counter() - started)
            run.answers.append(answer)
        progress(f"Querying by {request.method}", done + 1, 2 * len(keys))
    return run


def compared(index: Index, request: Request, run: Run, exact: Run) -> dict[str, Any]:
    """A returned key is right if it scores as well as the last true match: ties are all right."""
    info, settings = index.info(), index._engine.settings
    sign, query = FAMILIES[settings.metric].sign, checked_query(request, settings)
    recalls, precisions, accuracies = [], [], []
    for found, true in zip(run.answers, exact.answers, strict=True):
        if true.scores:
            right = sum(sign * score >= sign * true.scores[-1] for score in found.scores)
            recalls.append(right / len(true.scores))
            if found.scores:
                precisions.append(right / len(found.scores))
            wrong = len(found.scores) + len(true.scores) - 2 * right
            accuracies.append(1 - wrong / max(info["keys"] - 1, 1))
    low, high = _wilson_interval(recalls)
    return {
        "method": query.method,
        "bands": settings.bands,
        "rows": settings.rows,
        **({} if settings.width is None else {"width": settings.width}),
        "k": None if query.k == EVERY_MATCH else query.k,
        "threshold": request.threshold,
        "queries": len(run.answers),
        "queries_with_matches": len(recalls),
        "recall": _mean(recalls),
        "recall_low": low,
        "recall_high": high,
        "precision": _mean(precisions),
        "accuracy": _mean(accuracies),
        "candidates": _mean([answer.effort[2] for answer in run.answers]),
        "scored": _mean([answer.effort[3] for answer in run.answers]),
        "finished_exactly": _mean([answer.route.endswith("exact") for answer in run.answers]),
        "query_seconds": float(np.median(run.seconds)),
        "query_seconds_p99": float(np.percentile(run.seconds, 99)),
        "exact_seconds": float(np.median(exact.seconds)),
        "exact_seconds_p99": float(np.percentile(exact.seconds, 99)),
        "bytes": info["bytes"],
    }


def advice(report: dict[str, Any]) -> str:
    method, ratio = report["method"], report["exact_seconds"] / report["query_seconds"]
    if method == "exact":
        return "Exact search misses nothing; evaluate the method lsh to see if it is faster."
    if ratio <= 1.1:
        return (
            f"The method exact is the better choice for this data: it misses nothing, and takes "
            f"{ratio:.2f} times as long as {method}."
        )
    return f"On this data {method} is {ratio:.1f} times as fast as exact search."


def _mean(values: list[Any]) -> float | None:
    return float(np.mean(values)) if values else None


def _wilson_interval(recalls: list[float]) -> tuple[float | None, float | None]:
    """A query counts as one trial, since its matches are not independent. That errs wide."""
    if not recalls:
        return None, None
    mean, spread = float(np.mean(recalls)), _Z**2 / len(recalls)
    centre = (mean + spread / 2) / (1 + spread)
    half = math.sqrt(spread * mean * (1 - mean) + spread**2 / 4) / (1 + spread)
    return max(0.0, min(mean, centre - half)), min(1.0, max(mean, centre + half))
