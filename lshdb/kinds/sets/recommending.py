"""User-based collaborative filtering, which recommends what a key's peers hold and it lacks."""

import numpy as np

from lshdb.arrays import Floats, Ids, RaggedArray, Weights


def best_members(
    peers: RaggedArray, weights: Weights | None, scores: Floats, known: list[int], k: int
) -> tuple[Ids, Floats]:
    """Return the k best members that are not `known`, and their scores.

    A member scores the sum of the scores of the peers that hold it, each times any weight that it
    has there. The earlier member wins a tie.
    """
    members, places = np.unique(peers.ids, return_inverse=True)
    terms = np.repeat(scores, peers.sizes) * (1 if weights is None else weights)
    totals = np.bincount(places, terms, len(members)).astype(float)
    new = np.flatnonzero(~np.isin(members, known))
    best = new[np.argsort(-totals[new], kind="stable")[:k]]
    return members[best], totals[best]
