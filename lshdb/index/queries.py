"""The methods that search for the matches of a single key or item."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, islice
from typing import Literal

from numpy.typing import ArrayLike

from lshdb.attributes.columns import OF_MEMBERS
from lshdb.attributes.conditions import Where, conditions_of
from lshdb.errors import OptionError
from lshdb.index.lookups import as_target
from lshdb.index.records import records, typed
from lshdb.index.showing import Showing
from lshdb.keys import Key, as_key, as_keys, known_keys
from lshdb.search.engine import Unstored
from lshdb.search.explaining import Explanation, explanation
from lshdb.search.request import ANY_KEY, EVERY_MATCH, Filter, Request
from lshdb.search.results import Answer, Match, Recommendation
from lshdb.settings import DEFAULT_K, DEFAULT_METHOD, DEFAULT_PEERS, DEFAULT_RECALL, whole_number

MinBands = int | Literal["all"] | None

_TESTED_AT_ONCE = 256  # candidates for a recommendation whose attributes are read together


class Queries(Showing):
    """The methods that answer one query at a time."""

    def query(
        self,
        key: Key,
        k: int | None = None,
        *,
        threshold: float | None = None,
        measure: str | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        among: Iterable[Key] | None = None,
        where: Where = None,
        exclude_neighbors: bool = False,
    ) -> list[Match]:
        """Return the matches of a stored key, best first, with their exact scores.

        When two scores are equal, the key that entered the index first comes first. A key does not
        match itself.

        Args:
            key: the key whose matches are wanted.
            k: the maximum number of matches. If neither `k` nor `threshold` is given, it is 10.
            threshold: the minimum similarity, or the maximum distance, of a match. It is inclusive.
            measure: for sets and text: "jaccard", "dice", "cosine", "overlap" or "containment"; or
                one that favours rare members, and is always searched exactly: "common-neighbors",
                "adamic-adar", "resource-allocation" or "tfidf".
            method: "lsh" keeps the `recall` promise, "buckets" ranks the keys that share buckets
                and promises nothing, and "exact" misses nothing. "auto" takes whichever of "lsh"
                and "exact" should be faster.
            recall: under "lsh" and "auto", the minimum probability of finding each true match.
            min_bands: under "buckets", how many buckets a candidate must share, or "all".
            among: the only keys that may match. Any that are not stored are ignored.
            where: conditions that a match's attributes must all pass, such as
                `[("year", ">=", 1995)]` or `["year>=1995"]`, or a dict for equality. The operators
                are =, !=, <, <=, >, >=, ~ (contains, in any letter case) and `in`.
            exclude_neighbors: in a graph, leave out the keys in the query's own set.

        Raises:
            UnknownKeyError: the key is not stored.
            OptionError: an option is out of range, or does not suit the index.

        Example:
            >>> index.query("a", k=2)
            [Match(key='b', score=1.0), Match(key='c', score=0.5)]
        """
        request = Request(
            k=k,
            threshold=threshold,
            measure=measure,
            method=method,
            recall=recall,
            min_bands=min_bands,
            filter=key_filter(among, where, exclude_neighbors),
        )
        return self._matches(self._engine.answer(as_key(key), request))

    def search(
        self,
        item: Iterable[Key] | ArrayLike,
        k: int | None = None,
        *,
        threshold: float | None = None,
        measure: str | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        among: Iterable[Key] | None = None,
        where: Where = None,
        exclude_neighbors: bool = False,
    ) -> list[Match]:
        """Return the matches of an item that is not stored. The options are those of `query`.

        Args:
            item: a collection of members, a dict of member to weight, a vector, or a text.

        Raises:
            InputError: a member is invalid, or the vector does not suit the index.
            OptionError: as for `query`.

        Example:
            >>> index.search(["y", "z"], threshold=0.5)
            [Match(key='c', score=0.5)]
        """
        request = Request(
            k=k,
            threshold=threshold,
            measure=measure,
            method=method,
            recall=recall,
            min_bands=min_bands,
            filter=key_filter(among, where, exclude_neighbors),
        )
        return self._matches(self._engine.answer(Unstored(item), request))

    def explain(
        self,
        key: Key | Unstored,
        k: int | None = None,
        *,
        threshold: float | None = None,
        measure: str | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        among: Iterable[Key] | None = None,
        where: Where = None,
        exclude_neighbors: bool = False,
    ) -> Explanation:
        """Run a query, and return a description of how it was answered.

        The arguments and errors are the same as for `query`. To explain a `search`, pass
        `lshdb.Unstored(item)` in place of the key.

        Example:
            >>> how = index.explain("a", k=1)
            >>> how.route, how.buckets_read
            ('lsh', 64)
        """
        request = Request(
            k=k,
            threshold=threshold,
            measure=measure,
            method=method,
            recall=recall,
            min_bands=min_bands,
            filter=key_filter(among, where, exclude_neighbors),
        )
        answer = self._engine.answer(as_target(key), replace(request, explain=True))
        return explanation(answer, self._engine.checked(request), self._engine.settings)

    def recommend(
        self,
        key: Key | None = None,
        k: int = DEFAULT_K,
        *,
        members: Iterable[Key] | None = None,
        peers: int = DEFAULT_PEERS,
        threshold: float | None = None,
        measure: str | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        among: Iterable[Key] | None = None,
        where: Where = None,
        among_members: Iterable[Key] | None = None,
        skip_unknown: bool = False,
    ) -> list[Recommendation]:
        """Recommend members that a key lacks and that its best matches hold.

        These might be people to follow, or items to buy. A member's score is the sum of the scores
        of the matches that hold it. In a tie, the member that entered the index first comes first.

        Args:
            key: a stored key of a "graph", "directed" or "sets" index.
            k: the maximum number of members to return.
            members: a set that is not stored, in place of `key`.
            peers: how many of the best matches to take members from.
            threshold, measure, method, recall, min_bands, among: the options of `query`, which are
                used to find those matches. So `among` limits the peers.
            where: conditions that a recommended member's attributes must pass, as in `query`.
            among_members: the only members that may be recommended.
            skip_unknown: for a key that is not stored, log a warning and return nothing.

        Raises:
            UnknownKeyError, OptionError: as for `query`.

        Example:
            >>> index.recommend("c")
            [Recommendation(member='x', score=1.0)]
        """
        if (key is None) == (members is None):
            raise OptionError("say for whom to recommend, in one way: a key, or members")
        request = Request(
            k=peers,
            threshold=threshold,
            measure=measure,
            method=method,
            recall=recall,
            min_bands=min_bands,
            filter=key_filter(among, None),
        )
        if not (kind := self._kind).has_edges:
            raise OptionError(f"an index of {kind.name} has no members to recommend; use query")
        whole_number("k", k, 1)
        whole_number("peers", peers, 1)
        wanted = key_filter(among_members, where, role="among_members")
        self._members_passing(wanted, [], k)  # This checks the attributes.
        if skip_unknown and key is not None and not known_keys([as_key(key)], self._engine.has):
            return []
        target = Unstored(members) if key is None else as_key(key)
        names, scores = self._engine.recommend(
            target, request, k if wanted is ANY_KEY else EVERY_MATCH
        )
        if wanted is not ANY_KEY:
            score_of = dict(zip(names, scores, strict=True))
            names = self._members_passing(wanted, names, k)
            scores = [score_of[name] for name in names]
        return list(records(Recommendation, (self._members(names), scores)))

    def _members_passing(self, wanted: Filter, ranked: list[str], k: int) -> list[str]:
        """Return the first k of the ranked members that pass a filter."""
        if wanted.among is not None:
            ranked = list(filter(set(wanted.among).__contains__, ranked))
        if not wanted.where:
            return ranked[:k]
        with self._engine.attributes(self._kind.attribute_owner(OF_MEMBERS)) as attributes:
            starts = range(0, max(len(ranked), 1), _TESTED_AT_ONCE)
            runs = (
                attributes.passing(wanted.where, ranked[at : at + _TESTED_AT_ONCE]) for at in starts
            )
            return list(islice(chain.from_iterable(runs), min(k, EVERY_MATCH)))

    def _matches(self, answer: Answer) -> list[Match]:
        return list(records(Match, (typed(answer.names, self._key_type), answer.scores)))


def key_filter(
    among: Iterable[Key] | None, where: Where, exclude_neighbors: bool = False, role: str = "among"
) -> Filter:
    """Return the filter that these public options describe. Errors call `among` by its `role`."""
    if among is None and where is None and not exclude_neighbors:
        return ANY_KEY
    return Filter(
        among=None if among is None else as_keys(among, role),
        where=conditions_of(where),
        exclude_neighbors=bool(exclude_neighbors),
    )
