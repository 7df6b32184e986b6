"""The accuracy of each measure in predicting hidden links and in matching product names."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import loadmat
from scipy.sparse import triu
from scipy.stats import mannwhitneyu

import lshdb
from benchmarks.report import Row
from benchmarks.workloads import public
from lshdb.kinds.sets.measures import SET_MEASURES

_SPLITS, _HIDDEN_SHARE = 10, 0.1


def link_prediction(path: Path, measures: Sequence[str]) -> list[float]:
    """Return each measure's mean AUC at telling hidden edges from as many random non-edges."""
    matrix = loadmat(path)["net"]
    edges = np.column_stack(triu(matrix, 1).nonzero())
    non_edges = np.argwhere(np.triu(matrix.toarray() == 0, 1))
    hidden, areas = round(_HIDDEN_SHARE * len(edges)), np.zeros((_SPLITS, len(measures)))
    for split in range(_SPLITS):
        random = np.random.default_rng(split)
        shuffled, absent = (
            random.permutation(edges),
            random.choice(non_edges, hidden, replace=False),
        )
        pairs = np.concatenate((shuffled[:hidden], absent))
        with lshdb.build(":memory:", shuffled[hidden:]) as index:
            for column, measure in enumerate(measures):
                scores = index.similarities(pairs, measure=measure, skip_unknown=True)
                wins = mannwhitneyu(scores[:hidden], scores[hidden:]).statistic
                areas[split, column] = wins / hidden**2
    return list(areas.mean(axis=0))


def share_matched_rightly(index: lshdb.Index, source: Path, true: Any, **options: Any) -> float:
    """Return the share of a source's items whose best match is one of the true pairs."""
    right = set(zip(*(true[side].astype(str) for side in true.columns[:2]), strict=True))
    found = index.match(source, 10, **options)
    return sum((key, query) in right for query, rank, key, _ in found if rank == 1) / found.queries


def run(folder: Path) -> list[Row]:
    measures = list(SET_MEASURES)
    usair, blogs = (link_prediction(public(f"{name}.mat"), measures) for name in ("USAir", "PB"))
    buy, true = public("buy.parquet"), pd.read_parquet(public("abt-buy-matches.parquet"))
    rows = []
    with lshdb.build(":memory:", public("abt.parquet"), columns="name", shingle="chars:3") as abt:
        for measure, *areas in zip(measures, usair, blogs, strict=True):
            best, paired = (
                share_matched_rightly(abt, buy, true, measure=measure, threshold=0, one_to_one=one)
                for one in (False, True)
            )
            measured = "AUC on USAir {:.3f}, on PB {:.3f}".format(*areas)
            rows.append(
                (measure, f"{measured}; Abt-Buy {best:.3f}, one to one {paired:.3f}", "", "")
            )
    return rows
