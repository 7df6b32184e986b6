"""The formats of input files, and their detection."""

from lshdb.readers.format import Format, InputFile
from lshdb.readers.formats.arrays import FVECS, MAT, NPY, NPZ
from lshdb.readers.formats.arrow import ARROW
from lshdb.readers.formats.gml import GML
from lshdb.readers.formats.graph_xml import GEXF, GRAPHML
from lshdb.readers.formats.index_files import INDEX_FILE
from lshdb.readers.formats.json_files import JSON, JSON_LINES, NODE_LINK
from lshdb.readers.formats.lists import BASKETS, LISTS, METIS
from lshdb.readers.formats.matrix import MATRIX
from lshdb.readers.formats.not_data import looks_like_prose, what_it_is_instead
from lshdb.readers.formats.pajek import PAJEK
from lshdb.readers.formats.parquet import PARQUET
from lshdb.readers.formats.tables import DOCUMENT, LINES, MATRIX_MARKET, TABLE, XLSX
from lshdb.readers.options import FORMAT_REGISTRY, TEXT_OPTIONS
from lshdb.readers.table import Cells

# Detection asks in this order. Those that need whole lines follow those that look at the head.
_ALL = (
    TABLE, LISTS, BASKETS, LINES, DOCUMENT, MATRIX, XLSX, GRAPHML, GEXF, GML, PAJEK, METIS, JSON,
    NODE_LINK, JSON_LINES, MATRIX_MARKET, NPY, NPZ, MAT, FVECS, INDEX_FILE, ARROW, PARQUET,
)  # fmt: skip
FORMATS: dict[str, Format] = FORMAT_REGISTRY
FORMATS.update((each.name, each) for each in _ALL)


def format_of(file: InputFile) -> Format:
    """Return the format that the options name or the file shows, if it suits what is expected."""
    report = file.report
    found = FORMATS.get(file.options.input_format) or _detect(file)
    if found.binary:
        file.options.refuse(found.name, *TEXT_OPTIONS)
    if report.is_excerpt and not found.splittable:
        raise report.error(f"Spark cannot split {found.name}; give a table, JSON Lines or Parquet")
    file.require(found.name, found.holds)
    may_be_prose = Cells.PROSE in found.holds and not found.binary
    if may_be_prose and file.expects in (Cells.NAMES, Cells.NUMBERS):
        report.suspect_prose(looks_like_prose(file.head))
    return found


def _detect(file: InputFile) -> Format:
    """Tell the format by content, or else by name. Binary ones go first, as they are no text."""
    report = file.report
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
