"""The signatures of stored sets that have changed."""

from typing import Any

import numpy as np

from lshdb.arrays import HashValues, Ids, Ints, Mask, RaggedArray, distinct
from lshdb.kinds.sets import tables, weight_lists
from lshdb.kinds.sets.hashing import hash_members
from lshdb.store.matrices import SIGNATURES
from lshdb.store.session import Session


def member_hashes(session: Session, members: Ids) -> HashValues:
    """Return the hash of each member's name, given ids that may repeat."""
    ids = distinct(members.copy())
    hashes = hash_members(tables.member_names(session).names(session.connection, ids.tolist()))
    return hashes[ids.searchsorted(members)]


def signatures_of(session: Session, sets: RaggedArray) -> HashValues:
    """Return the signatures of sets that are given by their members' ids. None may be empty."""
    return session.family.signatures(sets._replace(ids=member_hashes(session, sets.ids)))


def weighted_signatures(session: Session, keys: Ints | Ids) -> HashValues:
    """Return the signatures of some stored keys' weighted sets, with their pending entries."""
    sets, weights = weight_lists.read(session.connection, keys.tolist())
    entries: Any = weight_lists.joined(member_hashes(session, sets.ids), weights)
    return session.family.signatures(RaggedArray(sets.offsets, entries))


def with_gains(
    session: Session, keys: Ints | Ids, gains: RaggedArray
) -> tuple[HashValues, Mask, HashValues]:
    """Return the signatures that keys have with their pending members, which `gains` lists.

    Also return which of the keys have a stored signature, and those signatures.
    """
    words = session.family.words
    had, stored = SIGNATURES.read_present(session.connection, keys.tolist(), words)
    if session.settings.is_weighted:  # its values do not show what a new member has to beat
        return weighted_signatures(session, keys), had, stored
    signatures = np.full((len(keys), words), 2**32 - 1, np.uint32)
    signatures[had] = stored
    gaining, lists = gains.without_empty()
    signatures[gaining] = np.minimum(signatures[gaining], signatures_of(session, lists))
    return signatures, had, stored
