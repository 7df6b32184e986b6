"""A workbook's sheet as CSV, so that one set of rules reads both. python-calamine is an extra."""

import io
import re
import zipfile
from typing import Any

from lshdb.extras import require_extra
from lshdb.keys import quote
from lshdb.readers.streams import Stream

_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_BLANK_SHEET_BYTES = 2**16  # a sheet without cells is no longer
_DATA_SHEET = re.compile(r"edges?|links?|edge.?list", re.IGNORECASE)


def is_workbook(stream: Stream) -> bool:
    is_office_zip = bool({"[Content_Types].xml", "mimetype"} & set(stream.package))
    return is_office_zip or stream.head.startswith(_OLD_EXCEL_MAGIC)


def sheet_as_csv(stream: Stream) -> io.BytesIO:
    """Convert the sheet named "edges" or "links", or else the first that is not empty."""
    calamine = require_extra("python_calamine", "excel", "a workbook")
    report, text = stream.report, io.BytesIO()
    fault = "this is no workbook, or it is damaged or encrypted"
    with report.on_failure(fault, "save the data as xlsx or CSV"):
        book = calamine.CalamineWorkbook.from_filelike(stream.seekable())
        # A sheet is loaded as a dense grid, however few cells it has, so no other one is loaded.
        names = sorted(book.sheet_names, key=lambda name: not _DATA_SHEET.fullmatch(name))
        sheet = next((each for each in map(book.get_sheet_by_name, names) if each.height), None)
    if sheet is None:
        raise report.no_data()
    report.wrappings.append(f"sheet {quote(sheet.name)}")
    unread = names[names.index(sheet.name) + 1 :]
    if others := [quote(name) for name in unread if not _is_blank(stream, book, name)]:
        report.warn(
            f"only the sheet {quote(sheet.name)} was read, not {', '.join(others[:5])}; to read "
            "another, name it edges or save it alone"
        )
    top, _ = sheet.start or (0, 0)
    text.write(b"\n" * top)  # so that a line's number is its row's
    for row in sheet.to_python():
        text.write((",".join(map(_field, row)) + "\n").encode())
    text.seek(0)
    return text


def _is_blank(stream: Stream, book: Any, name: str) -> bool:
    """Say whether a sheet has no cells. In an xlsx file, that shows without loading it."""
    part = f"xl/worksheets/sheet{book.sheet_names.index(name) + 1}.xml"
    if part not in stream.package:
        return not book.get_sheet_by_name(name).height
    with zipfile.ZipFile(stream.seekable()) as archive, archive.open(part) as sheet:
        start = sheet.read(_BLANK_SHEET_BYTES)
    return len(start) < _BLANK_SHEET_BYTES and not re.search(rb"<(\w+:)?(v|is)>", start)


def _field(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))  # a workbook has only floats
    text = str(value).strip()
    return '"' + text.replace('"', '""') + '"' if text and not isinstance(value, float) else text
