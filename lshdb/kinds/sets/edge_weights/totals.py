"""A lower bound on each set's total weight, by which a search rules keys out unread.

It is stored as the bits of a float32, in tables like those of the set sizes. A write moves it by
the change in weight and rounds down, and so never has to read the whole list of a hub.
"""

import numpy as np

from lshdb.arrays import Floats, Ints
from lshdb.kinds.sets import set_sizes
from lshdb.kinds.sets.weighting import SLACK
from lshdb.store import schema
from lshdb.store.session import Session

_TOTALS = set_sizes.SizeTables(schema.set_totals, schema.total_changes)


class TotalCache(set_sizes.SizeCache):
    tables = _TOTALS

    def _values(self, stored: Ints) -> Floats:
        return _as_floats(stored)


def replace_all(session: Session, totals: Floats) -> None:
    """Store the totals of the keys 0, 1, 2 and so on."""
    set_sizes.replace_all(session.connection, _as_bits(totals), _TOTALS)


def add(session: Session, keys: Ints, growth: Floats, gone: list[int]) -> None:
    """Add to the totals of some keys, which may repeat, and clear those of the `gone` keys."""
    if not len(keys):
        return
    keys, places = np.unique(keys, return_inverse=True)
    old = set_sizes.read(session, keys, _TOTALS)
    # A loss counts a little more, or else the rounding of a huge weight could outlast that weight.
    new = _as_bits(_as_floats(old) + np.bincount(places, np.minimum(growth, growth * SLACK)))
    new[keys.searchsorted(gone)] = 0
    set_sizes.add(session, dict(zip(keys.tolist(), (new - old).tolist(), strict=True)), _TOTALS)


def agree(session: Session, key_ids: Ints, totals: Floats) -> bool:
    """Say whether just these keys have a stored bound, and none is above the true total."""
    ids, bits = set_sizes.load(session, _TOTALS)
    return np.array_equal(ids, key_ids) and bool((_as_floats(bits) <= totals * SLACK).all())


def _as_floats(bits: Ints) -> Floats:
    return bits.astype(np.uint32).view(np.float32).astype(float)


def _as_bits(totals: Floats) -> Ints:
    """Round down to a positive float32, which no weight is below, and return its bits."""
    limits = np.finfo(np.float32)
    totals = totals.clip(float(limits.smallest_subnormal), float(limits.max))
    rounded = totals.astype(np.float32)
    bits: Ints = rounded.view(np.uint32).astype(np.int64) - (rounded > totals)
    return bits
