"""Any sequence of writes gives the file of a fresh build, and the scores of brute force."""

import tempfile
from itertools import islice, product
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test
from oracle import dump, matches, shingles_of, weighted_sets_of

import lshdb
from lshdb.ingest.planning import BreakEven
from lshdb.kinds.sets import costs, merge_steps, merging, set_sizes
from lshdb.store import lists

names = st.sampled_from("abcdefghijkl")
rows = st.lists(st.tuples(names, names), max_size=14)
weights = st.sampled_from([0, 0.25, 1, 1, 2, 7, 300])  # whose sums float32 holds exactly
WEIGHTED = [("graph", "sum"), ("graph", "last"), ("directed", "sum"), ("sets", "last")]
vectors = st.lists(st.integers(-3, 3), min_size=3, max_size=3).filter(any)


class Machine(RuleBasedStateMachine):
    as_built = MappingProxyType({})  # the options in which a fresh build differs

    def __init__(self, **options):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "index")
        self.options = {"bands": 6, "rows": 2, **options}
        self.index = lshdb.create(self.path, durable=False, **self.options)
        self.items = {}

    def as_scored(self, item):
        return item

    def teardown(self):
        self.index.close()
        self.folder.cleanup()

    @rule(keys=st.lists(names, max_size=3, unique=True))
    def delete(self, keys):
        keys = [key for key in keys if key in self.items]
        self.index.delete(keys)
        for key in keys:
            del self.items[key]
        if self.options["kind"] in ("graph", "directed"):
            self.drop_members(keys)

    def drop_members(self, gone):
        self.items = {key: rest for key in self.items if (rest := self.items[key] - set(gone))}

    @rule()
    def compact(self):
        self.index.compact()
        assert self.index.info()["pending"] == 0

    @invariant()
    def equals_a_fresh_build(self):
        assert set(self.index.keys()) == set(self.items)
        assert self.index.check().problems == []
        if not self.items:
            return
        path = self.path.with_name("fresh")
        with lshdb.build(path, self.items, **self.options | self.as_built) as fresh:
            for engine, key in product((self.index, self.index.in_memory()), self.items):
                options = {"k": 20, "method": "buckets", "min_bands": 1 + ord(key) % 3}
                assert dict(engine.query(key, **options)) == dict(fresh.query(key, **options))
        own, expected = dump(self.path), dump(path)
        for table in ("signatures", "buckets") if self.index.info()["pending"] else ():
            del own[table], expected[table]
        assert own == expected
        path.unlink()

    @invariant()
    def scores_equal_brute_force(self):
        in_order = {key: self.as_scored(self.items[key]) for key in self.index}
        metric, snapshot = self.index.info()["metric"], self.index.in_memory()
        for key, item in in_order.items():
            true = matches(in_order, item, metric, k=3, without={key})
            found = self.index.query(key, k=3, method="exact")
            assert found == snapshot.query(key, k=3, method="exact")
            assert [each.score for each in found] == pytest.approx([each[1] for each in true])
            if metric == "jaccard":
                assert found == true
            assert len(self.index.query(key, k=3)) == len(true)


class Sets(Machine):
    def join(self, pairs, *, add):
        kind, changed = self.options["kind"], 0
        for left, right in pairs:
            if left != right or kind == "sets":
                changed += (right in self.items.get(left, ())) != add
                for key, member in [(left, right), (right, left)][: 1 + (kind == "graph")]:
                    (set.add if add else set.discard)(self.items.setdefault(key, set()), member)
        self.items = {key: members for key, members in self.items.items() if members}
        return changed

    @rule(pairs=rows)
    def add(self, pairs):
        before = len(self.items)
        changes = self.index.add_edges(pairs)
        assert changes.added == self.join(pairs, add=True)
        assert changes.added + changes.unchanged + changes.self_loops == len(pairs)
        assert changes.keys_added == len(self.items) - before

    @rule(pairs=rows)
    def remove(self, pairs):
        assert self.index.remove_edges(pairs).removed == self.join(pairs, add=False)

    @rule(sets=st.dictionaries(names, st.lists(names, max_size=9), max_size=3))
    def put(self, sets):
        self.index.put_many(sets)
        for key, members in sets.items():
            self.join([(key, member) for member in self.items.get(key, ())], add=False)
            self.join([(key, member) for member in members], add=True)

    @rule(steps=st.integers(1, 3))
    def merge_a_little(self, steps):
        list(islice(merging._steps(self.index._database), steps))

    @rule(pairs=rows)
    def roll_back(self, pairs):
        with pytest.raises(KeyError), self.index.transaction():  # noqa: PT012
            self.index.add_edges(pairs)
            self.index.delete(["absent"])


