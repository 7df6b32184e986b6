"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def _in(panel: str, *names: str, help: str, **more: Any) -> Any:
    return Option(*names, help=help, rich_help_panel=panel, **more)


IndexPath = Annotated[str, Argument(metavar="INDEX", help="The index file.", show_default=False)]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print only warnings and errors.")]
Timeout = Annotated[float, Option(help="Seconds to wait for other writers.")]
Durable = Annotated[
    bool, Option(help="Flush each commit. Without it, a power cut may lose the last ones.")
]

Bands = Annotated[int | None, _in("Parameters", help="Hash tables.")]
Rows = Annotated[int | None, _in("Parameters", help="Hash values in a band.")]
Width = Annotated[float | None, _in("Parameters", help="Bucket width, for euclidean.")]
TargetThreshold = Annotated[
    float | None,
    _in("Parameters", help="Choose a setting that finds a pair at this score 95 times in 100."),
]

InputFormat = Annotated[
    str, _in("Input", help="auto, table, lists, baskets, jsonl, mtx, npy, fvecs or parquet.")
]
Columns = Annotated[
    str | None,
    _in("Input", help="An edge's two columns (2,1) or a vector's (2-33), by name or from 1."),
]
KeyColumn = Annotated[
    str | None, _in("Input", help="For vectors: the key's column, or none to number the rows.")
]
Header = Annotated[
    bool | None,
    _in("Input", "--header/--no-header", help="Whether the first row names the columns."),
]
Delimiter = Annotated[str | None, _in("Input", help="The separator: a character, tab or space.")]
Encoding = Annotated[str | None, _in("Input", help="The text encoding, such as cp1252.")]
SkipBadRows = Annotated[
    bool, _in("Input", "--skip-bad-rows", help="Go on past bad rows, and report them.")
]

K = Annotated[
    int | None, _in("Search", "-k", "--k", help="Matches a query; 10 unless there is a threshold.")
]
_THRESHOLD = "The least similarity, or the greatest distance."
Threshold = Annotated[float | None, _in("Search", help=_THRESHOLD)]
RequiredThreshold = Annotated[float, _in("Search", help=_THRESHOLD, show_default=False)]
Method = Annotated[str, _in("Search", help="lsh, buckets or exact.")]
Recall = Annotated[
    float, _in("Search", help="For lsh: the least probability of finding each match.")
]
MinBands = Annotated[
    str | None, _in("Search", metavar="N|all", help="For buckets: how many a candidate must share.")
]
ExcludeNeighbors = Annotated[
    bool, _in("Search", "--exclude-neighbors", help="Leave out the keys in the query's own set.")
]
Threads = Annotated[int | None, _in("Search", help="The most threads to use; one a core if unset.")]
KeysFile = Annotated[
    str | None, Option("--keys", metavar="FILE", help="Query the keys in this file, one a line.")
]

Format = Annotated[
    str | None,
    _in("Output", "--format", help="table, tsv, csv, json or jsonl; by default what suits."),
]
OutputPath = Annotated[
    Path | None, _in("Output", "-o", "--output", metavar="FILE", help="Write to this file.")
]
Plot = Annotated[Path | None, _in("Output", metavar="FILE", help="Draw a PNG or SVG picture.")]


def band_count(min_bands: str | None) -> int | str | None:
    return int(min_bands) if min_bands and min_bands.isdecimal() else min_bands
