"""Run the benchmarks, or those named, and print a Markdown table for each.

LSHDB_DATA names the folder with the public data; docs/contributing.md lists it. Without it, the
generated workloads are measured, and each table says what it skipped.
"""

import argparse
from importlib import import_module
from pathlib import Path

from benchmarks.report import table
from benchmarks.workloads import unless_absent

SUITES = (
    "top_ten", "graphs", "methods", "reading", "vectors", "text", "whole_index", "questions",
    "parameters", "jobs", "measures", "weights", "accuracy", "scale", "memory", "updates",
    "merges", "release", "costs", "trust", "spark",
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
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for suite in arguments.suites or SUITES:
        rows = unless_absent(import_module(f"benchmarks.{suite}").run, arguments.folder)
        print(f"\n## {suite}\n\n{table(list(rows))}", flush=True)


if __name__ == "__main__":
    main()
