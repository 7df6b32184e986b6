"""Measure recall, precision, accuracy and query time by comparison with exact search."""

import math
import random
import time
from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from lshdb.display import bar_if
from lshdb.errors import InputError
from lshdb.evaluation.advice import advice
from lshdb.index import EVERY_MATCH, Answer, Index, MinBands, Request, backend_of
from lshdb.keys import Key, as_keys
from lshdb.progress import Progress
from lshdb.settings import DEFAULT_METHOD, DEFAULT_RECALL, DEFAULT_SEED, check_seed, whole_number

DEFAULT_SAMPLE = 1000
_COMPARED_METHODS = "exact", "lsh", "auto"
_QUERIES_PER_TURN = 50  # the number of queries that one method answers before the next has its turn
_Z = 1.96  # the standard deviations on each side of a 95% confidence interval


class Run(NamedTuple):
    """One method's answer to each query, and the time that each took."""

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
    measure: str | None = None,
    method: str = DEFAULT_METHOD,
    recall: float = DEFAULT_RECALL,
    min_bands: MinBands = None,
    per_query: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Measure recall, speed and size against exact search.

    docs/guides/parameters.md lists the fields.

    Args:
        index: an open index.
        sample: how many random keys to query.
        keys: the keys to query, instead of a random sample.
        seed: the random seed from which the sample is drawn.
        k, threshold, measure, method, recall, min_bands: as for `Index.query`.
        per_query: add the field `per_query`, with a list of each query's `key`, `seconds`,
            `exact_seconds` and `last_score`, which is the score of its last true match.
        progress: draw a progress bar.

    Raises:
        InputError: there is no key to query.
        UnknownKeyError, OptionError: as for `Index.query`.

    Example:
        >>> lshdb.evaluate(index, k=1)["recall"]
        1.0
    """
    request = Request(
        k=k, threshold=threshold, measure=measure, method=method, recall=recall, min_bands=min_bands
    )
    chosen, backend = query_keys(index, sample, keys, seed), backend_of(index)
    backend.engine.checked(request)
    with bar_if(progress) as bar:
        runs = timed_runs(index, chosen, request, bar)
    report = compared(index, request, runs) | {"bytes_by_table": backend.bytes_by_table()}
    report["advice"] = advice(report)
    if per_query:
        report["per_query"] = {
            "key": chosen,
            "seconds": runs[method].seconds,
            "exact_seconds": runs["exact"].seconds,
            "last_score": [
                each.scores[-1] if each.scores else None for each in runs["exact"].answers
            ],
        }
    return report


def query_keys(index: Index, sample: int, keys: Iterable[Key] | None, seed: int) -> list[str]:
    """Return the given keys, or else a random sample. Raise `InputError` if there are none."""
    engine = backend_of(index).engine
    size, chooser = whole_number("sample", sample, 1), random.Random(check_seed(seed))
    if keys is None:
        stored = list(engine.keys())
        chosen = chooser.sample(stored, min(size, len(stored)))
    else:
        chosen = as_keys(keys, "keys")
    if not chosen:
        raise InputError("there is no key to query; add data to the index, or name some keys")
    return chosen


def timed_runs(
    index: Index, keys: list[str], request: Request, progress: Progress, exact: Run | None = None
) -> dict[str, Run]:
    """Time the queries under the request's method, and under exact, lsh and auto.

    Pass `exact` to reuse an earlier run of exact search. The methods take turns, so that a slow
    spell of the machine affects them all alike. An untimed first pass warms the caches.
    """
    requests = {method: request.by(method) for method in _COMPARED_METHODS} | {
        request.method: request
    }
    if exact:
        del requests["exact"]
    runs, engine = {method: Run([], []) for method in requests}, backend_of(index).engine
    for timed in (False, True):
        for start in range(0, len(keys), _QUERIES_PER_TURN):
            for method, key in product(requests, keys[start : start + _QUERIES_PER_TURN]):
                started = time.perf_counter()
                answer = engine.answer(key, requests[method])
                if timed:
                    runs[method].seconds.append(time.perf_counter() - started)
                    runs[method].answers.append(answer)
            progress(
                "Querying",
                timed * len(keys) + min(start + _QUERIES_PER_TURN, len(keys)),
                2 * len(keys),
            )
    return runs | ({"exact": exact} if exact else {})


def compared(index: Index, request: Request, runs: dict[str, Run]) -> dict[str, Any]:
    """Return the report that compares the request's method with exact search.

    A returned key counts as correct if it scores at least as well as the last true match, so it
    does not matter how a tie was broken.
    """
    info, settings = index.info(), backend_of(index).engine.settings
    query = backend_of(index).engine.checked(request)
    direction = query.measure.direction
    run, exact = runs[request.method], runs["exact"]
    recalls, precisions, accuracies = [], [], []
    for found, true in zip(run.answers, exact.answers, strict=True):
        if true.scores:
            right = sum(direction * (score - true.scores[-1]) >= 0 for score in found.scores)
            recalls.append(right / len(true.scores))
            if found.scores:
                precisions.append(right / len(found.scores))
            wrong = len(found.scores) + len(true.scores) - 2 * right
            accuracies.append(1 - wrong / max(info["keys"] - 1, 1))
    low, high = _wilson_interval(recalls)
    return {
        "method": request.method,
        "bands": settings.bands,
        "rows": settings.rows,
        **({} if settings.width is None else {"width": settings.width}),
        "k": None if query.k == EVERY_MATCH else query.k,
        "threshold": query.threshold,
        "queries": len(run.answers),
        "queries_with_matches": len(recalls),
        "recall": _mean(recalls),
        "recall_low": low,
        "recall_high": high,
        "precision": _mean(precisions),
        "accuracy": _mean(accuracies),
        "candidates": _mean([answer.effort.candidates for answer in run.answers]),
        "scored": _mean([answer.effort.scored for answer in run.answers]),
        "finished_exactly": _mean([answer.route.endswith("exact") for answer in run.answers]),
        "query_seconds": float(np.median(run.seconds)),
        "query_seconds_p99": float(np.percentile(run.seconds, 99)),
        "exact_seconds": float(np.median(exact.seconds)),
        "exact_seconds_p99": float(np.percentile(exact.seconds, 99)),
        "bytes": info["bytes"],
        "measure": query.measure.name,
        "lsh_seconds": float(np.median(runs["lsh"].seconds)),
        "auto_seconds": float(np.median(runs["auto"].seconds)),
    }


def _mean(values: list[Any]) -> float | None:
    return float(np.mean(values)) if values else None


def _wilson_interval(recalls: list[float]) -> tuple[float | None, float | None]:
    """Return a 95% confidence interval for the mean recall.

    Each query counts as one trial, since its matches are not independent. That widens the interval.

    Wilson, "Probable inference, the law of succession, and statistical inference", JASA 1927.
    """
    if not recalls:
        return None, None
    mean, spread = float(np.mean(recalls)), _Z**2 / len(recalls)
    centre = (mean + spread / 2) / (1 + spread)
    half = math.sqrt(spread * mean * (1 - mean) + spread**2 / 4) / (1 + spread)
    return max(0.0, min(mean, centre - half)), min(1.0, max(mean, centre + half))
