"""The right answers, by brute force and by the file index."""

from collections import defaultdict

import lshdb.spark

GRAPHS = {"ca-AstroPh.txt": "graph", "Wiki-Vote.txt": "directed", "follows-100k.txt": "graph"}
THRESHOLD = 0.5


def brute_force(edges, kind, k=None, threshold=0, exclude_neighbors=False):
    """Sorted records of query, rank, key and score."""
    sets = defaultdict(set)
    for key, member in ((str(a), str(b)) for a, b in edges):
        if kind == "sets" or key != member:
            sets[key].add(member)
            if kind == "graph":
                sets[member].add(key)
    records = []
    for query, own in sorted(sets.items()):
        scored = [
            (len(own & other) / len(own | other), key)
            for key, other in sorted(sets.items())
            if key != query and own & other and not (exclude_neighbors and key in own)
        ]
        best = sorted((match for match in scored if match[0] >= threshold), key=lambda m: -m[0])
        records += [(query, rank, key, score) for rank, (score, key) in enumerate(best[:k], 1)]
    return records


def file_answer(source, k, search=None, **options):
    """The same records from an exact search of a file index, with ties going by code point."""
    with lshdb.build(":memory:", source, **options) as index:
        sign = -1 if index.info()["metric"] == "euclidean" else 1
        found = defaultdict(list)
        for query, _, key, score in index.neighbors(len(index), method="exact", **search or {}):
            found[query].append((-sign * score, key))
    return [
        (query, rank, key, -sign * loss)
        for query, matches in sorted(found.items())
        for rank, (loss, key) in enumerate(sorted(matches)[:k], 1)
    ]


def records_of(frame):
    return sorted(map(tuple, frame.collect()))


class Reference:
    """Runs a job on a graph and measures it against the index. Every score must be the index's."""

    def __init__(self, path, kind, index):
        import pyarrow as pa
        import pyarrow.parquet as pq

        self.path, self.kind = path, kind
        pq.write_table(pa.table(list(zip(*index.export(), strict=True)), ["a", "b"]), path)
        keys = sorted(index.keys())
        queries = keys[:: len(keys) // 2000]
        self.best = dict(zip(queries, index.query_many(queries, k=10, method="exact"), strict=True))
        exact = index.pairs(THRESHOLD, method="exact")
        self.pairs = {(*sorted((left, right)), score) for left, right, score in exact}

    def _edges(self, spark):
        return spark.read.parquet(str(self.path))

    def pairs_recall(self, spark, **options):
        found = records_of(
            lshdb.spark.pairs(self._edges(spark), THRESHOLD, kind=self.kind, **options)
        )
        assert len(set(found)) == len(found)
        assert set(found) <= self.pairs
        return len(found) / len(self.pairs)

    def neighbors_recall(self, spark, **options):
        result = lshdb.spark.neighbors(self._edges(spark), 10, kind=self.kind, **options)
        found = defaultdict(dict)
        for query, _, key, score in result.where(result.query.isin(list(self.best))).collect():
            assert key not in found[query]
            found[query][key] = score
        recalls = []
        for query, matches in self.best.items():
            assert all(found[query].get(key, score) == score for key, score in matches)
            assert len(found[query]) <= len(matches)
            if matches:
                good = sum(score >= matches[-1].score for score in found[query].values())
                recalls.append(good / len(matches))
        return sum(recalls) / len(recalls)
