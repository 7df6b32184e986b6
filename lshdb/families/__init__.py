"""Hash families, and the arithmetic of banding their signatures. Arrays in, arrays out."""

from lshdb.families.family import Family
from lshdb.families.minhash import MinHash
from lshdb.families.projections import Euclidean, SimHash
from lshdb.settings import Settings

__all__ = ["FAMILIES", "Family", "MinHash", "family_for"]

FAMILIES: dict[str, type[Family]] = {
    family.measure.name: family for family in (MinHash, Euclidean, SimHash)
}


def family_for(settings: Settings, coefficients: bytes | None = None) -> Family:
    """The family with its stored coefficients, or with new ones drawn from the seed."""
    return FAMILIES[settings.metric](settings, coefficients)
