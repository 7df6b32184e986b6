"""A tour on the command line: similar nodes, new edges, recommendations, texts and embeddings.

python examples/demo.py [EDGES]

Without a file it uses the characters of Les Misérables.
"""

import csv
import shlex
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import lshdb

EXAMPLES = Path(__file__).absolute().parent
TABLE = "--format", "table"


def run(folder: str, *arguments: str) -> None:
    print(f"\n$ lshdb {shlex.join(arguments)}", flush=True)
    if status := subprocess.call([sys.executable, "-m", "lshdb", *arguments], cwd=folder):
        sys.exit(status)


def graph(folder: str, edges: Path) -> None:
    run(folder, "build", "demo.lshdb", str(edges.absolute()))
    with lshdb.open(Path(folder, "demo.lshdb")) as index:
        key = str(max(list(index)[:1000], key=lambda key: len(index.get(key))))
        friends = sorted(map(str, index.get(key)))
    query = ("query", "demo.lshdb", "-k", "5", "--shared", *TABLE, "--", key)
    run(folder, *query)

    print(f"\nA newcomer befriends three in four of the friends of {key!r}.")
    with Path(folder, "newcomer.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [("Newcomer", friend) for number, friend in enumerate(friends) if number % 4 < 3]
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows([("source", "target"), *rows])
    run(folder, "add", "demo.lshdb", "newcomer.csv")
    run(folder, *query)
    run(folder, "recommend", "demo.lshdb", "Newcomer", "-k", "3", *TABLE)


def texts(folder: str) -> None:
    run(folder, "build", "notices.lshdb", str(EXAMPLES / "notices.jsonl"), "--kind", "text")
    run(folder, "dedup", "notices.lshdb", "--threshold", "0.8", *TABLE)


def embeddings(folder: str) -> None:
    print("\nGenerated embeddings: vector n + 2,500 is a noisy copy of vector n.")
    originals, noise = np.random.default_rng(0).normal(size=(2, 2500, 384))
    np.save(Path(folder, "vectors.npy"), np.vstack([originals, originals + 0.5 * noise]))
    run(folder, "build", "vectors.lshdb", "vectors.npy", "--metric", "cosine")
    run(folder, "query", "vectors.lshdb", "42", "-k", "2", *TABLE)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        graph(scratch, Path(sys.argv[1]) if sys.argv[1:] else EXAMPLES / "les-miserables.txt")
        if not sys.argv[1:]:
            texts(scratch)
            embeddings(scratch)
