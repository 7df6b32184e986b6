"""The facts that `info` reports."""

from typing import Any

from lshdb.families.banding import DIGEST_BITS
from lshdb.store import header, maintenance
from lshdb.store.lists import BUCKETS
from lshdb.store.names import KEYS
from lshdb.store.session import Session, pragma

_LARGEST = 5


def summary(session: Session) -> dict[str, Any]:
    settings, counts = session.settings, header.read_counts(session.connection)
    facts: dict[str, Any] = {
        name: getattr(settings, name) for name in ("kind", "metric", "bands", "rows", "seed")
    }
    if settings.width is not None:
        facts["width"] = settings.width
    return facts | {
        "keys": counts.keys,
        **session.kind.contents.facts(session, counts),
        "bytes": maintenance.file_bytes(session.connection),
        "free_bytes": maintenance.free_bytes(session.connection),
        "format_version": pragma(session.connection, "user_version"),
        "hash_scheme": session.family.scheme,
    }


def bucket_summary(session: Session) -> dict[str, Any]:
    sizes = maintenance.bucket_sizes(session.connection)
    distribution: dict[str, int] = {}
    for size, count in sizes:
        low = 4 ** ((size.bit_length() - 1) // 2)
        label = "1" if size == 1 else f"{max(low, 2)}-{4 * low - 1}"
        distribution[label] = distribution.get(label, 0) + count
    largest = []
    for digest in maintenance.largest_buckets(session.connection, _LARGEST):
        keys = BUCKETS.read_one(session.connection, digest)
        (first,) = KEYS.names(session.connection, [int(keys[0])])
        largest.append({"size": len(keys), "band": digest >> DIGEST_BITS, "first_key": first})
    return {
        "buckets": sum(count for _, count in sizes),
        "bucket_sizes": distribution,
        "largest_buckets": largest,
    }
