"""Spools, the external sort and packed names, against their plain counterparts in memory."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lshdb
from lshdb.arrays import pack
from lshdb.packed_names import PackedNames, has_repeats
from lshdb.readers.vocabulary import Vocabulary
from lshdb.workspace import NameIndex, Spool, SpooledLists, Workspace, name_index
from lshdb.workspace.sorting import ranking, sorted_distinct

NAMES = st.text("ab1é", min_size=1, max_size=18) | st.sampled_from(
    ["x" * length for length in (7, 8, 9, 255, 256, 257, 900)]
)


@pytest.mark.parametrize(
    ("given", "size"),
    [("500MB", 5e8), ("1.5 gb", 1.5e9), ("2GiB", 2**31), ("64M", 64e6), ("900", 900), (900, 900)],
)
def test_a_size_is_read_in_the_usual_units(given, size):
    assert Workspace.of(given).limit == size


@pytest.mark.parametrize("size", ["", "lots", "-5MB", "0", "5 MBs", "1e9", 0, -1, 2.5, True, [1]])
def test_a_bad_size_is_refused(size):
    with pytest.raises(lshdb.OptionError, match="memory must be a size such as 500MB"):
        lshdb.create(":memory:", memory=size)


def test_the_option_outranks_the_variable(monkeypatch):
    monkeypatch.setenv("LSHDB_MEMORY", "3MB")
    assert (Workspace.of(None).limit, Workspace.of("5MB").limit) == (3e6, 5e6)
    monkeypatch.setenv("LSHDB_MEMORY", "plenty")
    with pytest.raises(lshdb.OptionError, match="LSHDB_MEMORY must be a size"):
        lshdb.create(":memory:")


@pytest.mark.parametrize("limit", [1000, 30_000, np.inf])
def test_a_spool_reads_back_wherever_its_rows_are(limit):
    random, rows = np.random.default_rng(0), np.arange(9000, dtype=np.float32).reshape(-1, 3)
    pieces = np.split(rows, np.sort(random.integers(len(rows), size=300)))
    spool = Spool.of(Workspace(limit), pieces, np.float32, (3,))
    assert (len(spool), spool.is_on_disk) == (len(rows), limit < np.inf)
    for start, stop in random.integers(3100, size=(100, 2)):
        assert np.array_equal(spool[start:stop], rows[start:stop])
    assert np.array_equal(np.concatenate(list(spool.pieces())), rows)
    assert np.array_equal(spool.array(), rows)


@pytest.mark.parametrize("limit", [1000, 50_000, np.inf])
@pytest.mark.parametrize("order", ["random", "ascending", "descending", "equal", "none"])
def test_the_external_sort_is_a_sort(limit, order):
    values = np.random.default_rng(0).integers(9000, size=20_000, dtype=np.uint64) << np.uint64(50)
    ordered = np.sort(values)
    values = {"ascending": ordered, "descending": ordered[::-1], "equal": 0 * values}.get(
        order, values[: 0 if order == "none" else None]
    )
    pieces = list(sorted_distinct(Workspace(limit), np.array_split(values, 7), len(values)))
    assert all(map(len, pieces))
    assert [value for piece in pieces for value in piece.tolist()] == sorted(set(values.tolist()))


@pytest.mark.parametrize("limit", [1000, np.inf])
def test_a_ranking_is_a_stable_sort(limit):
    values = np.random.default_rng(0).integers(50, size=3000, dtype=np.uint32)
    positions, ranks = ranking(Workspace(limit), values)
    assert positions.tolist() == sorted(range(3000), key=values.item)
    assert positions[ranks].tolist() == list(range(3000))


@pytest.mark.parametrize("limit", [1000, np.inf])
def test_pairs_become_lists_however_far_apart_their_owners_are(limit):
    random = np.random.default_rng(0)
    owners, ids = random.choice([2, 3, 900, 2500], 2000), random.integers(800, size=2000)
    lists = SpooledLists.from_pairs(Workspace(limit), [pack(owners, ids)], 2000, 3000).whole()
    expected = [sorted(set(ids[owners == owner].tolist())) for owner in range(3000)]
    assert [lists.at(owner).tolist() for owner in range(lists.list_count)] == expected


@settings(max_examples=40)
@given(st.lists(st.lists(NAMES, min_size=1, max_size=40), max_size=4), st.booleans())
def test_names_are_numbered_as_by_a_dict(batches, all_collide):
    index, expected = NameIndex(PackedNames()), {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(name_index, "_FIELDS_PER_THREAD", 2)
        if all_collide:
            patch.setattr(name_index, "_MULTIPLIERS", np.zeros(32, np.uint64))
        for batch in batches:
            ids = index.enter_names(PackedNames(batch))
            assert index.names.at(ids) == batch
            expected |= dict.fromkeys(batch)
        assert sorted(index.names) == sorted(expected)
        assert all_collide or list(index.names) == list(expected)
        for place, name in enumerate(index.names):
            assert index.find(name.encode()) == index.names.find(name) == place
        assert (index.find(b"c"), "c" in index.names) == (None, False)
    assert not has_repeats(index.names)
    assert has_repeats(PackedNames([*expected, "a", "a"]))


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.sampled_from("rfqn"), st.lists(st.integers(0, 30), min_size=1))),
    st.sampled_from([0, -15, 2**40]),
    st.sampled_from([3000, np.inf]),
)
def test_a_name_has_one_id_however_it_comes(batches, offset, limit):
    vocabulary, seen = Vocabulary(Workspace(limit)), set()
    for way, numbers in batches:
        names = [str(number + offset) for number in numbers]
        fields = PackedNames(f"'{name}" if way == "q" else name for name in names)
        buffer = fields.data[: fields.size].tobytes(), *fields.bounds(np.arange(len(names)))
        if way == "r":
            ids = np.array([vocabulary[name] for name in names])
        elif way == "n":
            ids = vocabulary.ids_of_numbers(np.tile(numbers, 1000) + offset)[: len(names)]
        else:
            ids = vocabulary.ids_of_fields(*buffer, _unguarded if way == "q" else None)
        assert vocabulary.names.at(ids) == names
        seen.update(names)
    assert sorted(vocabulary.names) == sorted(seen)


def _unguarded(field):
    return field[1:].decode()
