"""Each remedy that a reader's message names is followed, and gives the right index."""

import json
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse
from source_samples import (
    Folder,
    Named,
    cases,
    items_of,
    jsonl,
    logged,
    matlab,
    parquet,
    placed,
    read,
    said_about,
    saved,
    workbook,
    zipped,
)

import lshdb

pytestmark = pytest.mark.slow

SETS = {"ann": {"x", "y"}, "bob": {"x"}}
CSV = "source,target / ann,x / ann,y / bob,x"
PAIRS = [("ann", "x"), ("ann", "y"), ("bob", "x")]
VECTORS = {"a": [0.5, 1.5], "b": [2.5, 3.5]}
NUMBERED = {"1": [0.5, 1.5], "2": [2.5, 3.5]}
VALUES = np.array(list(VECTORS.values()))
TEXTS = {"a": "one", "b": "two"}
SKIP = {"skip_bad_rows": True}
MTX = "%%MatrixMarket matrix coordinate real general / "
PROSE = "the quick brown fox jumps over the lazy dog and runs far away into the dark wood"


class Remedy(NamedTuple):
    """A source that draws some advice, what following it changes, and what is then read."""

    source: object
    advice: str
    expected: dict
    then: dict = {}  # noqa: RUF012 - the options that follow the advice; None takes one out
    corrected: object = None  # the source that follows it
    options: dict = {}  # noqa: RUF012 - the options of the first attempt


def follow(remedy, kind):
    options = {"kind": kind} | remedy.options
    assert remedy.advice in said_about(remedy.source, **options)
    changed = {name: value for name, value in (options | remedy.then).items() if value is not None}
    source = remedy.source if remedy.corrected is None else remedy.corrected
    items, warnings = read(source, **{"kind": None} | changed)
    assert items == remedy.expected
    # Once the advice is taken, only the rows that were skipped are still worth a word.
    assert [line for line in warnings.splitlines() if "skipped" not in line] == []


GAPPED_IDS = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, None]})
ADJACENCY = "name,a,b,c / a,0,1,1 / b,1,0,0 / c,1,0,0"
TYPED_EDGES = "ann pp bob / cy pp dan"
UNEVEN = "ann x y / bob x"
PUPILS = "Pupil,Topic / ann,maths / bob,maths"
ENDS = [["ann", "ann", "bob"], ["x", "y", "x"]]
COLONS = "ann: x / ann: y / bob: x"
FRAME = pd.DataFrame(PAIRS, columns=["source", "target"])
ONE_EDGE = sparse.csc_array(np.eye(3, k=1) * [[1], [0], [0]])
LISTED = "ann\tx,y / ann\tx,z / bob\tx,y"

