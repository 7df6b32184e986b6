"""The signatures of stored sets that have changed."""

import numpy as np

from lshdb.arrays import HashValues, Ids, Ints, Mask, RaggedArray, distinct, ids_in, with_ids
from lshdb.kinds.sets import tables
from lshdb.kinds.sets.hashing import hash_members
from lshdb.store.failures import DamageError
from lshdb.store.matrices import SIGNATURES
from lshdb.store.session import Session


class MemberHashes:
    """The hashes of members' names by their ids, which are valid until a member is deleted."""

    def __init__(self) -> None:
        self._hashes = np.zeros(0, np.uint32)  # 0 until it is looked up

    def of(self, session: Session, members: Ids) -> HashValues:
        """Return the hash of each of some members, which may repeat."""
        table = tables.member_names(session)
        if len(members) and (last := members.max()) >= len(self._hashes):
            if last >= (limit := table.limit(session.connection)):
                raise DamageError("a set names a member that does not exist")
            known, self._hashes = self._hashes, np.zeros(limit, np.uint32)
            self._hashes[: len(known)] = known
        if len(new := distinct(members[self._hashes.take(members) == 0])):
            self._hashes[new] = hash_members(table.names(session.connection, new.tolist()))
        return self._hashes.take(members)


def signatures_of(session: Session, sets: RaggedArray, hashes: MemberHashes) -> HashValues:
    """Return the signatures of sets that are given by their entries. None may be empty."""
    hashed = with_ids(sets.ids, hashes.of(session, ids_in(sets.ids)))
    return session.family.signatures(RaggedArray(sets.offsets, hashed))


def present_signatures(session: Session, keys: Ints | Ids, hashes: MemberHashes) -> HashValues:
    """Return the signatures of some stored keys' whole sets, with their pending entries."""
    sets = tables.of(session).all_sets.read(session.connection, keys.tolist())
    return signatures_of(session, sets, hashes)


def with_gains(
    session: Session, keys: Ints | Ids, gains: RaggedArray, hashes: MemberHashes
) -> tuple[HashValues, Mask, HashValues]:
    """Return the signatures that keys have with their pending members, which `gains` lists.

    Also return which of the keys have a stored signature, and those signatures.
    """
    words = session.family.words
    had, stored = SIGNATURES.read_present(session.connection, keys.tolist(), words)
    if session.settings.is_weighted:  # its values do not show what a new member has to beat
        return present_signatures(session, keys, hashes), had, stored
    signatures = np.full((len(keys), words), 2**32 - 1, np.uint32)
    signatures[had] = stored
    gaining, lists = gains.without_empty()
    signatures[gaining] = np.minimum(signatures[gaining], signatures_of(session, lists, hashes))
    return signatures, had, stored
