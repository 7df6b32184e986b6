"""The deletion of whole keys and members by name."""

from collections.abc import Container

import numpy as np

from lshdb.arrays import ids_in
from lshdb.attributes.columns import OF_KEYS, OF_MEMBERS
from lshdb.attributes.tables import StoredAttributes
from lshdb.errors import UnknownKeyError
from lshdb.keys import quote, unknown_key
from lshdb.kinds.sets import tables
from lshdb.store.lists import Pair
from lshdb.store.names import KEYS
from lshdb.store.session import Session


def delete_names(session: Session, keys: list[str], members: list[str]) -> list[Pair]:
    """Delete the attributes of keys and members, and return the entries that must go with them.

    In a graph of either kind, a key goes from the other sets too.
    """
    connection, variant = session.connection, tables.variant(session)
    as_keys = KEYS.find(connection, keys + members)
    as_members = tables.member_names(session).find(connection, keys + members)
    described = _delete_attributes(session, keys, members, as_keys)
    for key in keys:
        is_node = variant.members_are_keys and key in as_members
        if not (key in as_keys or is_node or (OF_KEYS, key) in described):
            raise (
                _wrong_role(key, "member", "--member", "delete_members")
                if key in as_members
                else unknown_key(key)
            )
    for name in members:
        if not (name in as_members or (OF_MEMBERS, name) in described):
            raise (
                _wrong_role(name, "key", "--key", "delete")
                if name in as_keys
                else _unknown_member(name)
            )
    pairs = entries_of(session, sorted({as_keys[key] for key in keys if key in as_keys}))
    held = members + keys if variant.members_are_keys and not variant.symmetric else members
    for member in {as_members[name] for name in held if name in as_members}:
        holders = ids_in(tables.postings(session).read_one(connection, member)).tolist()
        pairs += [(key, member) for key in holders]
    return pairs


def entries_of(session: Session, keys: list[int]) -> list[Pair]:
    """Return the pairs of key id and member id that these keys' sets hold."""
    sets = tables.sets(session).read(session.connection, keys).without_weights()
    return list(zip(np.repeat(keys, sets.sizes).tolist(), sets.ids.tolist(), strict=True))


def _delete_attributes(
    session: Session, keys: list[str], members: list[str], stored_keys: Container[str]
) -> set[tuple[str, str]]:
    """Delete the attributes of keys and members. Return the role and name of those that had any."""
    variant, of_keys = tables.variant(session), StoredAttributes(session, OF_KEYS)
    of_members = of_keys if variant.members_are_keys else StoredAttributes(session, OF_MEMBERS)
    if variant.members_are_keys and not variant.symmetric:  # a node with a set stays as a key
        members = [name for name in members if name not in stored_keys]
    described = {(OF_KEYS, name) for name in of_keys.delete(keys)}
    return described | {(OF_MEMBERS, name) for name in of_members.delete(members)}


def _wrong_role(name: str, role: str, option: str, method: str) -> UnknownKeyError:
    other = "key" if role == "member" else "member"
    return UnknownKeyError(
        f"{quote(name)} is a {role}, not a {other}; remove it with {option} (in Python, {method})"
    )


def _unknown_member(name: str) -> UnknownKeyError:
    return UnknownKeyError(f"no set holds {quote(name)}; check its spelling and letter case")
