"""The formats of input files, and their detection."""

from collections.abc import Iterable

from lshdb.readers.format import Format, InputFile
from lshdb.readers.formats.arrays import FVECS, NPY
from lshdb.readers.formats.json_lines import JSON_LINES
from lshdb.readers.formats.lists import BASKETS, LISTS
from lshdb.readers.formats.parquet import PARQUET
from lshdb.readers.formats.tables import MATRIX_MARKET, TABLE
from lshdb.readers.options import TEXT_OPTIONS
from lshdb.readers.sink import Sink
from lshdb.readers.streams import Stream

_ALL = (TABLE, LISTS, BASKETS, MATRIX_MARKET, JSON_LINES, NPY, FVECS, PARQUET)
FORMATS = {each.name: each for each in _ALL}


def read_file(stream: Stream, sink: Sink) -> Iterable[bool]:
    """Fills the sink step by step, and says after each step whether the feed has paused."""
    file, options = InputFile(stream, sink.live), stream.report.options
    found = FORMATS.get(options.input_format) or _detect(file)
    if found.binary:
        options.refuse(found.name, *TEXT_OPTIONS)
    sink.start(stream.report)
    return found.read(file, sink)


def _detect(file: InputFile) -> Format:
    """By content, or else by name. Binary formats go first, since they cannot be read as text."""
    for binary in (True, False):
        formats = [each for each in FORMATS.values() if each.binary == binary]
        by_content = (each for each in formats if each.recognizes(file))
        by_name = (each for each in formats if file.stream.suffix in each.suffixes)
        if found := next(by_content, None) or next(by_name, None):
            return found
    return TABLE
