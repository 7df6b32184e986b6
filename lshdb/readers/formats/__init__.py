"""The formats of input files, and their detection."""

from collections.abc import Iterable

from lshdb.readers.format import Format, InputFile
from lshdb.readers.formats.arrays import FVECS, NPY, NPZ
from lshdb.readers.formats.gml import GML
from lshdb.readers.formats.graph_xml import GEXF, GRAPHML
from lshdb.readers.formats.index_files import INDEX_FILE
from lshdb.readers.formats.json_documents import JSON, NODE_LINK
from lshdb.readers.formats.json_lines import JSON_LINES
from lshdb.readers.formats.lists import BASKETS, LISTS
from lshdb.readers.formats.matrix import MATRIX
from lshdb.readers.formats.not_data import looks_like_prose, what_it_is_instead
from lshdb.readers.formats.pajek import PAJEK
from lshdb.readers.formats.parquet import PARQUET
from lshdb.readers.formats.tables import DOCUMENT, LINES, MATRIX_MARKET, TABLE, XLSX
from lshdb.readers.options import TEXT_OPTIONS
from lshdb.readers.sink import Sink
from lshdb.readers.streams import Stream

# Detection asks in this order. Those that need whole lines follow those that look at the head.
_ALL = (
    TABLE, LISTS, BASKETS, LINES, DOCUMENT, MATRIX, XLSX, GRAPHML, GEXF, GML, PAJEK, JSON,
    NODE_LINK, JSON_LINES, MATRIX_MARKET, NPY, NPZ, FVECS, INDEX_FILE, PARQUET,
)  # fmt: skip
FORMATS = {each.name: each for each in _ALL}


def read_file(stream: Stream, sink: Sink) -> Iterable[bool]:
    """Fills the sink step by step, and says after each step whether the feed has paused."""
    file, report = InputFile(stream, sink), stream.report
    found = FORMATS.get(report.options.input_format) or _detect(file)
    if found.binary:
        report.options.refuse(found.name, *TEXT_OPTIONS)
    if report.is_excerpt and not found.splittable:
        raise report.error(f"Spark cannot split {found.name}; give a table, JSON Lines or Parquet")
    if not sink.takes_strings and "text" in found.readers and not found.binary:
        report.suspect_prose(looks_like_prose(file.head))
    sink.start(report)
    return found.read(file, sink)


def _detect(file: InputFile) -> Format:
    """By content, or else by name. Binary formats go first, since they cannot be read as text."""
    report = file.stream.report
    for binary in (True, False):
        formats = [each for each in FORMATS.values() if each.binary == binary]
        if report.is_excerpt:
            formats.sort(key=lambda each: not each.splittable)
        by_content = (each for each in formats if each.recognizes(file))
        by_name = (each for each in formats if file.stream.suffix in each.suffixes)
        found = next(by_content, None)
        if not binary and found in (None, JSON_LINES) and (what := what_it_is_instead(file.head)):
            raise report.error(f"this is {what}")
        if found := found or next(by_name, None):
            return found
    return TABLE
