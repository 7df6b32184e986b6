"""The parameters that a build chooses, compared with the best that `tune` finds."""

from contextlib import ExitStack
from functools import partial
from operator import itemgetter
from pathlib import Path
from statistics import median

import lshdb
from benchmarks.common import built, recall, sample, setting
from benchmarks.report import Row, each_in_turns, ratio, speedup, timed, verdict, with_recall
from benchmarks.workloads import unless_absent
from lshdb.index import backend_of
from lshdb.kinds import KINDS
from lshdb.progress import silent
from lshdb.settings import RequestedParameters


def _choosing_time(index: lshdb.Index) -> float:
    engine = backend_of(index).engine
    settings, contents = engine.settings, engine.contents("this", silent)
    getattr(contents, "postings", None)  # a build needs these anyway, so they are not timed
    return timed(
        lambda: KINDS[settings.kind].choose_parameters(settings, RequestedParameters(), contents), 3
    )[0]


def _against_grid(folder: Path, name: str, index: lshdb.Index) -> Row:
    """Compare the index with the fastest setting from `tune` whose file is no larger.

    `tune` times one setting after another, so its three best are timed again here, in turns.
    """
    size, keys = index.info()["bytes"], sample(index, 1000)
    trials = [trial for trial in lshdb.tune(index) if trial["bytes"] <= size]
    with ExitStack() as stack:
        rivals = [index]
        for number, trial in enumerate(sorted(trials, key=itemgetter("query_seconds"))[:3]):
            index.backup(folder / f"rival-{number}.lshdb", overwrite=True)
            rivals.append(stack.enter_context(lshdb.open(folder / f"rival-{number}.lshdb")))
            rivals[-1].rebuild(bands=trial["bands"], rows=trial["rows"], width=trial.get("width"))
        runs = each_in_turns(*((rival.query, keys * 2) for rival in rivals))
        own, *others = (median(times[len(keys) :]) for times, _ in runs)
        best = setting(rivals[1 + others.index(min(others))])
    return ratio(f"Its median query against the best no larger ({best})", own, min(others), 1.5)


def _choice(folder: Path, name: str) -> list[Row]:
    building, index = timed(partial(built, folder, name))
    with index:
        share = _choosing_time(index) / building
        measured = f"{setting(index)}, chosen in {share:.0%} of the build"
        choice = f"{name}: the choice", measured, "<= 20%", verdict(share <= 0.2)
        return [choice, _against_grid(folder, name, index)]


def _large_sets(folder: Path) -> list[Row]:
    with built(folder, "ca-AstroPh") as astro, lshdb.open(folder / "wide-50k.lshdb") as wide:
        keys = sample(wide, 1000)
        (times, found), (exact, true), (small, _) = each_in_turns(
            (wide.query, keys),
            (partial(wide.query, method="exact"), keys),
            (astro.query, sample(astro, 1000)),
        )
    row = speedup("wide-50k: median default query", median(times), "exact", median(exact), 1)
    return [
        with_recall(row, recall(found, true), 0.98),
        ratio("The same against ca-AstroPh", median(times), median(small), 2),
    ]


def run(folder: Path) -> list[Row]:
    names = ("ca-AstroPh", "follows-100k", "wide-50k", "corel-68k")
    rows = [row for name in names for row in unless_absent(_choice, folder, name)]
    return [*rows, *unless_absent(_large_sets, folder)]
