"""Arguments and options that several commands share, both single ones and groups."""

from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option

from lshdb.cli.destination import FORMATS, Destination
from lshdb.settings import DEFAULT_K, DEFAULT_METHOD, DEFAULT_RECALL, METHODS, alternatives


def in_panel(panel: str, help: str, *names: str, **more: Any) -> Any:
    """Return an option that `--help` lists under the heading `panel`."""
    return Option(*names, help=help, rich_help_panel=panel, **more)


IndexPath = Annotated[str, Argument(metavar="INDEX", help="The index file.", show_default=False)]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print only warnings and errors.")]
Timeout = Annotated[float, Option(help="Seconds to wait for other writers.")]
Memory = Annotated[
    str | None,
    Option(
        metavar="SIZE",
        help="A budget such as 500MB. The default is LSHDB_MEMORY, or else the free memory.",
    ),
]
Durable = Annotated[
    bool, Option(help="Flush each commit to disk, so that a power cut cannot lose it.")
]

Bands = Annotated[int | None, in_panel("Parameters", "Number of bands (hash tables).")]
Rows = Annotated[int | None, in_panel("Parameters", "Number of hash values per band.")]
Width = Annotated[float | None, in_panel("Parameters", "Bucket width for euclidean.")]
Metric = Annotated[str | None, Option(help="{vector_measures}. Implies --kind vectors.")]
Shingle = Annotated[
    str | None,
    in_panel(
        "Parameters", "How to split texts: words:N or chars:N. Chosen from the data by default."
    ),
]

InputFormat = Annotated[str, in_panel("Input", "auto, {formats}.")]
Columns = Annotated[
    str | None,
    in_panel(
        "Input",
        "The columns to read, by name or by number from 1: for example 2,1 for an edge, 2-33 for a "
        "vector, or one or more for a text.",
    ),
]
Header = Annotated[
    bool | None, in_panel("Input", "Whether row 1 names the columns.", "--header/--no-header")
]
Delimiter = Annotated[str | None, in_panel("Input", "The separator: a character, tab or space.")]
Encoding = Annotated[str | None, in_panel("Input", "The text encoding, such as cp1252.")]
SkipBadRows = Annotated[
    bool, in_panel("Input", "Skip bad rows and report them.", "--skip-bad-rows")
]
WeightColumn = Annotated[
    str | None, in_panel("Input", "The column or attribute with the weights, if not 'weight'.")
]
MinWeight = Annotated[float | None, in_panel("Input", "Keep only edges of at least this weight.")]

_K = f"Maximum number of matches per query. Without a threshold, the default is {DEFAULT_K}."
K = Annotated[int | None, in_panel("Search", _K, "-k", "--k")]
_THRESHOLD = "Minimum similarity, or maximum distance. A text index has its own default."
Threshold = Annotated[float | None, in_panel("Search", _THRESHOLD)]
Measure = Annotated[str | None, in_panel("Search", "How to score sets and texts: {set_measures}.")]
Shared = Annotated[bool, in_panel("Output", "Also show the members in common.", "--shared")]
SkipUnknown = Annotated[
    bool, Option("--skip-unknown", help="Warn of keys that are not stored, and answer the rest.")
]
Keys = Annotated[list[str] | None, Argument(metavar="[KEY...]", help="Stored keys.")]
Files = Annotated[
    list[str], Argument(metavar="FILE...", help="Input files, or - for standard input.")
]
Among = Annotated[
    str | None,
    in_panel("Search", "Match only the keys in this file, one per line.", metavar="FILE"),
]
Where = Annotated[
    list[str] | None,
    in_panel(
        "Search",
        'Keep only what passes a condition on an attribute, such as "year>=1995" or '
        '"title~matrix" (contains). Repeatable.',
        metavar="CONDITION",
    ),
]
Show = Annotated[
    str | None, in_panel("Output", "Also show these attributes, or all.", metavar="A,B")
]
Attributes = Annotated[
    str | None,
    in_panel(
        "Input",
        "For texts and vectors: other columns to store as attributes, or all.",
        metavar="A,B",
    ),
]
Members = Annotated[
    str | None,
    Option(metavar="A,B,C", help="Query a set that is not stored. Give weights as a JSON object."),
]
Recall = Annotated[
    float, in_panel("Search", "Minimum probability that lsh and auto find each match.")
]
ExcludeNeighbors = Annotated[
    bool, in_panel("Search", "Leave out the keys in the query's own set.", "--exclude-neighbors")
]
Threads = Annotated[
    int | None, in_panel("Search", "Maximum number of threads. The default is one per core.")
]
KeysFile = Annotated[
    str | None, Option("--keys", metavar="FILE", help="Query the keys in this file, one per line.")
]
Plot = Annotated[Path | None, in_panel("Output", "Draw a PNG or SVG picture.", metavar="FILE")]