EDGE_REMEDIES = {
    "ids that became floats": Remedy(
        GAPPED_IDS[:2].to_csv(index=False).encode(),
        'astype("Int64")',
        {"1": {"2"}, "2": {"3"}},
        corrected=GAPPED_IDS[:2].astype("Int64").to_csv(index=False).encode(),
    ),
    "ids from savetxt": Remedy(
        saved(np.savetxt, [[1, 2], [2, 3]]),
        'fmt="%d"',
        {"1": {"2"}, "2": {"3"}},
        corrected=saved(np.savetxt, [[1, 2], [2, 3]], fmt="%d"),
    ),
    "rounded ids": Remedy(
        "source,target / 1.23457E+11,5 / 7,8",
        "again as text",
        {"123456789012": {"5"}, "7": {"8"}},
        corrected='source,target / "123456789012",5 / "7",8',
    ),
    "a marker for no value": Remedy(
        "source,target / 1,NA / 2,3",
        "empty those cells and give --skip-bad-rows",
        {"2": {"3"}},
        SKIP,
        "source,target / 1, / 2,3",
    ),
    "a matrix": Remedy(
        ADJACENCY,
        "--input-format matrix",
        {"a": {"b", "c"}, "b": {"a"}, "c": {"a"}},
        {"input_format": "matrix"},
    ),
    "no matrix": Remedy(
        ADJACENCY, "--columns", {"a": {"0"}, "b": {"1"}, "c": {"1"}}, {"columns": "name,a"}
    ),
    "fractions are no ends": Remedy(
        "ann,0.5,x / bob,1.5,y", "--columns", {"ann": {"x"}, "bob": {"y"}}, {"columns": "1,3"}
    ),
    "fractions are vectors": Remedy(
        "a,0.5,1.5 / b,2.5,3.5", "--kind vectors", VECTORS, {"kind": "vectors"}
    ),
    "names cut within brackets": Remedy(
        "(0, 0) (0, 1) {}",
        "tabs or quotes",
        {"(0, 0)": {"(0, 1)"}},
        corrected='"(0, 0)" "(0, 1)" {}',
    ),
    "names cut at spaces": Remedy(
        "Node A Node C {}", "tabs or quotes", {"Node A": {"Node C"}}, corrected="Node A\tNode C\t{}"
    ),
    "words after the ends": Remedy(
        "ann x very good / bob y not bad",
        "--columns 1,2",
        {"ann": {"x"}, "bob": {"y"}},
        {"columns": "1,2"},
    ),
    "a type between the ends": Remedy(
        TYPED_EDGES, "--columns 1,3", {"ann": {"bob"}, "cy": {"dan"}}, {"columns": "1,3"}
    ),
    "one member for all": Remedy(
        TYPED_EDGES, "or else 1,2", {"ann": {"pp"}, "cy": {"pp"}}, {"columns": "1,2"}
    ),
    "three possible ends": Remedy(
        "author,paper,venue / a,b,c", "--columns", {"a": {"c"}}, {"columns": "author,venue"}
    ),
    "a header of unusual names": Remedy(
        PUPILS, "--header", {"ann": {"maths"}, "bob": {"maths"}}, {"header": True}
    ),
    "no header": Remedy(
        PUPILS,
        "--no-header",
        {"Pupil": {"Topic"}, "ann": {"maths"}, "bob": {"maths"}},
        {"header": False},
    ),
    "a header among pairs": Remedy(
        [("source", "target"), *PAIRS], "leave it out", SETS, corrected=PAIRS
    ),
    "a word above numbers": Remedy(
        "99,yes" + "".join(f" / {n},{n + 1}" for n in range(20)),
        "--header",
        {str(n): {str(n + 1)} for n in range(20)},
        {"header": True},
    ),
    "a repeated header": Remedy(
        "source,target / ann,x / ann,y / source,target / bob,x", "take it out", SETS, corrected=CSV
    ),
    "a row of totals": Remedy(f"{CSV} / Total,3", "take it out", SETS, corrected=CSV),
    "a cell that is a list": Remedy(
        LISTED,
        "--input-format lists",
        {"ann": {"x", "y", "z"}, "bob": {"x", "y"}},
        {"input_format": "lists"},
    ),
    "a cell that is one name": Remedy(
        LISTED, "or else table", {"ann": {"x,y", "x,z"}, "bob": {"x,y"}}, {"input_format": "table"}
    ),
    "a list in a frame's cell": Remedy(
        pd.DataFrame({"a": ["ann", "ann"], "b": ["x,y", "x,z"]}),
        "split it first",
        {"ann": {"x", "y", "z"}},
        corrected=pd.DataFrame({"a": ["ann", "ann"], "b": [["x", "y"], ["x", "z"]]}),
    ),
    "users and items": Remedy(
        "user,item / 1,2", "--kind sets", {"1": {"2"}}, {"kind": "sets"}, options={"kind": None}
    ),
    "users and items of one graph": Remedy(
        "user,item / 1,2",
        "--kind graph",
        {"1": {"2"}, "2": {"1"}},
        {"kind": "graph"},
        options={"kind": None},
    ),
    "a directed graph": Remedy(
        nx.DiGraph(PAIRS), "--kind directed", SETS, {"kind": "directed"}, options={"kind": None}
    ),
    "prose": Remedy(
        f"{PROSE} / {PROSE} again",
        "--kind text",
        {"1": PROSE, "2": f"{PROSE} again"},
        {"kind": "text"},
        options={"kind": None},
    ),
    "a time comes first": Remedy(
        "time,who,what / 5,ann,x / 6,ann,y / 7,bob,x", "--columns", SETS, {"columns": "who,what"}
    ),
    "uneven rows are lists": Remedy(
        UNEVEN, "--input-format lists", SETS, {"input_format": "lists"}
    ),
    "uneven rows are baskets": Remedy(
        UNEVEN, "baskets", {"1": {"ann", "x", "y"}, "2": {"bob", "x"}}, {"input_format": "baskets"}
    ),
    "uneven rows are a table": Remedy(
        UNEVEN, "--input-format table", {"ann": {"x"}, "bob": {"x"}}, {"input_format": "table"}
    ),
    "uneven rows are METIS": Remedy(
        "4 3 / 2 3 4 / 1 / 1 / 1",
        "metis",
        {"1": {"2", "3", "4"}, "2": {"1"}, "3": {"1"}, "4": {"1"}},
        {"input_format": "metis"},
    ),
    "a name that holds the separator": Remedy(
        "source,target / Lee, Ann,x",
        "quote names",
        {"Lee, Ann": {"x"}},
        corrected='source,target / "Lee, Ann",x',
    ),
    "an empty key": Remedy(f"{CSV} / ,z", "--skip-bad-rows", SETS, SKIP),
    "a row of one field": Remedy(f"{CSV} / cy", "--skip-bad-rows", SETS, SKIP),
    "an unusual separator": Remedy(
        "ann~x / ann~y / bob~x", "--delimiter", SETS, {"delimiter": "~"}
    ),
    "double colons": Remedy(
        "1::7::5 / 2::8::3",
        "--delimiter : --columns 1,3",
        {"1": {"7"}, "2": {"8"}},
        {"delimiter": ":", "columns": "1,3"},
    ),
    "a quote that is not closed": Remedy(
        'source,target / "ann,x',
        "double the quotes",
        {'"ann': {"x"}},
        corrected='source,target / """ann",x',
    ),
    "a key like a comment": Remedy(
        "1,2 / #3,4 / 5,6",
        "double quotes",
        {"1": {"2"}, "#3": {"4"}, "5": {"6"}},
        corrected='1,2 / "#3",4 / 5,6',
    ),
    "a comment like a key": Remedy(
        "source,target / ann,x / #bob,y",
        "a space after the #",
        {"ann": {"x"}},
        corrected="source,target / ann,x / # bob,y",
    ),
    "a code page": Remedy(
        "from,to\nJosé,Zoë\n".encode("cp1252"), "cp1252", {"José": {"Zoë"}}, {"encoding": "cp1252"}
    ),
    "a stored zero": Remedy(
        MTX + "3 3 2 / 1 2 0 / 2 3 1", "--min-weight", {"2": {"3"}}, {"min_weight": 0.5}
    ),
    "a wrong size line": Remedy(
        MTX + "3 3 2 / 1 2 1", "correct that line", {"1": {"2"}}, corrected=MTX + "3 3 1 / 1 2 1"
    ),
    "no column named weight": Remedy(
        "source,target,stars / ann,x,5 / ann,y,1",
        "--weight-column",
        {"ann": {"x"}},
        {"weight_column": "stars"},
        options={"min_weight": 3},
    ),
    "a weight without a limit": Remedy(
        "source,target,stars / ann,x,5 / ann,y,1",
        "--min-weight",
        {"ann": {"x"}},
        {"min_weight": 3},
        options={"weight_column": "stars"},
    ),
    "a weight that is no number": Remedy(
        "ann,x,5 / bob,y,high", "--skip-bad-rows", {"ann": {"x"}}, SKIP, options={"min_weight": 3}
    ),
    "an edge without a weight": Remedy(
        nx.DiGraph([("ann", "x", {"weight": 5}), ("ann", "y", {})]),
        "--skip-bad-rows",
        {"ann": {"x"}},
        SKIP,
        options={"min_weight": 3},
    ),
    "a source without weights": Remedy(
        SETS, "leave out --min-weight", SETS, {"min_weight": None}, options={"min_weight": 3}
    ),
    "an option that does not apply": Remedy(
        PAIRS, "leave it out", SETS, {"delimiter": None}, options={"delimiter": ","}
    ),
    "a name among columns that have none": Remedy(
        np.array([["x", "ann"]]),
        "position",
        {"ann": {"x"}},
        {"columns": "2,1"},
        options={"columns": "b,a"},
    ),
    "two columns of one name": Remedy(
        "id,id,n / ann,x,1",
        "position",
        {"ann": {"x"}},
        {"columns": "1,2"},
        options={"columns": "id,n"},
    ),
    "files in two orders": Remedy(
        Folder({"a.csv": "user,item / ann,x / ann,y", "b.csv": "item,user / x,bob"}, "*"),
        "--columns",
        SETS,
        {"columns": "user,item"},
    ),
    "two files in an archive": Remedy(
        zipped({"edges.csv": CSV, "nodes.csv": "id / ann"}), "unpack it", SETS, corrected=CSV
    ),
    "another sheet": Remedy(
        workbook(people=[("cy", "z")], follows=PAIRS),
        "name it edges",
        SETS,
        corrected=workbook(people=[], edges=PAIRS),
    ),
    "not a workbook": Remedy(
        CSV,
        "leave out --input-format",
        SETS,
        {"input_format": None},
        options={"input_format": "xlsx"},
    ),
    "not node-link JSON": Remedy(
        json.dumps({"ann": ["x", "y"], "bob": ["x"]}),
        "leave out --input-format",
        SETS,
        {"input_format": None},
        options={"input_format": "node-link"},
    ),
    "a whole table in one object": Remedy(
        FRAME.to_json(),
        'orient="records"',
        SETS,
        corrected=FRAME.to_json(orient="records"),
    ),
    "a hyperedge": Remedy(
        '<graphml><graph><hyperedge><endpoint node="a"/></hyperedge></graph></graphml>',
        "write it as edges",
        {"a": {"b"}, "b": {"a"}},
        corrected='<graphml><graph><edge source="a" target="b"/></graph></graphml>',
    ),
    "a Pajek edge out of range": Remedy(
        "*Vertices 2 / *Arcs / 1 2 / 1 3", "--skip-bad-rows", {"1": {"2"}}, SKIP
    ),
    "a word in a matrix": Remedy(
        ",a,b / a,0,1 / b,maybe,0",
        "--skip-bad-rows",
        {"a": {"b"}},
        SKIP,
        options={"input_format": "matrix"},
    ),
    "rows of three": Remedy(
        [(*pair, 0.5) for pair in PAIRS], "columns=", SETS, {"columns": (1, 2)}
    ),
    "an array of three columns": Remedy(
        np.array([[1, 7, 3], [2, 8, 5], [2, 9, 5]]),
        "columns=",
        {"1": {"7"}, "2": {"8", "9"}},
        {"columns": (1, 2)},
    ),
    "an array that is a matrix": Remedy(
        np.eye(3, k=1, dtype=int),
        "--input-format matrix",
        {"0": {"1"}, "1": {"2"}},
        {"input_format": "matrix"},
    ),
    "an array of floats": Remedy(
        np.array([[1.0, 2.0]]), "astype", {"1": {"2"}}, corrected=np.array([[1.0, 2.0]]).astype(int)
    ),
    "a pickled array": Remedy(
        saved(np.save, np.array(PAIRS, object)),
        "save an array of numbers or text",
        SETS,
        corrected=saved(np.save, np.array(PAIRS, str)),
    ),
    "labels of a Series of pairs": Remedy(
        pd.Series([["x", "y"], ["x", "z"]], [7, 9]),
        "name the index",
        {"7": {"x", "y"}, "9": {"x", "z"}},
        corrected=pd.Series([["x", "y"], ["x", "z"]], [7, 9]).rename_axis("key"),
    ),
    "vectors under another kind": Remedy(
        Named("a.fvecs", np.int32(2).tobytes() + np.float32([0.5, 1.5]).tobytes()),
        "--kind vectors",
        {"1": [0.5, 1.5]},
        {"kind": "vectors"},
    ),
    "a column that counts the rows": Remedy(
        "1,ann,x / 2,ann,y / 3,bob,x", "--columns 2,3", SETS, {"columns": "2,3"}
    ),
    "keys that count the rows": Remedy(
        "1|17|40 / 2|17|41 / 3|18|40",
        "or else 1,2",
        {"1": {"17"}, "2": {"17"}, "3": {"18"}},
        {"columns": "1,2"},
    ),
    "a colon as the separator": Remedy(COLONS, "--delimiter :", SETS, {"delimiter": ":"}),
    "a colon before a list": Remedy(
        COLONS, "--input-format lists", SETS, {"input_format": "lists"}
    ),
    "a colon in the keys": Remedy(
        COLONS, "--columns 1,2", {"ann:": {"x", "y"}, "bob:": {"x"}}, {"columns": "1,2"}
    ),
    "a column of actions": Remedy(
        "source,target,action / ann,x,follow / ann,y,unfollow / bob,x,follow",
        "--columns",
        SETS,
        {"columns": "source,target"},
    ),
    "a dict of columns": Remedy(
        FRAME.to_dict("list"),
        "pandas.DataFrame(mapping)",
        SETS,
        corrected=pd.DataFrame(FRAME.to_dict("list")),
    ),
    "a later frame with other columns": Remedy(
        [FRAME[:2], FRAME[2:].add_suffix("_2")],
        "the same columns",
        SETS,
        corrected=[FRAME[:2], FRAME[2:]],
    ),
    "unrelated files in a folder": Remedy(
        Folder({"edges.csv": CSV, "nodes.csv": "id,name / 1,ann"}),
        "name the files",
        SETS,
        corrected=Folder({"edges.csv": CSV, "nodes.csv": "id,name / 1,ann"}, "edges.csv"),
    ),
    "records that name no edge": Remedy(
        jsonl(*({"at": "noon", "who": key, "what": member} for key, member in PAIRS)),
        "--columns",
        SETS,
        {"columns": "who,what"},
    ),
    "a second Pajek network": Remedy(
        "*Network a / *Vertices 2 / *Arcs / 1 2 / *Network b / *Vertices 2 / *Arcs / 2 1",
        "a file of its own",
        {"2": {"1"}},
        corrected="*Network b / *Vertices 2 / *Arcs / 2 1",
    ),
    "a METIS neighbour out of range": Remedy(
        "3 1 / 2 / 1 / 9",
        "--skip-bad-rows",
        {"1": {"2"}, "2": {"1"}},
        SKIP,
        options={"input_format": "metis"},
    ),
    "two MATLAB matrices": Remedy(
        matlab(train=ONE_EDGE, test=ONE_EDGE.T),
        "alone",
        {"0": {"1"}},
        corrected=matlab(train=ONE_EDGE),
    ),
    "a row of sources and one of targets": Remedy(
        ENDS, "zip()", SETS, corrected=list(zip(*ENDS, strict=True))
    ),
    "an index that holds one end": Remedy(
        FRAME.assign(n=1).set_index("source"), "columns=", SETS, {"columns": "source,target"}
    ),
    "a partition that holds one end": Remedy(
        Folder({f"who={key}/0.csv": f"film,ts / {member},5" for key, member in PAIRS[1:]}),
        "--columns",
        {"ann": {"y"}, "bob": {"x"}},
        {"columns": "who,film"},
    ),
    "a folder of notes": Remedy(
        Folder({"a.txt": PROSE.encode(), "b.md": b"Dear Ann"}),
        "--kind text",
        {"a.txt": PROSE, "b.md": "Dear Ann"},
        {"kind": "text"},
        options={"kind": None},
    ),
}

