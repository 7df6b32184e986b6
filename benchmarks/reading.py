"""Reading the generated follow graphs, against a plain Python loop and against the last release."""

import uuid
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from benchmarks.common import source
from benchmarks.report import Row, in_turns, ratio, speedup
from benchmarks.versions import PRESENT, RELEASE, called, last_release
from benchmarks.workers import Cost, reading_cost
from lshdb.kinds.sets.reading import read_edges


def _plain_loop(path: Path, separator: str | None) -> dict[str, set[str]]:
    sets = defaultdict(set)
    with path.open() as lines:
        for line in lines:
            key, member = line.rstrip().split(separator)
            sets[key].add(member)
    return sets


def _reader(path: Path) -> Callable[[], object]:
    return partial(read_edges, path, kind="directed")


def _against_loop(work: str, path: Path, separator: str | None) -> Row:
    ours, loop = in_turns([_reader(path), partial(_plain_loop, path, separator)], 5)
    return speedup(f"follows-100k {work}", ours, "plain loop", loop, 1)


def with_uuids(path: Path) -> tuple[Path, Path]:
    """Write a graph of integers again with a random UUID for each node, as text and as Parquet."""
    text, parquet = (path.with_name(f"{path.stem}-uuids{end}") for end in (".csv", ".parquet"))
    if parquet.exists():
        return text, parquet
    edges, rng = np.loadtxt(path, dtype=np.int64), np.random.default_rng(0)
    names = pa.array(str(uuid.UUID(bytes=rng.bytes(16))) for _ in range(edges.max() + 1))
    table = pa.table({"source": names.take(edges[:, 0]), "target": names.take(edges[:, 1])})
    pyarrow.csv.write_csv(table, text, pyarrow.csv.WriteOptions(quoting_style="none"))
    pyarrow.parquet.write_table(table, parquet)
    return text, parquet


def _median_costs(readings: Sequence[tuple[Path, Path]], rounds: int) -> list[Cost]:
    """Return the median cost of each reading. They take turns, each in a new process."""
    costs = [
        [Cost(*called(root, reading_cost, path)) for root, path in readings] for _ in range(rounds)
    ]
    return [Cost(*map(median, zip(*runs, strict=True))) for runs in zip(*costs, strict=True)]


def _compared(work: str, cost: Cost, base: Cost, has_target: bool) -> Row:
    """Return a row with the ratios of time, processor time and memory. Only time has a target."""
    _, measured, target, met = ratio(work, cost.seconds, base.seconds, 1)
    measured += (
        f"; processor time {cost.processor_seconds / base.processor_seconds:.2f}x; peak memory "
        f"{cost.peak_bytes / 1e6:,.0f} MB against {base.peak_bytes / 1e6:,.0f} MB: "
        f"{cost.peak_bytes / base.peak_bytes:.2f}x"
    )
    return (work, measured, target, met) if has_target else (work, measured, "", "")


def against_release(folder: Path, path: Path) -> list[Row]:
    """Compare this version with the last release, on a file of integers and on its UUID forms."""
    now, then, name = PRESENT, last_release(folder), path.stem
    integers, old_integers = _median_costs([(now, path), (then, path)], 7)
    files = with_uuids(path)
    text, parquet, old_text, old_parquet = _median_costs(
        [(version, file) for version in (now, then) for file in files], 3
    )
    return [
        _compared(f"{name} as integers, against {RELEASE}", integers, old_integers, True),
        _compared(f"{name} as UUIDs in CSV, against {RELEASE}", text, old_text, False),
        _compared(f"{name} as UUIDs in Parquet, against {RELEASE}", parquet, old_parquet, False),
        _compared(f"{name} as UUIDs, Parquet against CSV", parquet, text, True),
        _compared(f"The same in {RELEASE}", old_parquet, old_text, False),
    ]


def run(folder: Path) -> list[Row]:
    small, large = source(folder, "follows-100k"), source(folder, "follows-1m")
    quoted = folder / "follows-100k-names.csv"
    with small.open() as lines, quoted.open("w") as out:
        out.write("source,target\n")
        out.writelines('"user {}","user {}"\n'.format(*line.split()) for line in lines)
    more, fewer = in_turns([_reader(large), _reader(small)], 9)
    return [
        _against_loop("as integers", small, None),
        _against_loop("as quoted names in CSV", quoted, ","),
        ratio("follows-1m against follows-100k", more, fewer, 12),
        *against_release(folder, large),
    ]
