"""A workbook's sheet as CSV, so that one set of rules reads both. python-calamine is an extra."""

import io
import re
from typing import Any

from lshdb.extras import require_extra
from lshdb.keys import quote
from lshdb.readers.report import printable
from lshdb.readers.streams import Stream

_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_DATA_SHEET = re.compile(r"edges?|links?|edge.?list", re.IGNORECASE)


def is_workbook(stream: Stream) -> bool:
    is_office_zip = bool({"[Content_Types].xml", "mimetype"} & set(stream.package))
    return is_office_zip or stream.head.startswith(_OLD_EXCEL_MAGIC)


def sheet_as_csv(stream: Stream) -> io.BytesIO:
    """The sheet named "edges" or "links", or else the first that is not empty."""
    calamine = require_extra("python_calamine", "excel", "a workbook")
    report, text = stream.report, io.BytesIO()
    try:
        book = calamine.CalamineWorkbook.from_filelike(stream.seekable())
        sheets = [sheet for sheet in map(book.get_sheet_by_name, book.sheet_names) if sheet.height]
    except calamine.CalamineError as failure:
        raise report.error(
            f"this is no workbook, or it is damaged or encrypted ({printable(str(failure)[:80])}); "
            "save the data as xlsx or CSV"
        ) from None
    if not sheets:
        raise report.no_data()
    sheet = next((each for each in sheets if _DATA_SHEET.fullmatch(each.name)), sheets[0])
    report.wrappings.append(f"sheet {quote(sheet.name)}")
    if others := [quote(each.name) for each in sheets if each is not sheet]:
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


def _field(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))  # a workbook has only floats
    text = str(value).strip()
    return '"' + text.replace('"', '""') + '"' if text and isinstance(value, str) else text
