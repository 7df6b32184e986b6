"""The kernels and groups by which the kind in `fingerprints` is also searched in memory."""

from typing import Any, NamedTuple

import numpy as np
from fingerprints import FingerprintKind, Fingerprints

from lshdb.arrays import RaggedArray
from lshdb.search.memory.groups import Groups
from lshdb.search.memory.kernels.compiler import address_of, inner
from lshdb.search.memory.kernels.heap import offer
from lshdb.search.memory.kernels.layout import CANDIDATES, ROW
from lshdb.search.memory.kernels.machine import call


class Words(NamedTuple):
    values: Any


@inner
def begin_query(tables, job, scratch):
    """A fingerprint needs no preparation."""


end_query = begin_query


@inner
def exact_budget(tables, scratch):
    return len(tables.items.values), len(tables.items.values), False


@inner
def score_group(tables, job, scratch, group):
    if not scratch.is_scored[group]:
        pair = tables.items.values[group], job.queries.values[scratch.state[ROW]]
        offer(tables, job, scratch, group, call(job.scoring, pair))


@inner
def score_groups(tables, job, scratch, groups, start, stop):
    for place in range(start, stop):
        score_group(tables, job, scratch, groups[place] + 0)


@inner
def search_without_buckets(tables, job, scratch):
    scratch.state[CANDIDATES] = len(tables.items.values)
    for group in range(len(tables.items.values)):
        score_group(tables, job, scratch, group)


class FingerprintGroups(Groups):
    def __init__(self, contents, settings):
        words = contents.words
        self._group(contents, RaggedArray(2 * np.arange(len(words) + 1), words.view("u4")), words)
        self.items = self.as_queries = Words(words[self.firsts])

    def scoring(self, measure):
        return address_of(measure.kernel, "float64(uint64, uint64)")

    def item(self, key):
        return self.items.values[self.of_key[key]]

    def contents(self):
        return Fingerprints(dict(zip(self.keys, self.items.values[self.of_key], strict=True)))

    def queries_for(self, items):
        return Words(np.array(items, np.uint64))

    def estimates(self, queries, query):
        return np.ones(len(queries.values)), np.ones(len(queries.values))

    def planned(self, job, query):
        return job._replace(prefers_exact=np.ones(len(job.queries.values), np.bool_))


class CompiledFingerprintKind(FingerprintKind):
    groups = FingerprintGroups
