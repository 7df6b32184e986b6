"""datasketch, rensa and Lance on texts, each as fast as its own documentation allows.

The first two are given shingles that are made in Python, and keep their index in memory.
"""

import re
import shutil
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import lance
from datasketch import MinHash, MinHashLSH
from lance.query import MinHashQuery
from pyarrow import json as arrow_json
from rensa import RMinHash, RMinHashLSH

from benchmarks.common import reuters_texts

THRESHOLD = 0.8
# More rows take longer to hash, but leave fewer candidates to verify.
BANDINGS = ((8, 4), (8, 6), (12, 8), (16, 8))

Pairs = set[frozenset[str]]
_WORD = re.compile(r"[^\W_]+")


def shingles(text: str) -> set[str]:
    words = _WORD.findall(text.casefold())
    return set(map(" ".join, zip(*(words[at:] for at in range(5)), strict=False))) or {
        " ".join(words)
    }


def _verified(texts: dict[str, str], candidates: Iterable[tuple[str, str]]) -> Pairs:
    set_of, pairs = cache(lambda key: shingles(texts[key])), set()
    for left, right in candidates:
        if left < right:
            shared = len(set_of(left) & set_of(right))
            if shared >= THRESHOLD * (len(set_of(left)) + len(set_of(right)) - shared):
                pairs.add(frozenset((left, right)))
    return pairs


def datasketch_index(texts: dict[str, str], bands: int, rows: int) -> tuple[Any, dict[str, Any]]:
    index = MinHashLSH(num_perm=bands * rows, params=(bands, rows))
    encoded = (list(map(str.encode, shingles(text))) for text in texts.values())
    sketches = dict(zip(texts, MinHash.generator(encoded, num_perm=bands * rows), strict=True))
    with index.insertion_session() as session:
        for key, sketch in sketches.items():
            session.insert(key, sketch, check_duplication=False)
    return index, sketches


def datasketch_pairs(bands: int, rows: int) -> Pairs:
    index, sketches = datasketch_index(texts := reuters_texts(), bands, rows)
    return _verified(texts, ((key, other) for key in texts for other in index.query(sketches[key])))


def datasketch_search(bands: int, rows: int) -> Callable[[str], object]:
    (index, _), empty = datasketch_index(reuters_texts(), bands, rows), MinHash(bands * rows)

    def search(text: str) -> object:
        sketch = empty.copy()
        sketch.update_batch(list(map(str.encode, shingles(text))))
        return index.query(sketch)

    return search


def rensa_pairs(bands: int, rows: int) -> Pairs:
    texts, index = reuters_texts(), RMinHashLSH(THRESHOLD, bands * rows, bands)
    sets = (list(shingles(text)) for text in texts.values())
    keys, sketches = list(texts), RMinHash.from_token_sets(sets, bands * rows, 1)
    index.insert_many(sketches)
    found = (
        (key, keys[at])
        for key, each in zip(keys, sketches, strict=True)
        for at in index.query(each)
    )
    return _verified(texts, found)


def lance_index(source: Path, folder: Path, bands: int, rows: int) -> Callable[[str], object]:
    """Write JSON Lines as a data set with a MinHash index, and return a search of it."""
    shutil.rmtree(folder, ignore_errors=True)
    data = lance.write_dataset(arrow_json.read_json(source), folder)
    data.create_scalar_index(
        "text", "MINHASHLSH", num_hashes=bands * rows, num_bands=bands, shingle_size=5
    )
    return lambda text: data.to_table(
        ["_distance"], nearest=MinHashQuery(text, "text"), limit=10, with_row_id=True
    )
