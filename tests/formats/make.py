"""Write the present format's sample files and their answers. Released ones are never replaced.

PYTHONPATH=tests python tests/formats/make.py
"""

import json
from pathlib import Path

from oracle import (
    clustered_rows,
    clustered_texts,
    clustered_vectors,
    matches,
    sets_of,
    shingles_of,
    weighted_sets_of,
)

import lshdb
from lshdb.store.schema import FORMAT_VERSION

# The wide key makes one list long enough for chunks; deleting leaves a gap in the ids.
rows = [("gone", 1), *clustered_rows(3, 40), ("é\t'", 2), *(("wide", n) for n in range(520))]
for shape in ("graph", "directed", "sets", "euclidean", "cosine", "text", "weighted"):
    path = Path(__file__).with_name(f"format-{FORMAT_VERSION}-{shape}.lshdb")
    if shape in ("euclidean", "cosine"):
        items, metric = clustered_vectors(3, 60, 4), shape
        source, options = {"gone": [1] * 4, **items}, {"kind": "vectors", "metric": shape}
    elif shape == "text":
        texts, metric = clustered_texts(3, 40), "jaccard"
        items = {key: shingles_of(text, "words:2") for key, text in texts.items()}
        source, options = {"gone": "x", **texts}, {"shingle": "words:2", "threshold": 0}
    elif shape == "weighted":
        source = [(key, member, 1 + number % 5) for number, (key, member) in enumerate(rows)]
        items, metric = weighted_sets_of(source[1:], "sets"), "jaccard"
        options = {"kind": "sets", "weighted": True}
    else:
        items, metric = sets_of(rows, shape), "jaccard"
        items = {key: members - {"gone"} for key, members in items.items() if key != "gone"}
        source, options = rows, {"kind": shape}
    with lshdb.build(path, source, bands=4, rows=2, **options) as index:
        index.delete(["gone"])
        if "wide" in items:  # so that an edge is pending
            index.remove_edges([("wide", 7)])
            index.add_edges(
                [("wide", 7, items["wide"]["7"]) if shape == "weighted" else ("wide", 7)]
            )
        index.annotate([{"id": next(iter(items)), "year": 1995, "tags": ["é", 2]}])
    asked = [*list(items)[:8], *(["wide", "é\t'"] if "wide" in items else [])]
    answers = {key: matches(items, items[key], metric, k=3, without={key}) for key in asked}
    path.with_suffix(".json").write_text(json.dumps({"keys": len(items), "top": answers}) + "\n")