class WeightedSets(Machine):
    as_built = MappingProxyType({"repeats": "last"})  # since the items have each edge twice
    merge_a_little, roll_back = Sets.merge_a_little, Sets.roll_back

    def __init__(self, **options):
        super().__init__(weighted=True, **options)

    def apply(self, triples, repeats):
        before = self.edges()
        self.items = weighted_sets_of(triples, self.options["kind"], repeats, self.items)
        return len(self.edges() - before), len(before - self.edges())

    def edges(self):
        as_edge = frozenset if self.options["kind"] == "graph" else tuple
        return {as_edge((key, name)) for key, members in self.items.items() for name in members}

    def drop_members(self, gone):
        self.apply([(key, name, 0) for key in self.items for name in gone], "last")

    @rule(triples=st.lists(st.tuples(names, names, weights), max_size=8))
    def add(self, triples):
        changes = self.index.add_edges(triples)
        assert (changes.added, changes.removed) == self.apply(triples, self.options["repeats"])
        counts = changes.added, changes.removed, changes.replaced, changes.unchanged
        assert sum(counts) + changes.self_loops == len(triples)

    @rule(triples=st.lists(st.tuples(names, names, weights), min_size=9, max_size=20))
    def add_in_bulk(self, triples):
        self.index.add_edges(triples)
        self.apply(triples, self.options["repeats"])

    @rule(pairs=rows)
    def remove(self, pairs):
        removed = self.index.remove_edges(pairs).removed
        assert (0, removed) == self.apply([(*pair, 0) for pair in pairs], "last")

    @rule(sets=st.dictionaries(names, st.dictionaries(names, weights, max_size=9), max_size=3))
    def put(self, sets):
        self.index.put_many(sets)
        for key, members in sets.items():
            self.apply([(key, member, 0) for member in self.items.get(key, ())], "last")
            self.apply([(key, *entry) for entry in members.items()], "last")

    @invariant()
    def weights_are_those_given(self):
        assert dump(self.path)["weights"] == self.items


class Vectors(Machine):
    @rule(items=st.dictionaries(names, vectors, max_size=6))
    def put(self, items):
        changes = self.index.put_many(items)
        assert changes.replaced == len(items.keys() & self.items.keys())
        self.items |= {key: np.array(vector) for key, vector in items.items()}


class Texts(Machine):
    def as_scored(self, item):
        return shingles_of(item, "words:2")

    @rule(items=st.dictionaries(names, st.text("ab é!", max_size=9), max_size=6))
    def put(self, items):
        self.index.put_many(items)
        self.items = {
            key: text for key, text in (self.items | items).items() if self.as_scored(text)
        }


@pytest.mark.parametrize(
    ("machine", "options"),
    [
        (Sets, {"kind": "graph"}),
        pytest.param(Sets, {"kind": "directed", "rows": 1}, marks=pytest.mark.slow),
        pytest.param(Sets, {"kind": "sets"}, marks=pytest.mark.slow),
        *(
            pytest.param(WeightedSets, {"kind": kind, "repeats": repeats}, marks=pytest.mark.slow)
            for kind, repeats in WEIGHTED
        ),
        (Vectors, {"kind": "vectors", "width": 4.0}),
        pytest.param(Vectors, {"kind": "vectors", "metric": "cosine"}, marks=pytest.mark.slow),
        (Texts, {"kind": "text", "shingle": "words:2", "threshold": 0}),
    ],
)
@pytest.mark.parametrize("examples", [4, pytest.param(20, marks=pytest.mark.slow)])
def test_any_sequence_of_writes(machine, options, examples, monkeypatch, tiny_steps):
    # Shrunk, so that a dozen keys split and join chunks and take the bulk route too, and
    # every kind of write falls between the steps of a merge.
    monkeypatch.setattr(lists, "CHUNK_BYTES", 16 if machine is WeightedSets else 8)
    monkeypatch.setattr(costs, "REWRITE_EDGES", 10)
    monkeypatch.setattr("lshdb.ingest.items.BREAK_EVEN", BreakEven(5, 0.04))
    monkeypatch.setattr(costs, "PENDING_EDGES", 6)
    monkeypatch.setattr(set_sizes, "_MOST_ROWS", 3)
    monkeypatch.setattr(costs, "BATCH_ROWS", 9)
    monkeypatch.setattr(merging, "_ABANDONED_SECONDS", float("inf"))  # the time must not matter
    monkeypatch.setattr(merge_steps, "LISTS_AT_ONCE", 6)
    monkeypatch.setattr(merge_steps, "MOVES_AT_ONCE", 20)
    quick = settings(max_examples=examples, stateful_step_count=20)
    run_state_machine_as_test(lambda: machine(**options), settings=quick)