LABELLED = pd.DataFrame([[9, 9], *VALUES], pd.RangeIndex(6, 9, name="id"), ["x", "y"])
VECTOR_REMEDIES = {
    "a stale pandas index that held the keys": Remedy(
        pa.Table.from_pandas(LABELLED).slice(1),
        "reset_index()",
        {"7": [0.5, 1.5], "8": [2.5, 3.5]},
        corrected=pa.Table.from_pandas(LABELLED.reset_index()).slice(1),
    ),
    "a stale pandas index that is not needed": Remedy(
        pa.Table.from_pandas(LABELLED).slice(1),
        "--key-column none",
        NUMBERED,
        {"key_column": "none"},
    ),
    "rows with and without keys": Remedy(
        [("a", [0.5, 1.5]), [2.5, 3.5]], "a key to all", VECTORS, corrected=list(VECTORS.items())
    ),
    "an id as a dimension": Remedy(
        "x,shop_id / 0.5,7 / 1.5,9",
        "--key-column shop_id",
        {"7": [0.5], "9": [1.5]},
        {"key_column": "shop_id"},
    ),
    "an id that is no key": Remedy(
        "x,shop_id / 0.5,7 / 1.5,9", "--columns", {"1": [0.5], "2": [1.5]}, {"columns": "x"}
    ),
    "a first column that counts": Remedy(
        "1,5 / 2,7 / 3,5 / 4,9",
        "--key-column 1",
        {"1": [5], "2": [7], "3": [5], "4": [9]},
        {"key_column": 1},
    ),
    "a repeated key": Remedy(
        "id,x,y / a,0.5,1.5 / a,2.5,3.5", "--key-column none", NUMBERED, {"key_column": "none"}
    ),
    "two columns of whole vectors": Remedy(
        pd.DataFrame({"id": ["a", "b"], "old": [[9.0], [8.0]], "new": list(VALUES)}),
        "--columns",
        VECTORS,
        {"columns": "new"},
    ),
    "a row that may number the columns": Remedy(
        "0,1 / 0.5,1.5 / 2.5,3.5",
        "--header",
        NUMBERED,
        {"header": True},
    ),
    "a value that is no number": Remedy(
        "id,x,y / a,0.5,1.5 / b,2.5,3.5 / c,4.5,high", "--skip-bad-rows", VECTORS, SKIP
    ),
    "a short vector": Remedy(
        "id,x,y / a,0.5,1.5 / b,2.5,3.5 / c,4.5", "--skip-bad-rows", VECTORS, SKIP
    ),
    "a comma that marks thousands": Remedy(
        "id;x / a;1,250 / b;2,500",
        "save the file without it",
        {"a": [1250], "b": [2500]},
        corrected="id;x / a;1250 / b;2500",
    ),
    "no numbers under this separator": Remedy(
        "a~0.5~1.5 / b~2.5~3.5", "--delimiter", VECTORS, {"delimiter": "~"}
    ),
    "a key among the values": Remedy(
        "id,x,y / a,0.5,1.5 / b,2.5,3.5",
        "take it out of --columns",
        VECTORS,
        {"columns": "x,y"},
        options={"columns": "id,x,y", "key_column": "id"},
    ),
    "one vector": Remedy(VALUES[0], "array[None]", {"1": [0.5, 1.5]}, corrected=VALUES[0][None]),
    "masked values": Remedy(
        np.ma.masked_equal(VALUES, 2.5),
        "fill them in",
        NUMBERED,
        corrected=np.ma.masked_equal(VALUES, 2.5).filled(2.5),
    ),
    "labels that are keys": Remedy(
        pd.DataFrame(VALUES, [7, 9]),
        "name the index",
        {"7": [0.5, 1.5], "9": [2.5, 3.5]},
        corrected=pd.DataFrame(VALUES, [7, 9]).rename_axis("n"),
    ),
    "labels that are no keys": Remedy(
        pd.DataFrame(VALUES, [7, 9]),
        "reset it",
        NUMBERED,
        corrected=pd.DataFrame(VALUES, [7, 9]).reset_index(drop=True),
    ),
}

