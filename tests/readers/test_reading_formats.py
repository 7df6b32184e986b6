"""Graph files, JSON, workbooks, sparse matrices and archives, all told by their content."""

import bz2
import gzip
import io
import json
import lzma
import sys
import tarfile
import tracemalloc
import zipfile

import igraph
import networkx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from oracle import clustered_rows, sets_of
from scipy import sparse

import lshdb
from lshdb.kinds.sets.reading import read_edges
from lshdb.readers import InputOptions
from lshdb.workspace import Workspace

zstd = pytest.importorskip("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
ROWS = [("Ann Lee", "bob", 1), ("bob", "Zoë", 3), ("Ann Lee", "Zoë", 2), ("bob", "Zoë", 3)]
PAIRS = [row[:2] for row in ROWS]
CSV = ("source,target\n" + "".join(f"{a},{b}\n" for a, b in PAIRS)).encode()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(members, mode="w:gz"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


def saved(save, value):
    buffer = io.BytesIO()
    save(buffer, value)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(lambda buffer, _: book.save(buffer), None)


def by_networkx(write):
    def save(path, directed):
        graph = networkx.MultiDiGraph() if directed else networkx.MultiGraph()
        graph.add_weighted_edges_from((a, b, float(weight)) for a, b, weight in ROWS)
        graph.add_node("alone")
        write(graph, path)

    return save


def as_igraph(directed):
    graph = igraph.Graph.TupleList(ROWS, directed, weights=True)
    graph.add_vertex("alone")
    graph.vs["id"] = graph.vs["name"]  # which it writes as a Pajek label
    return graph


def node_link(graph, path, **layout):
    path.write_text(json.dumps(networkx.node_link_data(graph), **layout))


WRITERS = {
    "networkx graphml": by_networkx(networkx.write_graphml),
    "networkx gexf": by_networkx(networkx.write_gexf),
    "networkx gml": by_networkx(networkx.write_gml),
    "networkx pajek": by_networkx(networkx.write_pajek),
    "networkx node-link": by_networkx(node_link),
    "networkx indented": by_networkx(lambda graph, path: node_link(graph, path, indent=2)),
    "igraph graphml": lambda path, directed: as_igraph(directed).write_graphml(str(path)),
    "igraph gml": lambda path, directed: as_igraph(directed).write_gml(str(path)),
    "igraph pajek": lambda path, directed: as_igraph(directed).write_pajek(str(path)),
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("directed", [False, True])
def test_what_the_graph_libraries_write(built, tmp_path, writer, directed):
    WRITERS[writer](path := tmp_path / "no-suffix", directed)
    kind = "directed" if directed else "graph"
    assert built(path, kind="directed") == (sets_of(PAIRS, kind), "")
    packed = tarred({"README.md": b"# A graph", "data/graph": path.read_bytes()})
    assert built(packed, kind="directed", min_weight=2) == (sets_of(PAIRS[1:], kind), "")
    assert built(path.read_text().encode("utf-16"), kind="directed")[0] == sets_of(PAIRS, kind)
    with pytest.raises(lshdb.InputError):
        built(
            path.read_bytes().rstrip()[:-3] if "pajek" not in writer else b"*Vertices 2\n*Edges\n1"
        )


def test_graph_objects(built):
    assert built(as_igraph(True), kind="directed") == (sets_of(PAIRS, "directed"), "")
    assert built(as_igraph(False), kind="directed", min_weight=2)[0] == sets_of(PAIRS[1:])
    assert built(igraph.Graph([(0, 1)]))[0] == {"0": {"1"}, "1": {"0"}}


@pytest.mark.parametrize(
    "content",
    [
        '<graphml xmlns="urn:newer"><graph edgedefault="directed"><edge source="a" target="b"/>'
        '<edge source="b" target="c" directed="false"/><node id="a"><data key="label">same</data>'
        '</node><node id="b"><data key="label">same</data></node></graph></graphml>',
        '<gexf xmlns="http://gexf.net/1.4" version="1.4"><graph><nodes><node id="0" label="a"/>'
        '<node id="1" label="b"/><node id="2" label="c"/></nodes><edges><edge source="0" '
        'target="1" type="directed"/><edge source="1" target="2"/></edges></graph></gexf>',
        '*Vertices 4 / 1 "a" / 2 "b" / 3 "c" / 4 "d" / *Arcs / 1 2 / 1 2 / *Edgeslist / 2 3',
        'Creator "x" / graph [ node [ id 1 label "a" ] node [ id 2 label "b" ] node [ id 3 label '
        '"c" ] edge [ source 1 target 2 directed 1 ] edge [ source 2 target 3 w 1e-05 ] ]',
        '{"nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}], "links": [{"source": 0, '
        '"target": 1, "directed": true}, {"source": 1, "target": 2}]}',
    ],
)
def test_mixed_directions_and_newer_schemas(built, content):
    assert built(content, kind="directed") == ({"a": {"b"}, "b": {"c"}, "c": {"b"}}, "")


@pytest.mark.parametrize("entity", ['"many"', 'SYSTEM "secret"', '"&x;&x;"'])
def test_xml_entities_are_never_expanded(built, file, entity):
    file("hidden", "secret")
    document = f"<!DOCTYPE graphml [<!ENTITY x {entity}>]><graphml><graph>"
    with pytest.raises(lshdb.InputError, match="never expanded"):
        built(document + '<edge source="&x;" target="b"/></graph></graphml>')


RECORDS = [{"source": a, "target": b} for a, b in PAIRS]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS, indent=2).encode(),
        json.dumps(PAIRS, indent="\t").encode("utf-16"),
        json.dumps([record | {"note": "x" * 5_000_000} for record in RECORDS]).encode(),
        json.dumps({"Ann Lee": ["bob", "Zoë"], "bob": ["Zoë"]}, indent=1).encode(),
        workbook(data=[("Source", "Target", "Weight"), *ROWS]),
        workbook(data=[(), (None, "to", "from"), *((None, b, a) for a, b in PAIRS)]),
        zipped({"README": b"A graph", "book": workbook(data=PAIRS)}),
        zstd.compress(CSV),
        zstd.compress(CSV[:30]) + zstd.compress(CSV[30:]),
        tarred({"set/README.txt": b"A graph", "set/edges": CSV, "set/._edges": b"\0"}),
        tarred({"LICENSE": b"Free", "edges.gz": gzip.compress(CSV)}, "w"),
        tarred({"edges": CSV}, "w:bz2"),
        zipped({"readme.html": b"<p>", "edges.csv": CSV}),
        lzma.compress(CSV[:30]) + bytes(8) + lzma.compress(CSV[30:]),
        lzma.compress(CSV[:30]) + bytes(2**17) + lzma.compress(CSV[30:]) + bytes(4),
        bz2.compress(CSV[:30]) + bz2.compress(CSV[30:]),
    ],
)
def test_the_same_edges_in_other_files(built, content):
    assert built(content, kind="directed") == (sets_of(PAIRS, "directed"), "")