class Parameters(NamedTuple):
    """The options that set an index's bands."""

    bands: Bands = None
    rows: Rows = None
    width: Width = None
    threshold: Annotated[
        float | None,
        in_panel(
            "Parameters",
            "Choose bands that suit this score. For text, it is also the default of every search.",
        ),
    ] = None


class Text(NamedTuple):
    """The options that say how texts are cut into shingles."""

    shingle: Shingle = None
    strip_accents: Annotated[
        bool | None,
        in_panel(
            "Parameters", "Ignore the accents in texts.", "--strip-accents/--no-strip-accents"
        ),
    ] = None
    keep_symbols: Annotated[
        bool | None,
        in_panel(
            "Parameters", "Make each symbol in a text a word.", "--keep-symbols/--no-keep-symbols"
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Return the options that were given, as `lshdb.build` takes them."""
        return {name: value for name, value in self._asdict().items() if value is not None}


class Input(NamedTuple):
    """The options that say how input files are read."""

    input_format: InputFormat = "auto"
    columns: Columns = None
    key_column: Annotated[
        str | None,
        in_panel("Input", "The key column of vectors or texts, or 'none' to number the rows."),
    ] = None
    header: Header = None
    delimiter: Delimiter = None
    encoding: Encoding = None
    skip_bad_rows: SkipBadRows = False
    weight_column: WeightColumn = None
    min_weight: MinWeight = None
    repeats: Annotated[
        str | None,
        in_panel("Input", "What a repeated edge does to its weight: last replaces it, sum adds."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Return the options as `lshdb.build` takes them."""
        return self._asdict()


class Search(NamedTuple):
    """The options that choose how a search finds and scores its matches."""

    method: Annotated[str, in_panel("Search", f"{alternatives(METHODS)}.")] = DEFAULT_METHOD
    measure: Measure = None
    recall: Recall = DEFAULT_RECALL
    min_bands: Annotated[
        str | None,
        in_panel(
            "Search",
            "With --method buckets, how many bands a candidate must share.",
            metavar="N|all",
        ),
    ] = None

    def keywords(self, **more: Any) -> dict[str, Any]:
        """Return these options and `more` as keyword arguments for the searches of an `Index`."""
        bands = self.min_bands
        more["min_bands"] = int(bands) if bands and bands.isdecimal() else bands
        return self._asdict() | more


class Output(NamedTuple):
    """The options that choose where results go, and in which format."""

    format: Annotated[
        str | None,
        in_panel(
            "Output",
            f"{alternatives(FORMATS)}. The default follows the file's name, or else is table on a "
            "terminal and tsv elsewhere.",
        ),
    ] = None
    output: Annotated[
        Path | None, in_panel("Output", "Write to this file.", "-o", "--output", metavar="FILE")
    ] = None
    quiet: Quiet = False

    def destination(self, index: str | None) -> Destination:
        return Destination(self.output, self.format, index)


def keys_in(path: str | None) -> list[str] | None:
    """Read the keys in a file, one per line. Return None if no file is named."""
    if path is None:
        return None
    from lshdb.readers import read_keys

    return read_keys(path)
