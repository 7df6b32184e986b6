"""Try a grid of settings on an index's data, each in a temporary file."""

import os
import re
import time
from collections.abc import Iterable
from tempfile import TemporaryDirectory
from typing import Any

from lshdb.errors import OptionError
from lshdb.evaluation.measuring import Run, as_exact, compared, query_keys, timed_run
from lshdb.families import family_for
from lshdb.index.index import Index
from lshdb.index.searchable import MinBands
from lshdb.ingest import bulk
from lshdb.ingest.building import load_all
from lshdb.ingest.parameters import likely_widths, sample_of
from lshdb.keys import quote
from lshdb.progress import Progress, silent
from lshdb.search.request import Request, checked_query
from lshdb.search.results import Key
from lshdb.settings import DEFAULT_RECALL, DEFAULT_SEED, Settings, check_banding, check_width
from lshdb.store import files
from lshdb.store.contents import Contents
from lshdb.store.database import Database

Grid = str | Iterable[str | tuple[int, int]]

DEFAULT_SAMPLE = 200
_GRIDS = {
    "jaccard": "16x1,32x1,64x1,128x1,32x2,64x2,128x2,32x3,64x3,64x4",
    "euclidean": "32x4,32x6,64x6,64x8",
    "cosine": "32x6,32x8,64x8,64x12,96x12,96x16,128x16",
}
_AS_FAST = 1.1  # within this factor of the fastest, the smallest file is recommended


def tune(
    index: Index,
    *,
    grid: Grid | None = None,
    widths: str | Iterable[float] | None = None,
    sample: int = DEFAULT_SAMPLE,
    keys: Iterable[Key] | None = None,
    seed: int = DEFAULT_SEED,
    k: int | None = None,
    threshold: float | None = None,
    method: str = "lsh",
    recall: float = DEFAULT_RECALL,
    min_bands: MinBands = None,
) -> list[dict[str, Any]]:
    """One report a setting, of which one is marked `recommended`. The index is not changed.

    `grid` is "50x1,60x2" or [(50, 1), (60, 2)]; `widths` are tried with each, for `euclidean`.
    """
    request = Request(k, threshold, method, recall, min_bands)
    return trials(index, grid, widths, query_keys(index, sample, keys, seed), request, silent)


def trials(
    index: Index,
    grid: Grid | None,
    widths: str | Iterable[float] | None,
    keys: list[str],
    request: Request,
    progress: Progress,
) -> list[dict[str, Any]]:
    with index._database.read() as session:
        current = session.settings
        shapes, tried_widths = _shapes(grid, current), _widths(widths, current)
        data = load_all(session, "tuning", progress).contents
    if not tried_widths:
        tried_widths = [*likely_widths(sample_of(current, data))]
    settings = [
        current._replace(bands=bands, rows=rows, width=width).checked()
        for bands, rows in shapes
        for width in tried_widths
    ]
    settings = list(dict.fromkeys([*settings, current] if grid is widths is None else settings))
    for setting in settings:
        checked_query(request, setting)
    reports: list[dict[str, Any]] = []
    exact: Run | None = None
    for setting in settings:
        progress("Trying settings", len(reports), len(settings))
        with TemporaryDirectory(prefix="lshdb-tune-") as folder:
            path = os.path.join(folder, "trial.lshdb")
            times = _build(path, setting, data)
            with Index(Database(path), str) as trial:
                exact = exact or timed_run(trial, keys, as_exact(request), silent)
                run = timed_run(trial, keys, request, silent)
                reports.append(compared(trial, request, run, exact) | times)
    best = _recommended(reports, request.recall)
    return [report | {"recommended": report is best} for report in reports]


def _build(path: str, settings: Settings, data: Contents) -> dict[str, float]:
    family = family_for(settings)
    with (
        files.new_file(path, overwrite=False) as session,
        bulk.BandedSignatures(settings.bands) as banded,
    ):
        files.create_tables(session)
        bulk.write_data(session, family, data, silent, None)
        started = time.perf_counter()
        bulk.write_signatures(session, family, data, banded, silent)
        signed = time.perf_counter()
        bulk.write_buckets(session, banded, silent)
        return {
            "signature_seconds": signed - started,
            "bucket_seconds": time.perf_counter() - signed,
        }


def _recommended(reports: list[dict[str, Any]], recall: float) -> dict[str, Any]:
    """The fastest that reaches the recall, or failing that, the one that comes closest."""
    reached = [1.0 if report["recall"] is None else report["recall"] for report in reports]
    least = min(recall, max(reached))
    good = [report for report, found in zip(reports, reached, strict=True) if found >= least]
    fastest = min(report["query_seconds"] for report in good)
    quick = [report for report in good if report["query_seconds"] <= _AS_FAST * fastest]
    return min(quick, key=lambda report: report["bytes"])


def _shapes(grid: Grid | None, settings: Settings) -> list[tuple[int, int]]:
    grid = _GRIDS[settings.metric] if grid is None else grid
    shapes = []
    for shape in grid.split(",") if isinstance(grid, str) else grid:
        if isinstance(shape, str) and (
            match := re.fullmatch(r"(\d{1,9}) *[xX] *(\d{1,9})", shape.strip())
        ):
            shapes.append(check_banding(int(match[1]), int(match[2])))
        elif isinstance(shape, tuple | list) and len(shape) == 2:
            shapes.append(check_banding(*shape))
        else:
            raise OptionError(f"{quote(shape)} is no setting; write bands x rows, as in 50x1,60x2")
    if not shapes:
        raise OptionError("the grid is empty; write bands x rows, as in 50x1,60x2")
    return shapes


def _widths(widths: str | Iterable[float] | None, settings: Settings) -> list[float | None]:
    """Empty where they are to be chosen from the data."""
    if widths is None:
        return [None] if settings.width is None else []
    if isinstance(widths, str):
        try:
            widths = [float(width) for width in widths.split(",")]
        except ValueError:
            raise OptionError(f"widths must be numbers, as in 0.5,1, not {quote(widths)}") from None
    return [check_width(settings.metric, width) for width in widths]