@pytest.mark.parametrize("compress", [bz2.compress, lzma.compress, zstd.compress, gzip.compress])
@pytest.mark.parametrize("place", [0, 2])
def test_a_damaged_stream_in_the_middle_is_refused(built, compress, place):
    second = bytearray(compress(b"c d\n" * 100))
    second[place] ^= 0xFF
    with pytest.raises(lshdb.InputError, match="truncated or damaged"):
        built(compress(b"a b\n") + second + compress(b"e f\n"))


def test_an_archive_of_several_data_files_is_refused(built):
    with pytest.raises(lshdb.InputError, match=r"2 files \('nodes', 'edges'\)"):
        built(tarred({"nodes": b"a", "edges": CSV, "README": b"x"}))


@pytest.mark.parametrize("row", [b"1 2\n", b"\n", b" \r\n"])
@pytest.mark.slow
def test_a_file_that_expands_beyond_reason_is_refused(built, monkeypatch, row):
    monkeypatch.setattr("lshdb.readers.streams._LARGE_BYTES", 2**22)
    with pytest.raises(lshdb.InputError, match=r"input: it expands"):
        built(gzip.compress(b"a b\n") + gzip.compress(row * 2**22) * 64)


def test_workbooks(built):
    assert built(workbook(data=[(1, 2), (2, 123456789012)]), kind="sets")[0]["2"] == {
        "123456789012"
    }
    vectors = workbook(data=[("name", "x", "y"), ("a", 1, 0.5)])
    assert built(vectors, metric="cosine") == ({"a": [1, 0.5]}, "")
    sets, warning = built(workbook(nodes=[("bob", 30)], edges=PAIRS), kind="directed")
    assert (sets, "not 'nodes'" in warning) == (sets_of(PAIRS, "directed"), True)
    assert built(workbook(data=[("a", "x", "y"), ("b", "x")]), input_format="lists")[0]["x"] == {
        "a",
        "b",
    }
    with pytest.raises(lshdb.InputError, match="row 3: the key in column 2 is empty"):
        built(workbook(data=[("from", "to"), ("a", "b"), ("c", None)]))


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_scipy_s_npz(built, form):
    content = saved(sparse.save_npz, form(np.array([[0, 2.0], [1, 0]])))
    assert built(content, kind="sets") == ({"0": {"1"}, "1": {"0"}}, "")
    assert built(gzip.compress(content), kind="sets", min_weight=2)[0] == {"0": {"1"}}
    assert built(content, metric="cosine")[0] == {"1": [0, 2], "2": [1, 0]}


def test_an_npz_with_indices_out_of_range_is_refused(built):
    matrix = sparse.csr_array(np.eye(2))
    matrix.indices[0] = 10**6
    with pytest.raises(lshdb.InputError, match="no whole SciPy matrix"):
        built(saved(sparse.save_npz, matrix), metric="cosine")


