"""What holds before Spark starts, and so also where it is not installed."""

import subprocess
import sys

import pytest

import lshdb.spark
from lshdb.errors import MissingDependencyError, OptionError
from lshdb.families.binomial import candidate_probability
from lshdb.spark import session
from lshdb.spark.plan import make_plan

pytestmark = pytest.mark.spark


def test_importing_needs_no_pyspark():
    code = (
        "import sys; sys.modules['pyspark'] = sys.modules['pyarrow'] = None\n"
        "import lshdb.cli.spark, lshdb.spark.command; lshdb.spark.pairs(None, 0.5)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "MissingDependencyError" in done.stderr
    assert "pip install pyspark pyarrow" in done.stderr


@pytest.mark.parametrize("variable", ["PATH", "JAVA_HOME"])
def test_missing_java_says_what_to_install(monkeypatch, tmp_path, variable):
    monkeypatch.setattr(session, "find_spec", lambda name: True)
    monkeypatch.delenv("JAVA_HOME", raising=False)
    monkeypatch.setenv(variable, str(tmp_path))
    with pytest.raises(MissingDependencyError, match=f"{variable}; install Java 17"):
        lshdb.spark.neighbors(None)


@pytest.mark.parametrize(
    "options",
    [
        {"k": 0},
        {"kind": "pictures"},
        {"method": "buckets"},
        {"memory": "much"},
        {"weighted": True, "kind": "text"},
        {"repeats": "sum"},
        {"metric": "cosine", "kind": "sets"},
        {"threshold": 1.5},
        {"recall": 1},
        {"bands": 0},
        {"rows": 65},
        {"seed": -1},
        {"max_bucket": 1},
        {"exclude_neighbors": True, "kind": "sets"},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(OptionError, match=next(iter(options)).replace("_", "[_-]")):
        lshdb.spark.neighbors(None, **options)


def test_pairs_need_a_threshold():
    with pytest.raises(OptionError, match="threshold"):
        lshdb.spark.pairs(None, None)


@pytest.mark.parametrize("recall", [0.8, 0.95, 0.999])
@pytest.mark.parametrize("threshold", [None, 0.02, 0.3, 0.5, 0.9, 1])
def test_the_chosen_banding_keeps_the_promise(threshold, recall):
    unset = dict.fromkeys(["k", "bands", "rows", "max_bucket"])
    plan = make_plan(kind="graph", threshold=threshold, recall=recall, seed=1, **unset)
    assert plan.promised_from <= (threshold or 0.046)
    chance = candidate_probability(plan.promised_from, plan.settings.bands, plan.settings.rows)
    assert chance >= recall - 1e-9


@pytest.mark.parametrize("measure", ["adamic-adar", "resource-allocation", "tfidf"])
def test_a_measure_that_needs_all_the_keys_is_refused(measure):
    with pytest.raises(OptionError, match=r"depends on all the keys.*common-neighbors"):
        lshdb.spark.neighbors(None, measure=measure)


def test_containment_makes_no_pairs():
    with pytest.raises(OptionError, match="use overlap"):
        lshdb.spark.pairs(None, 0.5, measure="containment")
