"""The lists that a search by member weights reads, and what it remembers of them."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, Ids, RaggedArray, Weights, distinct, weights_in
from lshdb.kinds.sets import tables
from lshdb.kinds.sets.pair_scores import ScorableSets
from lshdb.kinds.sets.set_sizes import SizeCache
from lshdb.kinds.sets.weighting import Weighting
from lshdb.measures import Measure
from lshdb.store.failures import DamageError
from lshdb.store.names import KEYS
from lshdb.store.recent_lists import RecentLists
from lshdb.store.session import Session


class MemberLists(ABC):
    """The sets and the postings of an index, as they are until the next write."""

    def __init__(self, session: Session) -> None:
        self.keys, self._id_limit = session.key_count, KEYS.limit(session.connection)
        self._totals: dict[Measure, Floats] = {}

    @abstractmethod
    def sets(self, keys: Ids) -> RaggedArray:
        """Return the members of some keys."""

    @abstractmethod
    def frequencies(self, members: Ids) -> NDArray[Any]:
        """Return the number of keys that hold each of some known members, which may repeat."""

    @abstractmethod
    def postings(self, members: Ids) -> NDArray[Any]:
        """Return the keys that hold each member, one list after another, with any weights."""

    def known_totals(self, measure: Measure, keys: Ids) -> Floats:
        """Return the total weight of each key's set, or 0 where `totals` has not computed it."""
        if measure not in self._totals:
            self._totals[measure] = np.zeros(self._id_limit)
        try:
            return self._totals[measure].take(keys)
        except IndexError:
            raise DamageError("a list names a key that does not exist") from None

    def totals(self, weighting: Weighting, keys: Ids) -> Floats:
        """Return the total weight of each key's set, added in any order, and remember it."""
        totals = self.known_totals(weighting.measure, keys)
        if len(new := (totals == 0).nonzero()[0]):
            offsets, members = self.sets(keys[new])
            weights = weighting.weights(self.frequencies(members))
            totals[new] = np.add.reduceat(weights, offsets[:-1])
            self._totals[weighting.measure][keys[new]] = totals[new]
        return totals

    def scorable(self, keys: Ids) -> ScorableSets:
        sets = self.sets(keys)
        return ScorableSets(sets, self.keys, self.frequencies(sets.ids).astype(np.uint32))


class StoredLists(MemberLists):
    """The lists in the tables of an index of sets, pending edges included."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._connection = connection = session.connection
        self._sets = RecentLists.of(session, tables.sets(session))
        self._postings = RecentLists.of(session, tables.postings(session))
        self._has_pending = tables.has_pending(session)
        # In a graph a member's postings are its own set, and set sizes are quick to read.
        self._sizes = session.cached(SizeCache) if tables.variant(session).symmetric else None
        members = 0 if self._sizes else tables.MEMBERS.limit(connection)
        self._frequencies = np.zeros(members, np.uint32)  # 0 until it is looked up

    def sets(self, keys: Ids) -> RaggedArray:
        return self._sets.read(self._connection, keys.tolist()).without_weights()

    def frequencies(self, members: Ids) -> NDArray[Any]:
        if self._sizes:
            return self._sizes.of(members)
        if len(members) and members.max() >= len(self._frequencies):
            raise DamageError("a set names a member that does not exist")
        if len(new := distinct(members[self._frequencies.take(members) == 0])):
            self._frequencies[new] = self._postings.sizes(self._connection, new.tolist())
        return self._frequencies.take(members)

    def postings(self, members: Ids) -> NDArray[Any]:
        lists = self._postings.whole(self._connection, members.tolist())
        return self._postings.entry.to_array(lists)

    def weighted_sets(self, keys: list[int]) -> tuple[RaggedArray, Weights]:
        """Return the ascending members of some keys in a weighted index, and their weights."""
        sets = self._sets.read(self._connection, keys)
        if self._has_pending:
            sets = sets._replace(
                ids=sets.ids[sets.without_weights().packed().argsort(kind="stable")]
            )
        return sets.without_weights(), weights_in(sets.ids)
