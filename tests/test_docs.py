"""The manual and the examples are run, and cover the whole public surface."""

import doctest
import inspect
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import typer
from oracle import clustered_rows, clustered_vectors, sql

import lshdb
from lshdb.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def commands(group, words=("lshdb",)):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*words, name))
        else:
            yield " ".join((*words, name)), command


def run(folder, *command, **options):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path}
    return subprocess.check_output(*command, cwd=folder, env=environment, text=True, **options)


@pytest.mark.parametrize(("name", "command"), dict(commands(typer.main.get_command(app))).items())
def test_every_command_and_option_is_documented(name, command):
    assert name in MANUAL
    assert name in command.help
    for parameter in command.params:
        for flag in (*parameter.opts, *parameter.secondary_opts):
            assert not flag.startswith("--") or re.search(rf"{flag}(?![\w-])", MANUAL)


def test_the_reference_of_the_commands_is_up_to_date():
    maker = runpy.run_path(ROOT / "docs/make_commands.py")
    assert maker["PAGE"].read_text(encoding="utf-8") == maker["page"](), "run make docs"


def test_the_public_names_are_deliberate_and_documented():
    methods = {name for name in dir(lshdb.Index) if not name.startswith("_")}
    assert " ".join(sorted(methods)) == (
        "add add_edges annotate attribute_names attributes backup check close clusters compact "
        "compare compare_pairs delete delete_members duplicates explain export get get_many "
        "in_memory info keys match neighbors neighbors_graph pairs put put_many query query_many "
        "rebuild recommend remove_edges search similarities similarity transaction "
        "with_attributes"
    )
    for name in (*methods, *set(lshdb.__all__) - {"__version__"}):
        assert re.search(rf"[`. ]{name}\b", (ROOT / "docs/reference/python.md").read_text())
    assert all(hasattr(lshdb, name) for name in lshdb.__all__)


@pytest.mark.parametrize(
    "function",
    [
        *(each for name, each in inspect.getmembers(lshdb.Index) if not name.startswith("_")),
        *filter(inspect.isfunction, (getattr(lshdb, name) for name in lshdb.__all__)),
    ],
    ids=lambda function: function.__name__,
)
def test_each_public_function_has_an_example_that_holds(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert ">>>" in function.__doc__
    text = inspect.getdoc(lshdb.Index) + "\n\n" + inspect.getdoc(function)
    examples = doctest.DocTestParser().get_doctest(text, {"lshdb": lshdb}, "example", None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_the_manual_names_source_files_that_exist():
    page = (ROOT / "docs/architecture.md").read_text()
    paths = re.findall(r"`(\w+/\w[\w/.]*)`", page)
    paths += re.findall(r"`((?:lshdb|tests|benchmarks|examples)/[\w/.]*)`", MANUAL)
    tops = ROOT, ROOT / "lshdb"
    assert len(paths) > 20
    assert [path for path in paths if not any((top / path).exists() for top in tops)] == []


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^):#]+)#?([^):]*)\)", page.read_text()):
            assert (page.parent / target).exists()
            if anchor:
                text = (page.parent / target).read_text().lower().replace(",", "")
                assert f"#-{anchor}\n" in text.replace(" ", "-")


def assert_prints_what_it_shows(page, folder):
    steps = "".join(blocks(page, "console")).split("$ ")[1:]
    assert len(steps) >= 2
    for step in steps:
        command, _, shown = step.partition("\n")
        if re.match("lshdb (query|recommend|match|dedup)", command) and " -o " not in command:
            command += " --format table"  # as on a terminal
        printed = run(folder, command, shell=True, stderr=subprocess.STDOUT)
        assert re.sub(r"[\d.]+ (s|MB)\b", "", printed) == re.sub(r"[\d.]+ (s|MB)\b", "", shown)


@pytest.mark.slow
def test_the_readme_prints_what_it_shows(tmp_path, monkeypatch):
    edges = (ROOT / "examples/les-miserables.txt").read_text()
    assert nx.utils.edges_equal(
        nx.parse_edgelist(edges.splitlines()).edges, nx.les_miserables_graph().edges
    )
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    assert_prints_what_it_shows("README.md", tmp_path)
    monkeypatch.chdir(tmp_path)
    session = "".join(blocks("README.md", "pycon"))
    examples = doctest.DocTestParser().get_doctest(session, {}, "README", None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


@pytest.mark.slow
def test_the_guide_to_measures_prints_what_it_shows(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    assert_prints_what_it_shows("docs/guides/measures.md", tmp_path)


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(tmp_path, data_file):
    (tmp_path / "ratings.csv").symlink_to(data_file("movielens-ratings.csv"))
    assert_prints_what_it_shows("docs/guides/tutorial.md", tmp_path)


@pytest.mark.slow
def test_the_everyday_jobs_print_what_they_show(tmp_path, data_file):
    for name in set(re.findall(r"[\w.-]+", "".join(blocks("docs/guides/jobs.md", "console")))):
        if re.match(r"(reuters|movielens|ca-Astro|\w+\.parquet)", name):
            (tmp_path / name).symlink_to(data_file(name))
    assert_prints_what_it_shows("docs/guides/jobs.md", tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        "docs/reference/python.md",
        "docs/guides/attributes.md",
        "docs/guides/datasketch.md",
        "docs/guides/weights.md",
        "docs/guides/memory.md",
    ],
)
def test_the_manual_s_python_holds(tmp_path, page):
    code = "".join(blocks(page, "python"))
    assert "assert" in code
    run(tmp_path, [sys.executable, "-c", code])


@pytest.mark.parametrize("size", [3, 1200])
def test_the_format_page_s_query_reads_a_set(path, size):
    with lshdb.build(path, [("other", "edge"), *(("a", n) for n in range(0, size, 2))]) as index:
        index.add_edges(("a", number) for number in range(size))
    (query,) = blocks("docs/reference/file-format.md", "sql")
    assert {name for (name,) in sql(path, query)} == set(map(str, range(size)))


def example(folder, name, *arguments):
    return run(folder, [sys.executable, ROOT / "examples" / name, *arguments])


@pytest.mark.slow
def test_the_demo_and_the_recommender(tmp_path):
    before, after = example(tmp_path, "demo.py").split("lshdb add")
    assert "Valjean  1     Javert" in before
    assert "Valjean  1     Newcomer" in after
    (tmp_path / "own.csv").write_text('from,to\n-1,"b, c"\n-1,#d\n')
    assert "Newcomer  1.0000" in example(tmp_path, "demo.py", "own.csv")
    assert example(tmp_path, "recommend.py").splitlines()[1].startswith("['lemon'")


@pytest.mark.slow
def test_the_experiments(tmp_path):
    (tmp_path / "edges").write_text("".join(f"{a} {b}\n" for a, b in clustered_rows(0, 40)))
    np.save(tmp_path / "vectors.npy", list(clustered_vectors(0, 60).values()))
    assert len(example(tmp_path, "graph_settings.py", "edges", "a.png").splitlines()) == 2 + 15
    assert len(example(tmp_path, "vector_tables.py", "vectors.npy", "b.png").splitlines()) == 2 + 8
    assert all((tmp_path / name).read_bytes()[1:4] == b"PNG" for name in ("a.png", "b.png"))
