"""Files of every released format stay readable, and an upgrade is all or nothing."""

import json
import shutil
import subprocess
import sys
from contextlib import closing, suppress

import pytest
from alembic.script import ScriptDirectory
from oracle import dump, sql
from samples import FROZEN_FILES

import lshdb
from lshdb.store import schema, upgrade
from lshdb.store.session import Session

SAMPLES = sorted(FROZEN_FILES.glob("*.lshdb"))
NEXT_REVISION = """
import os
import sqlalchemy as sa
from alembic import op

revision, down_revision = "{next}", "{head}"

def upgrade():
    op.create_table("added", sa.Column("id", sa.Integer))
    op.execute("INSERT INTO added SELECT id FROM keys")
    {ending}
"""


def test_there_is_a_sample_of_each_kind_in_each_format():
    assert len(SAMPLES) == 5 + 6 + 7


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.stem)
def test_released_files_still_answer_and_take_writes(sample, path):
    expected = json.loads(sample.with_suffix(".json").read_text())
    with lshdb.open(shutil.copy(sample, path)) as index:
        assert len(index) == expected["keys"]
        assert index.check().problems == []
        for key, top in expected["top"].items():
            assert index.query(key, k=3, method="exact") == [(k, pytest.approx(s)) for k, s in top]
            assert index.search(index.get(key), method="buckets", min_bands="all")
        if index.info()["format_version"] >= 3:
            assert index.attributes(next(iter(expected["top"]))) == {"year": 1995, "tags": ["é", 2]}
        index.put("new", index.get(key))
        assert index.check().problems == []


@pytest.mark.parametrize(
    "sample",  # weighted sets would make the quick tests compile another kernel
    [pytest.param(each, marks=[pytest.mark.slow] * ("weighted" in each.stem)) for each in SAMPLES],
    ids=lambda sample: sample.stem,
)
@pytest.mark.parametrize("readonly", [False, True])
def test_reading_leaves_a_file_of_any_format_unchanged(sample, path, readonly):
    with lshdb.open(shutil.copy(sample, path), readonly=readonly) as index:
        key = next(index.keys())
        assert index.query(key) == index.in_memory().query(key)
        assert index.info(buckets=True)["format_version"] == int(sample.stem.split("-")[1])
        assert index.check().ok
        assert lshdb.evaluate(index, sample=3)
        index.backup(f"{path}-copy")
        assert len(lshdb.build(":memory:", index, kind=index.info()["kind"])) == len(index)
    assert path.read_bytes() == sample.read_bytes()


def test_the_first_write_upgrades_a_file_unless_it_is_undone(path):
    shutil.copy(SAMPLES[0].with_name("format-1-sets.lshdb"), path)
    with lshdb.open(path) as index, lshdb.open(path, readonly=True) as reader:
        with suppress(ZeroDivisionError), index.transaction():
            index.put("new", ["x"])
            raise ZeroDivisionError
        with pytest.raises(lshdb.UnknownKeyError):
            index.delete(["new"])
        assert index.info()["format_version"] == reader.info()["format_version"] == 1
        index.put("new", ["x"])
        assert (reader.info()["format_version"], reader.get("new")) == (3, {"x"})
        assert reader.check().ok


def test_the_head_revision_is_the_schema_in_the_code(tmp_path):
    assert ScriptDirectory(str(upgrade.MIGRATIONS)).get_heads() == [str(schema.FORMAT_VERSION)]
    with closing(Session(str(tmp_path / "migrated"), "mode=rwc")) as session:
        session.connection.execute("BEGIN")
        upgrade.upgrade(session)
        session.connection.execute("COMMIT")
    lshdb.create(tmp_path / "created").close()
    for query in (
        "SELECT name, sql FROM sqlite_master ORDER BY 1",
        "SELECT * FROM alembic_version",
    ):
        assert sql(tmp_path / "migrated", query) == sql(tmp_path / "created", query)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "status"), [("pass", 0), ("raise KeyboardInterrupt", -2), ("os._exit(9)", 9)]
)
def test_an_upgrade_is_one_transaction(tmp_path, path, ending, status):
    head = schema.FORMAT_VERSION
    revisions = shutil.copytree(upgrade.MIGRATIONS, tmp_path / "100% migrations")
    text = NEXT_REVISION.format(next=head + 1, head=head, ending=ending)
    (revisions / "versions" / "next.py").write_text(text)
    with lshdb.open(shutil.copy(SAMPLES[-1], path)) as index:
        index.delete([])  # which brings it to the present format
    before = dump(path)
    next_release = (
        "import sys, lshdb; from lshdb.store import schema, upgrade\n"
        "schema.FORMAT_VERSION += 1; upgrade.MIGRATIONS = sys.argv[2]\n"
        "index = lshdb.open(sys.argv[1]); index.delete([]); assert index.check().ok"
    )
    done = subprocess.run(
        [sys.executable, "-c", next_release, path, revisions], capture_output=True
    )
    assert done.returncode == status, done.stderr.decode()
    upgraded = status == 0
    assert dump(path) == before
    assert sql(path, "PRAGMA user_version") == [(head + upgraded,)]
    assert sql(path, "SELECT * FROM alembic_version") == [(str(head + upgraded),)]
    assert sql(path, "SELECT count(*) FROM sqlite_master WHERE name = 'added'") == [(upgraded,)]


@pytest.mark.slow
def test_threads_that_upgrade_files_at_once_do_not_mix_them_up(tmp_path):
    head = schema.FORMAT_VERSION
    revisions = shutil.copytree(upgrade.MIGRATIONS, tmp_path / "migrations")
    ending = 'import time; time.sleep(0.002); op.execute("DELETE FROM added WHERE id > 0")'
    text = NEXT_REVISION.format(next=head + 1, head=head, ending=ending)
    (revisions / "versions" / "next.py").write_text(text)
    paths = [shutil.copy(SAMPLES[-1], tmp_path / str(number)) for number in range(60)]
    next_release = (
        "import sys, lshdb; from lshdb.store import schema, upgrade\n"
        "from concurrent.futures import ThreadPoolExecutor\n"
        "schema.FORMAT_VERSION += 1; upgrade.MIGRATIONS = sys.argv[1]\n"
        "list(ThreadPoolExecutor(4).map(lambda path: lshdb.open(path).delete([]), sys.argv[2:]))"
    )
    twice = [path for path in paths for _ in range(2)]
    subprocess.run([sys.executable, "-c", next_release, revisions, *twice], check=True)
    for path in paths:
        assert sql(path, "PRAGMA user_version") == [(head + 1,)]
        assert sql(path, "SELECT count(*) FROM added WHERE id > 0") == [(0,)]