@pytest.mark.parametrize(
    ("module", "extra", "content"),
    [
        ("networkx", "graphs", "graph [ node [ id 1 ] ]"),
        ("python_calamine", "excel", workbook(data=PAIRS)),
        (zstd.__name__, "zstd", zstd.compress(CSV)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_missing_library_is_named(built, monkeypatch, module, extra, content):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(lshdb.MissingDependencyError, match=f"extra `{extra}`"):
        built(content)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("user,item,rating / 1,7,3.5 / 1,8,4 / 2,7,5", {"weight_column": "rating"}),
        ("weight;from;to / 3,5;1;7 / 4;1;8 / 5,0;2;7", {}),
        ("1 7 3 / 1 8 4 / # remark / 2 7 5", {}),
        ("1 7 9 3 / 1 8 9 4 / 2 7 0 5", {"weight_column": 4}),
        ("1 7 {'weight': 3} / 1 8 {'weight': 4.0} / 2 7 {'a': 1, 'weight': 5}", {}),
        (
            '{"a": 1, "b": 7, "w": 3} / {"a": 1, "b": 8, "w": 4} / {"a": 2, "b": 7, "w": 5}',
            {"weight_column": "w"},
        ),
        ("%%MatrixMarket matrix coordinate real general / 9 9 3 / 1 7 3 / 1 8 4 / 2 7 5", {}),
        ([(1, 7, 3), (1, 8, 4), (2, 7, 5)], {}),
        (np.array([(1, 7, 3), (1, 8, 4), (2, 7, 5)]), {}),
        (pd.DataFrame({"a": [1, 1, 2], "b": ["7", "8", "7"], "Weight": [3, 4, 5]}), {}),
        (
            networkx.DiGraph([(1, 7, {"n": 3}), (1, 8, {"n": 4}), (2, 7, {"n": 5})]),
            {"weight_column": "n"},
        ),
    ],
)
def test_a_least_weight(built, source, options):
    assert built(source, kind="sets", min_weight=4, **options) == ({"1": {"8"}, "2": {"7"}}, "")
    with pytest.raises(lshdb.InputError, match="lower --min-weight"):
        built(source, kind="sets", min_weight=6, **options)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("a,b,heavy", {"min_weight": 1}, "line 1: the weight 'heavy' is not a number"),
        ("a,b,nan", {"min_weight": 1}, "is not a number"),
        ("a,b", {"min_weight": 1}, "give --weight-column"),
        ("a,b,1", {"weight_column": 3}, "add --min-weight"),
        ("a,b,1", {"min_weight": 1, "input_format": "lists"}, "has no weights"),
        ({"a": ["b"]}, {"min_weight": 1}, "has no weights"),
        ("a,1,2", {"min_weight": 1, "kind": "vectors"}, "does not apply"),
    ],
)
def test_a_weight_filter_never_does_nothing_in_silence(built, source, options, message):
    with pytest.raises(lshdb.Error, match=message):
        built(source, **options)


def test_memory_follows_the_distinct_names(file):
    options = InputOptions(workspace=Workspace(4e6))
    text, peaks = "".join(f"{n} {n * 7 % 5000}\n" for n in range(5000)).encode(), []
    for copies in (60, 600):
        path = file(text * copies)
        tracemalloc.start()
        assert read_edges(path, "graph", options).readings[0].rows == 5000 * copies
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize("kind", ["graph", "sets"])
def test_rows_that_wait_on_disk_change_no_count_and_no_order(monkeypatch, kind):
    rows = clustered_rows(0, 40) * 20

    def outcome():
        with lshdb.create(":memory:", kind=kind) as index:
            return index.add_edges(rows), list(index), index.remove_edges(rows)

    expected = outcome()
    monkeypatch.setenv("LSHDB_MEMORY", "50kB")
    assert read_edges(rows, kind, InputOptions(workspace=Workspace.of(None))).rows.is_on_disk
    assert outcome() == expected


@pytest.mark.parametrize(
    ("declared", "saved"), [("ISO-8859-1", "latin-1"), ("UTF-16", "utf-8"), ("unknown", "utf-8")]
)
def test_xml_is_read_in_the_encoding_that_it_declares_if_it_can_be(built, declared, saved):
    text = (
        f'<?xml version="1.0" encoding="{declared}"?><graphml><graph>'
        '<edge source="José" target="Zoë"/></graph></graphml>'
    )
    assert built(text.encode(saved)) == ({"José": {"Zoë"}, "Zoë": {"José"}}, "")


@pytest.mark.parametrize("end", ["\r", "\r\n"])
def test_indented_json_with_any_line_end(built, end):
    text = json.dumps([{"source": "a", "target": "b"}], indent=1).replace("\n", end)
    assert built(text.encode()) == ({"a": {"b"}, "b": {"a"}}, "")


def test_a_short_row_among_packed_vectors_is_named(built):
    with pytest.raises(lshdb.InputError, match=r"line 4.* 1 fields and the others have 2"):
        built('id,v / a,"[1, 2]" / b,"[3, 4]" / c / d,"[5, 6]"', kind="vectors")
