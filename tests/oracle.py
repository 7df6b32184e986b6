"""Brute-force answers and plain reads of the file, sharing no code with lshdb."""

import math
import random
import sqlite3
import struct
import unicodedata
from contextlib import closing

import numpy as np


def sets_of(rows, kind="graph"):
    """Key to members, with the keys in order of entry."""
    sets = {}
    for left, right in ((str(left), str(right)) for left, right in rows):
        if left != right or kind == "sets":
            sets.setdefault(left, set()).add(right)
            if kind == "graph":
                sets.setdefault(right, set()).add(left)
    return sets


UNSPACED = (
    *("CJK UNIFIED", "CJK COMPATIBILITY IDEOGRAPH", "HIRAGANA", "KATAKANA"),
    *("THAI", "LAO ", "KHMER", "MYANMAR"),
)
IGNORED = ("VARIATION SELECTOR", "FILLER", "GRAPHEME JOINER", "KHMER VOWEL INHERENT")


def is_ignorable(character):
    """Go by category and name. The format characters of Arabic and Syriac are visible."""
    name, code = unicodedata.name(character, ""), ord(character)
    if unicodedata.category(character) == "Cf":
        return code == 0x61C or not (0x600 <= code < 0x900 or 0xFFF9 <= code < 0x1BCA0)
    is_filler = "FILLER" in name and "HANGUL" not in name
    return code == 0x2065 or (any(part in name for part in IGNORED) and not is_filler)


def shingles_of(text, shingle):
    unit, size = shingle[:5], int(shingle[6:])
    line = ""
    folded = unicodedata.normalize(
        "NFKC", "".join(c for c in text if not is_ignorable(c))
    ).casefold()
    for character in unicodedata.normalize("NFKC", folded):
        is_alone = unit == "words" and unicodedata.name(character, "").startswith(UNSPACED)
        in_word = unicodedata.category(character)[0] in "LNM"
        line += " " if not in_word else f" {character} " if is_alone else character
    if not (words := line.split()):
        return set()
    units, joint = (words, " ") if unit == "words" else (f" {' '.join(words)} ", "")
    return {joint.join(units[at : at + size]) for at in range(max(len(units) - size + 1, 1))}


