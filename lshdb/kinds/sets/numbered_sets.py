"""Sets that are not stored, in the numbers that a snapshot gives to its members."""

from typing import NamedTuple

import numpy as np

from lshdb.arrays import Ints, Mask, RaggedArray, Weights


class NumberedSets(NamedTuple):
    """Some sets, end to end. The known members of each must be in ascending order."""

    offsets: Ints
    members: Ints  # negative for a member that the snapshot does not know
    weights: Weights  # for each member; a snapshot without weights ignores them

    def known(self) -> tuple[RaggedArray, Mask]:
        """Return the sets without their unknown members, and a mask of the known entries."""
        is_known = self.members >= 0
        places = is_known.nonzero()[0]
        ids = self.members.take(places).astype(np.uint32)
        return RaggedArray(places.searchsorted(self.offsets), ids), is_known