WRAPPED = "\n\n".join(f"Clause {n}: {PROSE} of\n{PROSE} and\nthen stops." for n in range(3))
RECORDS = jsonl(*({"id": key, "text": text} for key, text in TEXTS.items()))
TEXT_REMEDIES = {
    "records among other files": Remedy(
        Folder({"0.jsonl": RECORDS, "load.py": "import json", "state.txt": "done"}),
        "--columns",
        TEXTS,
        {"columns": "text"},
    ),
    "records that are one text among others": Remedy(
        Folder({"0.jsonl": RECORDS, "a.txt": b"one", "b.txt": b"two"}),
        "--input-format document",
        {"0.jsonl": RECORDS.decode(), "a.txt": "one", "b.txt": "two"},
        {"input_format": "document"},
    ),
    "lines under what may be a header": Remedy(
        "Lee,Ann / Ray,Bob",
        "--input-format lines",
        {"1": "Lee,Ann", "2": "Ray,Bob"},
        {"input_format": "lines"},
    ),
    "a first row that may be a header": Remedy(
        "firm\ttown / Acme\tOslo / Holt\tRiga",
        "--columns",
        {"1": "Acme", "2": "Holt"},
        {"columns": "firm"},
    ),
    "a chat": Remedy(
        jsonl(*({"id": key, "messages": [{"content": text}]} for key, text in TEXTS.items())),
        "messages.content",
        TEXTS,
        {"columns": "messages.content"},
    ),
    "a text field that comes late": Remedy(
        [*({"id": n, "url": "page"} for n in range(1500)), {"id": "a", "text": "one"}],
        "--columns",
        {"a": "one"},
        {"columns": "text"},
    ),
    "no column named text": Remedy(
        "id,title,note / a,one,x / b,two,y", "--columns", TEXTS, {"columns": "title"}
    ),
    "a name as the key": Remedy(
        "name,city / Acme,Oslo / Holt,Riga",
        "--columns",
        {"1": "Acme", "2": "Holt"},
        {"columns": "name"},
    ),
    "a key that comes twice": Remedy(
        "id,text / a,one / a,two", "--key-column", {"1": "one", "2": "two"}, {"key_column": "none"}
    ),
    "a text that holds the separator": Remedy(
        "id,text / a,one / b,two, three",
        "in quotes",
        {"a": "one", "b": "two, three"},
        corrected='id,text / a,one / b,"two, three"',
    ),
    "lines like a table": Remedy(
        "id,text / a,one, two",
        "--input-format lines",
        {"1": "id,text", "2": "a,one, two"},
        {"input_format": "lines"},
    ),
    "wrapped paragraphs as lines": Remedy(
        WRAPPED.encode(),
        "--input-format lines",
        {str(at): line for at, line in enumerate(WRAPPED.splitlines(), 1) if line},
        {"input_format": "lines"},
    ),
    "a binary file in a folder": Remedy(
        Folder({"a": b"one", "b": b"two", "c.png": b"\x89PNG\0\0"}), "--skip-bad-rows", TEXTS, SKIP
    ),
    "a code page in a folder": Remedy(
        Folder({"a": "café".encode("cp1252")}), "cp1252", {"a": "café"}, {"encoding": "cp1252"}
    ),
    "a line that is no JSON": Remedy(
        b'{"id": "a", "text": "one"}\n{"id": "b", "text": "two"\n',
        "one record a line",
        TEXTS,
        corrected=jsonl({"id": "a", "text": "one"}, {"id": "b", "text": "two"}),
    ),
    "a nested text": Remedy(
        jsonl(*({"id": key, "meta": {"say": text}} for key, text in TEXTS.items())),
        "--columns",
        TEXTS,
        {"columns": "meta.say"},
    ),
}