def clustered_texts(seed, count=200):
    """Families of edited copies, some of them not in ASCII."""
    draw = random.Random(seed)
    words = [*(f"Word{n}" for n in range(400)), "naïve", "日本", "Straße", "incomprehensibilities"]
    originals = [draw.choices(words, k=draw.randint(25, 60)) for _ in range(count // 5)]
    edited = (
        [w if draw.random() < 0.97 else draw.choice(words) for w in draw.choice(originals)]
        for _ in range(count)
    )
    return {f"t{number}": ", ".join(text) + "." for number, text in enumerate(edited)}


SET_SCORES = {
    "jaccard": lambda own, other: len(own & other) / len(own | other),
    "dice": lambda own, other: 2 * len(own & other) / (len(own) + len(other)),
    "cosine": lambda own, other: len(own & other) / math.sqrt(len(own) * len(other)),
    "overlap": lambda own, other: len(own & other) / min(len(own), len(other)),
    "containment": lambda own, other: len(own & other) / len(own),
}


def weighted_sets_of(rows, kind="graph", repeats="last", sets=None):
    """Key to member to weight, after the rows have been applied one at a time."""
    sets = {key: dict(members) for key, members in (sets or {}).items()}
    for left, right, weight in ((str(left), str(right), weight) for left, right, weight in rows):
        if left != right or kind == "sets":
            weight += sets.get(left, {}).get(right, 0) * (repeats == "sum")
            for key, member in [(left, right), (right, left)][: 1 + (kind == "graph")]:
                sets.setdefault(key, {})[member] = float(np.float32(weight))
    sets = {key: {name: w for name, w in members.items() if w} for key, members in sets.items()}
    return {key: members for key, members in sets.items() if members}


def weighted_score(own, other, metric):
    shared = own.keys() & other.keys()
    if metric == "cosine":
        product = math.fsum(own[name] * other[name] for name in shared)
        return product / math.hypot(*own.values()) / math.hypot(*other.values())
    overlap = math.fsum(min(own[name], other[name]) for name in shared)
    q, n = math.fsum(own.values()), math.fsum(other.values())
    divisors = {"jaccard": q + n - overlap, "dice": (q + n) / 2, "overlap": min(q, n)}
    return overlap / divisors.get(metric, q)


def score(left, right, metric):
    if isinstance(left, dict):
        return weighted_score(left, right, metric)
    if isinstance(left, set):
        return SET_SCORES[metric](left, right)
    left, right = (np.float32(vector).tolist() for vector in (left, right))
    if metric == "euclidean":
        return math.dist(left, right)
    return math.fsum(a * b for a, b in zip(left, right, strict=True)) / (
        math.hypot(*left) * math.hypot(*right)
    )


def matches(items, item, metric="jaccard", *, k=None, threshold=None, without=()):
    sign = -1 if metric == "euclidean" else 1
    scored = [(key, score(item, items[key], metric)) for key in items if key not in without]
    found = [
        (key, value)
        for key, value in scored
        if (value > 0 or not isinstance(item, set | dict))
        and (threshold is None or sign * value >= sign * threshold)
    ]
    found.sort(key=lambda match: -sign * match[1])
    return found[: 10 if k is threshold is None else k]


def duplicates_of(items, threshold, metric="jaccard"):
    kept, found = {}, []
    for key, item in items.items():
        if best := matches(kept, item, metric, k=1, threshold=threshold):
            found.append((key, *best[0]))
        else:
            kept[key] = item
    return found


def recall_of(found, true, sign=1):
    """Tie-aware, over the queries that have a true match."""
    return np.mean(
        [
            sum(sign * match[1] >= sign * best[-1][1] for match in some) / len(best)
            for some, best in zip(found, true, strict=True)
            if best
        ]
    )


def clustered_rows(seed, nodes=400, hub_share=0.6):
    """Circles of 20, a hub, and some nodes that follow only the hub."""
    draw = random.Random(seed)
    rows = [
        (node, "hub") for node in range(nodes + 30) if node >= nodes or draw.random() < hub_share
    ]
    for node in range(nodes):
        rows += [(node, node // 20 * 20 + draw.randrange(20)) for _ in range(draw.randint(1, 9))]
        rows.append((node, draw.randrange(nodes)))
    draw.shuffle(rows)
    return rows


def clustered_vectors(seed, count=400, dimensions=8):
    """Tight clusters, and a few exact duplicates."""
    random = np.random.default_rng(seed)
    centres = random.normal(size=(count // 20, dimensions))
    vectors = centres[random.integers(len(centres), size=count)]
    vectors = vectors + random.normal(scale=0.2, size=vectors.shape)
    vectors[-5:] = vectors[0]
    return {f"v{number}": vector for number, vector in enumerate(vectors.astype(np.float32))}


def sql(path, statement, *parameters):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement, parameters).fetchall()


def dump(path):
    """Every table by names instead of ids, read as docs/reference/file-format.md describes."""
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("BEGIN")
        keys = dict(connection.execute("SELECT id, name FROM keys"))
        (kind,) = connection.execute("SELECT kind FROM settings").fetchone()
        members = (
            keys if kind == "graph" else dict(connection.execute("SELECT id, name FROM members"))
        )

        weights = {"sets": {}, "inverted": {}}
        is_weighted = connection.execute("PRAGMA user_version").fetchone() >= (3,) and any(
            connection.execute("SELECT 1 FROM weighting")
        )

        def lists(heads, chunks, owners, names):
            found = {}
            for owner, size, blob in connection.execute(f"SELECT * FROM {heads}").fetchall():
                if blob is None:
                    query = f"SELECT ids FROM {chunks} WHERE list = ? ORDER BY floor"
                    blob = b"".join(piece for (piece,) in connection.execute(query, (owner,)))
                if is_weighted and owners:
                    values = struct.unpack("<" + "fI" * size, blob)
                    ids, table = values[1::2], weights[heads.removeprefix("pending_")]
                    given = zip(map(names.get, ids), values[::2], strict=True)
                    table.setdefault(owners[owner], {}).update(given)
                else:
                    ids = struct.unpack(f"<{size}I", blob)
                assert list(ids) == sorted(set(ids))
                found[owners[owner] if owners else owner] = {names[id_] for id_ in ids}
            return found

        def with_pending(heads, chunks, owners, names):
            found = lists(heads, chunks, owners, names)
            if connection.execute("PRAGMA user_version").fetchone() >= (2,):
                for owner, more in lists(
                    f"pending_{heads}", f"pending_{chunks}", owners, names
                ).items():
                    assert not more & found.get(owner, set())
                    found[owner] = more | found.get(owner, set())
            return found

        def blobs(table):
            rows = connection.execute(f"SELECT id, data FROM {table}")
            return {keys[id_]: data for id_, data in rows}

        return {
            "weights": weights["sets"],
            "inverted weights": weights["inverted"],
            "keys": set(keys.values()),
            "members": set(members.values()),
            "counts": connection.execute("SELECT * FROM counts").fetchall(),
            "sets": with_pending("sets", "set_chunks", keys, members),
            "inverted": with_pending("inverted", "inverted_chunks", members, keys),
            "buckets": lists("buckets", "bucket_chunks", None, keys),
            "signatures": blobs("signatures"),
            "vectors": blobs("vectors"),
            "texts": blobs("texts") if kind == "text" else {},
        }
