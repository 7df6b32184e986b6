"""Run the benchmarks, or those named, and print a Markdown table for each.

LSHDB_DATA names the folder with the public data; docs/contributing.md lists it.
"""

import argparse
from importlib import import_module
from pathlib import Path

from benchmarks import workloads
from benchmarks.report import table

SUITES = (
    "graphs", "methods", "reading", "vectors", "text", "whole_index", "questions", "parameters",
    "jobs", "measures", "weights", "accuracy", "scale", "memory", "updates", "merges", "release",
    "costs", "trust", "spark",
)  # fmt: skip
_ON_REQUEST = ("ten_million", "large_builds")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES + _ON_REQUEST))
    parser.add_argument(
        "--folder", type=Path, default=Path("build/bench"), help="where to put 8 GB of files"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES + _ON_REQUEST):
        parser.error(f"there is no suite {min(unknown)}")
    if not (workloads.DATA / "ca-AstroPh.txt").exists():
        parser.error("the public data is absent; docs/contributing.md says where to put it")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name, (workload, size) in workloads.FILES.items():
        if not (path := arguments.folder / name).exists():
            workloads.write(workload, size, path.with_suffix(".part"))
            path.with_suffix(".part").rename(path)
    for suite in arguments.suites or SUITES:
        rows = import_module(f"benchmarks.{suite}").run(arguments.folder)
        print(f"\n## {suite}\n\n{table(rows)}", flush=True)


if __name__ == "__main__":
    main()
