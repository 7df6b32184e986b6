from collections import Counter

import pytest

from lshdb.errors import InputError, MissingFileError
from lshdb.kinds.sets.reading import read_edges
from lshdb.readers import InputOptions
from lshdb.spark.plan import make_plan
from lshdb.spark.session import share_python, short_failures

pytestmark = pytest.mark.spark

FILES = {
    "ca-AstroPh.txt": "graph",
    "ca-AstroPh.snap.txt.gz": "graph",
    "ca-GrQc.txt": "graph",
    "musae_git_edges.csv": "graph",
    "socfb-Caltech36.mtx": "directed",
    "soc-brightkite.nx.txt": "graph",
    "poetry-little-review-edges.csv": "graph",
    "CollegeMsg.txt": "graph",
    "out.opsahl-ucsocial": "directed",
    "Wiki-Vote.txt": "directed",
    "soc-Slashdot0902.txt.gz": "directed",
    "marvel-bimodal-edges.csv": "sets",
    "retail.dat": "sets",
}
FILLER = "".join(f"{row},{row + 1}\n" for row in range(3_000))


@pytest.fixture
def read(spark):
    """Read a path in several splits a file, and count each edge."""
    import pyarrow as pa

    from lshdb.spark.edge_files import read_edges

    share_python(spark.sparkContext)

    def read(path, kind="directed", **options):
        size = path.stat().st_size if path.is_file() else 0
        spark.conf.set("spark.sql.files.maxPartitionBytes", max(size // 3 + 1, 2**16))
        with short_failures():
            source = read_edges(spark, str(path), make_plan(kind=kind), InputOptions(**options))
            table, cut = source.table, source.cut

            def as_text(lines):
                for _, rows in cut(lines, 2**18):
                    yield pa.record_batch([end.cast("string") for end in rows.columns], [*"ab"])

            table = table.mapInArrow(as_text, "a string, b string") if cut else table
            edges = table.toArrow().to_pydict().values()
        return Counter(zip(*edges, strict=True)), source

    return read


@pytest.mark.parametrize(("name", "kind"), FILES.items())
def test_public_files_read_as_they_do_for_an_index(read, data_file, name, kind):
    options = {"input_format": "baskets"} if name == "retail.dat" else {}
    whole = read_edges(data_file(name), kind=kind, options=InputOptions(**options))
    expected = Counter((whole.names[a], whole.names[b]) for a, b in whole.pairs.tolist())
    assert read(data_file(name), kind, **options)[0] == expected


def test_baskets_are_not_taken_for_edges(read, data_file):
    with pytest.raises(InputError, match="baskets"):
        read(data_file("retail.dat"), "sets")


def test_each_part_of_a_folder_has_its_own_header(read, tmp_path):
    for number, rows in enumerate(['b,"a, b"\r\n', "d,c\n", ""]):
        (tmp_path / f"part {number}.csv").write_text(f"\ufefftarget,source\n{rows}")
    assert read(tmp_path)[0] == {("a, b", "b"): 1, ("c", "d"): 1}


def test_parts_with_other_layouts_are_refused(read, tmp_path):
    (tmp_path / "a.csv").write_text(f"source,target\n{FILLER}")
    (tmp_path / "b.csv").write_text("1,2\n3,4\n")
    with pytest.raises(InputError, match=r"b\.csv reads as .* give all files one layout"):
        read(tmp_path)


def test_a_bad_row_far_down_is_quoted_or_skipped(read, tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text(f"{FILLER * 5}lonely\n{FILLER}")
    with pytest.raises(InputError, match=r"edges\.csv, at 'lonely': the row has one field"):
        read(path)
    edges, source = read(path, skip_bad_rows=True)
    assert (edges.total(), source.counters.total("skipped")) == (18_000, 1)


def test_a_code_page_needs_its_name(read, tmp_path):
    path = tmp_path / "edges.csv"
    path.write_bytes("from;to\nJosé;Zoë\n".encode("cp1252"))
    with pytest.raises(InputError, match="--encoding"):
        read(path)
    assert read(path, encoding="cp1252")[0] == {("José", "Zoë"): 1}


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "no data"), (b"# a comment\n", "no data"), ("1 2\n".encode("utf-16"), "UTF-8 text")],
)
def test_files_without_readable_rows_are_refused(read, tmp_path, content, message):
    (tmp_path / "edges.txt").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "edges.txt")


def test_a_missing_input_is_named(read, tmp_path):
    with pytest.raises(MissingFileError, match="absent does not exist"):
        read(tmp_path / "absent")


def test_parquet_columns_are_chosen_and_doubted_as_in_a_build(spark, read, tmp_path):
    table = spark.createDataFrame([(1, "x", 2)], "a int, b string, c int")
    table.write.parquet(f"{tmp_path}/t")
    edges, source = read(tmp_path / "t")
    assert edges == {(1, "x"): 1}
    assert "'c' was not; settle that with --columns" in source.warnings[0]
    edges, source = read(tmp_path / "t", columns="c,b")
    assert (edges, source.warnings) == ({(2, "x"): 1}, [])
    table.toDF("ts", "p", "q").write.parquet(f"{tmp_path}/timed")
    with pytest.raises(InputError, match="--columns"):
        read(tmp_path / "timed")


def test_light_edges_are_left_out_of_text_and_parquet(spark, read, tmp_path):
    rows = [(f"a{row}", f"b{row}", row % 5) for row in range(20_000)]
    table = spark.createDataFrame(rows, "source string, target string, stars int")
    table.write.parquet(f"{tmp_path}/t")
    table.toPandas().to_csv(tmp_path / "t.csv", index=False)
    for name in ("t", "t.csv"):
        edges, _ = read(tmp_path / name, weight_column="stars", min_weight=3)
        assert edges == {(a, b): 1 for a, b, stars in rows if stars >= 3}
