"""The cost model: the estimates of time and memory by which lshdb chooses how to do a job.

No estimate bears on an exact answer or on the recall promise. They are round figures, tuned on the
benchmarks' workloads with two x86-64 cores. Each kind keeps its own in its package.
`make bench ARGS=costs` takes the measurements again and prints them beside the constants.
"""

from typing import Any, NamedTuple


class Rates(NamedTuple):
    """The microseconds that each step of a search takes in one engine, timed alone."""

    stage: float  # to start a count or a batch of scores
    look_up: float  # to find one bucket, or one member's postings
    entry: float  # to read and count one id in such a list
    score: float  # to fetch and score one key
    value: float  # to score one of that key's members or dimensions
    scanned: float  # to scan one value of a vector
    word: float  # to scan one word of a sketch


FILE = Rates(25.0, look_up=2.0, entry=0.012, score=1.5, value=0.012, scanned=0.0003, word=0.0016)
KERNEL = Rates(0.8, look_up=0.06, entry=0.004, score=0.1, value=0.002, scanned=0.0002, word=0.0003)

# So many entries are counted in the time that it would take to decide to skip them.
FEW_ENTRIES = 2 * FILE.stage / FILE.entry

# Microseconds before the first query in memory: to start Numba, and to load a key.
NUMBA_START_US, SNAPSHOT_KEY_US = 800_000, 4

HASHING_KEY_US = 8  # microseconds to hash a key and put it into a snapshot's buckets

# The working memory of a thread that searches a snapshot. Every budget allows for so many threads.
THREAD_BYTES_PER_KEY, LEAST_THREADS = 44, 2

STRICT_SHARE = 1 / 4  # a filter that passes no more of the keys is applied before the search

SHINGLE_US = 0.1  # microseconds to read and hash one shingle


def counting_time(rates: Rates, lists: int, entries: float) -> float:
    return rates.stage + rates.look_up * lists + rates.entry * entries


def scoring_time(rates: Rates, keys: float, size: float) -> float:
    return rates.stage + keys * (rates.score + rates.value * size)


class Forecast(NamedTuple):
    """The expected microseconds of the method lsh, as far as they are known before any read."""

    fixed: float
    per_value: float  # for each member or dimension of the query
    exact_share: float  # of exact search's time, since long buckets go with long postings


def lsh_forecast(rates: Rates, bands: int, rows: int, needed: int, k: int | None) -> Forecast:
    """Return the forecast for a search whose threshold requires `needed` shared buckets.

    `k` is None if the number of matches has no limit.
    """
    scored = 0 if needed or k is None else 4 * k  # a top k scores about four keys for each match
    fixed = 3 * rates.stage + 1.5 * rates.look_up * bands + scored * rates.score
    # With one row a band, buckets are about as long as postings. A threshold lets the search
    # skip the longest of them, and more rows make all of them much shorter.
    at_one_row = 0.85 if rates is FILE else 1.05
    share = max(at_one_row - 1.5 * needed / bands, 0) / rows**2
    return Forecast(fixed, scored * rates.value, 1.0 if k is None and not needed else share)


def break_even(forecast: Forecast, size: int) -> float:
    """Return the time of exact search below which it beats lsh, for a query of this size."""
    return (forecast.fixed + forecast.per_value * size) / max(1 - forecast.exact_share, 1e-9)


def time_estimates(forecast: Forecast, size: Any, exact: Any) -> tuple[Any, Any]:
    """Return the times of lsh and of exact search, given the latter."""
    return forecast.fixed + forecast.per_value * size + forecast.exact_share * exact, exact


def snapshot_pays(queries: int, searching: float, loading: float) -> bool:
    """Return whether so many queries are answered sooner by loading a snapshot first.

    Numba's start counts even if it has already started. The two engines may miss different matches,
    so the choice must not depend on what ran before: the same call must always give the same lists.
    """
    return queries * (8 * FILE.stage + searching) > NUMBA_START_US + loading
