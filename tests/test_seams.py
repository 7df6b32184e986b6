"""A kind, a measure or a format is added in its registry, and its callers only ask the record."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import lshdb
from lshdb.families import FAMILIES
from lshdb.kinds import KINDS
from lshdb.measures import MEASURES

PACKAGE = Path(lshdb.__file__).parent
WITH_A_TOY_FORMAT = """
from lshdb.cli import main
from lshdb.readers import FORMATS
from lshdb.readers.format import Format


def read_arrows(file, sink):
    sink.report.description = "arrows"
    for block in file.text.blocks():
        for _, line in block.lines():
            sink.add(*line.strip().split(" -> "))


FORMATS["arrows"] = Format(
    "arrows", {"edge": read_arrows}, lambda file: " -> " in file.first_lines[0], (".arrows",)
)
main()
"""


@pytest.fixture
def toy_cli(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-c", WITH_A_TOY_FORMAT, *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    (tmp_path / "edges").write_text("a b -> x\nc -> x\n")
    return run


@pytest.mark.parametrize("options", [(), ("--input-format", "arrows")])
def test_a_registered_format_is_read_by_the_command_line(toy_cli, tmp_path, options):
    assert "Read 2 rows from edges (arrows)" in toy_cli("build", "i", "edges", *options).stderr
    with lshdb.open(tmp_path / "i") as index:
        assert index.query("a b") == [("c", 1.0)]


def test_a_registered_format_is_in_the_help_and_in_the_checks(toy_cli):
    assert "arrows" in toy_cli("build", "--help").stdout
    assert "parquet, arrows, not 'x'" in toy_cli("build", "i", "edges", "--input-format=x").stderr
    refusal = toy_cli("build", "i", "edges", "--kind", "vectors").stderr
    assert "arrows input holds edges; build with --kind graph, directed or sets" in refusal


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_each_kind_has_all_its_parts(kind):
    for part in ("contents", "writer", "searcher", "groups"):
        implementation = getattr(kind, part)
        assert part.capitalize() in [base.__name__ for base in implementation.__mro__]
        assert not implementation.__abstractmethods__
    assert all(FAMILIES[measure.name].measure is measure for measure in kind.measures)


def is_a_test_of_kind_or_measure(node):
    """A comparison with one of their names or classes, or the kernels' stand-in for one."""
    words = {*KINDS, *MEASURES, "edge", "edges", "vector"}
    classes = ("Contents", "Searcher", "Sink", "Groups", "MinHash", "Projections", "COSINE")
    if isinstance(node, ast.Attribute):
        return node.attr == "holds_sets"
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
        return any(name in ast.unparse(node.args[1]) for name in classes)
    return isinstance(node, ast.Compare) and any(
        part.value in words
        if isinstance(part, ast.Constant)
        else ast.unparse(part).endswith((*classes, "NO_VECTORS"))
        for side in (node.left, *node.comparators)
        for part in getattr(side, "elts", [side])
    )


def test_few_callers_test_for_a_kind_or_a_measure():
    found = [
        f"{path.relative_to(PACKAGE)}:{node.lineno}"
        for path in PACKAGE.rglob("*.py")
        if path.parent.name not in ("kinds", "families")
        for node in ast.walk(ast.parse(path.read_text()))
        if is_a_test_of_kind_or_measure(node)
    ]
    assert len(found) <= 25, found
