"""Inputs, indexes and answers that several benchmarks use."""

import gzip
import json
import random
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

import lshdb
from benchmarks.workloads import FILES, generated, public

_INPUTS: dict[str, tuple[str, dict[str, Any]]] = {
    "ca-AstroPh": ("ca-AstroPh.txt", {}),
    "musae_git": ("musae_git_edges.csv", {}),
    "tolokers": ("tolokers.tsv.gz", {}),
    "retail": ("retail.dat", {"kind": "sets", "input_format": "baskets"}),
    "web-NotreDame": ("web-NotreDame.tsv.gz", {}),
    "follows-100k": ("follows-100k.txt", {}),
    "follows-1m": ("follows-1m.txt", {}),
    "wide-50k": ("wide-50k.txt", {"kind": "sets"}),
    "news-sentences": ("news-sentences.npy", {"kind": "vectors"}),
    "corel-68k": ("corel-68k.asc", {"kind": "vectors"}),
}
REUTERS = "reuters-21578.jsonl.gz"
Answers = Sequence[Sequence[tuple[Any, float]]]


def source(folder: Path, name: str) -> Path:
    """Return the path of a named input, which is either generated or public data."""
    file, _ = _INPUTS[name]
    return generated(folder, file) if file in FILES else public(file)


def built(folder: Path, name: str, **parameters: Any) -> lshdb.Index:
    """Build and open an index of a named input.

    The file is always new, so that no figure depends on what an earlier benchmark did.
    """
    path = folder / f"{name}.lshdb"
    path.unlink(missing_ok=True)
    return lshdb.build(path, source(folder, name), **_INPUTS[name][1], **parameters)


def sample(index: lshdb.Index, count: int) -> list[str]:
    return random.Random(0).sample([str(key) for key in index], count)


def unit_rows(index: lshdb.Index | lshdb.Snapshot) -> csr_matrix:
    """Return the graph's adjacency matrix, with each row scaled to length 1."""
    numbers = {key: number for number, key in enumerate(index)}
    left, right = np.array([(numbers[a], numbers[b]) for a, b in index.export()], np.int32).T
    rows, columns = np.concatenate((left, right)), np.concatenate((right, left))
    return csr_matrix(((np.bincount(rows) ** -0.5).astype(np.float32)[rows], (rows, columns)))


def recall(found: Answers, true: Answers, sign: int = 1) -> float:
    """Return the mean recall. A match counts if it scores at least as well as the last true one.

    Pass `sign=-1` if the scores are distances.
    """
    return fmean(
        sum(sign * score >= sign * best[-1][1] for _, score in some) / len(best)
        for some, best in zip(found, true, strict=True)
        if best
    )


def setting(index: lshdb.Index) -> str:
    info = index.info()
    width = f", width {info['width']}" if "width" in info else ""
    return f"{info['bands']} x {info['rows']}{width}"


def reuters_texts() -> dict[str, str]:
    """Return the articles that have a word, by their ids."""
    with gzip.open(public(REUTERS)) as lines:
        rows = map(json.loads, lines)
        return {row["id"]: row["text"] for row in rows if any(map(str.isalnum, row["text"]))}


def shuffled(text: str, draw: random.Random) -> str:
    words = text.split()
    return " ".join(draw.sample(words, len(words)))


def grown_corpus(folder: Path, copies: int) -> Path:
    """Write Reuters so many times over, with the words of each later copy shuffled."""
    texts, draw, path = reuters_texts(), random.Random(1), folder / f"news-{copies}.jsonl"
    with path.open("w") as file:
        for copy in range(copies):
            for text in texts.values():
                print(json.dumps({"text": shuffled(text, draw) if copy else text}), file=file)
    return path
