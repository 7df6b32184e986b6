"""Try a grid of settings on an index's data, each in a temporary file."""

import os
import re
from collections.abc import Iterable
from typing import Any

import lshdb
from lshdb.display import bar_if
from lshdb.errors import OptionError
from lshdb.evaluation.advice import AS_FAST, reached_recall
from lshdb.evaluation.measuring import Run, compared, query_keys, timed_runs
from lshdb.index import Backend, Index, MinBands, Request, backend_of, checked_query
from lshdb.keys import Key, quote
from lshdb.kinds import kind_with
from lshdb.progress import Progress, silent
from lshdb.settings import DEFAULT_METHOD, DEFAULT_RECALL, DEFAULT_SEED, check_banding

Grid = str | Iterable[str | tuple[int, int]]

DEFAULT_SAMPLE = 200
_SHAPE = re.compile(r"(\d{1,9}) *[xX] *(\d{1,9})")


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
    measure: str | None = None,
    method: str = DEFAULT_METHOD,
    recall: float = DEFAULT_RECALL,
    min_bands: MinBands = None,
    progress: bool = False,
) -> list[dict[str, Any]]:
    """Build and evaluate other settings in temporary files. The index is not changed.

    The result has one report for each setting, like that of `evaluate`. One of the reports is
    marked `recommended`.

    Args:
        index, sample, keys, seed, k, threshold, and so on: as for `evaluate`.
        grid: the bands x rows to try, as "50x1,60x2" or [(50, 1), (60, 2)].
        widths: for "euclidean", the bucket widths to try with each entry of the grid.
        progress: draw a progress bar.

    Raises:
        OptionError: the grid or the widths are malformed.
        TooLargeError: the keys alone would not fit in the memory budget.
        InputError, UnknownKeyError: as for `evaluate`.

    Example:
        >>> [report["bands"] for report in lshdb.tune(index, grid="8x1,16x1")]
        [8, 16]
    """
    request = Request(
        k=k, threshold=threshold, measure=measure, method=method, recall=recall, min_bands=min_bands
    )
    with bar_if(progress) as bar:
        return _trials(index, grid, widths, query_keys(index, sample, keys, seed), request, bar)


def _trials(
    index: Index,
    grid: Grid | None,
    widths: str | Iterable[float] | None,
    keys: list[str],
    request: Request,
    progress: Progress,
) -> list[dict[str, Any]]:
    """Build and evaluate each setting in turn, and return the reports."""
    engine = backend_of(index).engine
    kind = kind_with(engine.settings)
    family = kind.families[engine.settings.metric]
    shapes = _parsed_grid(family.tuning_grid if grid is None else grid)
    tried_widths = [family.checked_width(width) for width in _parsed_widths(widths)]
    current, contents = engine.settings, engine.contents("tuning", silent)
    if not tried_widths and family.needs_width and (sample := kind.score_sample(current, contents)):
        tried_widths = [*sample.likely_widths()]
    settings = [
        current._replace(bands=bands, rows=rows, width=width)
        for bands, rows in shapes
        for width in tried_widths or [None]
    ]
    settings = list(dict.fromkeys([*settings, current] if grid is widths is None else settings))
    for setting in settings:
        family.check(setting)
        checked_query(request, setting, kind)
    reports: list[dict[str, Any]] = []
    exact: Run | None = None
    for setting in settings:
        progress("Trying settings", len(reports), len(settings))
        with engine.workspace.files.new_folder() as folder:
            path = os.path.join(folder, "trial.lshdb")
            times = Backend.write_trial(path, setting, contents)
            with lshdb.open(path) as trial:
                runs = timed_runs(trial, keys, request, silent, exact)
                reports.append(compared(trial, request, runs) | times)
            exact = runs["exact"]
    best = _recommended(reports, request.recall)
    return [report | {"recommended": report is best} for report in reports]


def _recommended(reports: list[dict[str, Any]], recall: float) -> dict[str, Any]:
    """Return the report of the fastest setting that reaches the recall.

    If none reaches it, those with the highest recall compete. Among settings that are about equally
    fast, the one with the smallest file wins.
    """
    least = min(recall, max(map(reached_recall, reports)))
    good = [report for report in reports if reached_recall(report) >= least]
    fastest = min(report["query_seconds"] for report in good)
    quick = [report for report in good if report["query_seconds"] <= AS_FAST * fastest]
    return min(quick, key=lambda report: report["bytes"])


def _parsed_grid(grid: Grid) -> list[tuple[int, int]]:
    """Parse a grid into pairs of bands and rows. Raise `OptionError` if it is malformed."""
    shapes = []
    for shape in grid.split(",") if isinstance(grid, str) else grid:
        if isinstance(shape, str) and (match := _SHAPE.fullmatch(shape.strip())):
            shapes.append(check_banding(int(match[1]), int(match[2])))
        elif isinstance(shape, tuple | list) and len(shape) == 2:
            shapes.append(check_banding(*shape))
        else:
            raise OptionError(f"{quote(shape)} is no setting; write bands x rows, as in 50x1,60x2")
    if not shapes:
        raise OptionError("the grid is empty; write bands x rows, as in 50x1,60x2")
    return shapes


def _parsed_widths(widths: str | Iterable[float] | None) -> Iterable[float]:
    if widths is None:
        return ()
    try:
        return [float(each) for each in widths.split(",")] if isinstance(widths, str) else widths
    except ValueError:
        raise OptionError(f"widths must be numbers, as in 0.5,1, not {quote(widths)}") from None
