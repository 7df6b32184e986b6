"""The registry of the kinds of index. Callers ask a `Kind` for its facts and its parts."""

from lshdb.errors import OptionError
from lshdb.families import Family
from lshdb.kinds.kind import Kind
from lshdb.kinds.sets.edge_weights.kind import WEIGHTED_KINDS
from lshdb.kinds.sets.kind import SET_KINDS
from lshdb.kinds.text.kind import TextKind
from lshdb.kinds.vectors.kind import VectorKind
from lshdb.settings import Settings, alternatives, one_of

__all__ = [
    "KINDS",
    "WEIGHTED_KINDS",
    "Kind",
    "family_for",
    "kind_for",
    "kind_named",
    "kind_with",
    "metrics",
]

KINDS: dict[str, Kind] = {kind.name: kind for kind in (*SET_KINDS, VectorKind(), TextKind())}


def kind_named(name: object) -> Kind:
    return KINDS[one_of("kind", name, KINDS)]


def kind_with(settings: Settings) -> Kind:
    """Return the kind of an index, in its weighted form if the settings say so."""
    if not settings.is_weighted:
        return KINDS.get(settings.kind) or kind_named(settings.kind)
    if settings.kind not in WEIGHTED_KINDS:
        kinds = alternatives(WEIGHTED_KINDS)
        raise OptionError(f"--weighted is for the kinds {kinds}, not {settings.kind}; leave it out")
    return WEIGHTED_KINDS[settings.kind]


def metrics() -> list[str]:
    """Return every metric that some kind can be built with."""
    return list(dict.fromkeys(metric for kind in KINDS.values() for metric in kind.families))


def kind_for(metric: object) -> Kind:
    """Return the first kind that can be built with a metric."""
    name = one_of("metric", metric, metrics())
    return next(kind for kind in KINDS.values() if name in kind.families)


def family_for(settings: Settings, coefficients: bytes | None = None) -> Family:
    """Return the hash functions with their stored coefficients, or with newly drawn ones."""
    return kind_with(settings).family_named(settings.metric)(settings, coefficients)