@cases("remedy", EDGE_REMEDIES)
def test_remedies_for_edges(remedy):
    follow(remedy, "sets")


@cases("remedy", VECTOR_REMEDIES)
def test_remedies_for_vectors(remedy):
    follow(remedy, "vectors")


@cases("remedy", TEXT_REMEDIES)
def test_remedies_for_texts(remedy):
    follow(remedy, "text")


def test_a_later_file_whose_columns_have_moved(tmp_path):
    first = placed(Named("first", "user,item / ann,x"), tmp_path)
    later = placed(Named("later", "item,customer / y,ann / x,bob"), tmp_path)
    with lshdb.build(":memory:", first, kind="sets") as index:
        with pytest.raises(lshdb.InputError, match="give the right order to --columns"):
            index.add_edges(later)
        index.add_edges(later, columns="customer,item")
        assert items_of(index) == SETS


def test_an_index_of_another_kind_names_the_options_for_its_copy(path):
    lshdb.build(path, VECTORS, metric="cosine").close()
    assert "--metric cosine" in said_about(path)
    with logged() as warnings, lshdb.build(":memory:", path, metric="cosine") as copy:
        assert items_of(copy) == VECTORS
    assert warnings == []


def test_a_part_without_the_header_is_left_out_by_naming_the_files():
    files = {"edges.csv": CSV, "scores.csv": "cy,7 / dan,8"}
    assert "name the files to read" in said_about(Folder(files))
    assert read(Folder(files, "edges.csv")) == (SETS, "")


def test_a_delta_table_is_read_rightly_once_vacuumed_or_by_a_query():
    log = {"_delta_log/0.json": jsonl({"remove": {"path": "0.parquet"}})}
    live, removed = {"1.parquet": parquet(FRAME)}, {"0.parquet": parquet(FRAME.replace("x", "old"))}
    assert "vacuum it first, or pass a query" in said_about(Folder(log | removed | live))
    assert read(Folder(log | live)).items == SETS
    assert read(pa.table(FRAME).to_reader()) == (SETS, "")
