"""Folders as sources: the parts of one table, or one text in each file."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from lshdb.errors import Error, InputError, StorageError
from lshdb.keys import quote
from lshdb.limits import MAX_TEXT_BYTES, too_long
from lshdb.progress import Progress, silent
from lshdb.readers.archives import is_documentation
from lshdb.readers.column_names import is_number
from lshdb.readers.decoding import encoding_of
from lshdb.readers.indexes import is_index_file
from lshdb.readers.options import NO_OPTIONS, InputOptions
from lshdb.readers.report import Report, printable
from lshdb.readers.streams import open_stream
from lshdb.readers.table import Batch, RowBatch, Table, pair_table

_METADATA = re.compile(
    r"(^|/)(_[^/=]*(/|$)|(dataset_(infos?|dict)|state|metadata|manifest)\.json$|manifest$)"
    r"|\.(crc|md5|sha\d+|lock|lshdb(-wal|-shm)?)$"
)
_SHARD = re.compile(
    r"(\.(jsonl|ndjson|parquet|pq|arrow|feather)|(^|/)part-\d[^/]*\.json|-of-\d+\.json)(\.(gz|bz2|xz|zst))?$",
    re.I,
)
_TABLE_PART = re.compile(r"\d[^/]*\.[ct]sv(\.\w+)?$", re.I)
_SHARD_START = re.compile(rb'PAR1\x15|\{\s*".*\}\s*\n\{\s*"')
_PARTITION = re.compile(r"([^=]+)=(.*)")
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_MAY_BE_SHARD = re.compile(r"\.json(\.\w+)?$|(^|/)(part-)?[\d_-]+$")
_SEPARATORS = re.compile(r"[\s,;|]+")
_JUDGED_CHARACTERS = 2**14
_HEADING = re.compile(r'[\w"().:-]*')
_SHARD_AS_TEXT = (
    "{} was read as one text, like every file here; give --columns to read records, or else "
    "--input-format document"
)
_NOT_SHARDS = (
    "only JSON Lines and Parquet were read, not {}; for one text a file, give --input-format "
    "document"
)
_DELTA_TABLE = (
    "this Delta table may still hold files that its log has removed, and they were read too; "
    "vacuum it first, or pass a query of it as the source"
)


def partition_of(path: str) -> dict[str, str | None]:
    """Return the columns that the folders in a file's path stand for, such as `day=3`."""
    matches = map(_PARTITION.fullmatch, Path(path).parts[:-1] if "=" in path else ())
    pairs = (map(unquote, match.groups()) for match in matches if match)
    return {name: None if value in ("", _NULL_PARTITION) else value for name, value in pairs}


class Listing(NamedTuple):
    """The files that a path stands for."""

    parts: list[str] | None  # those of one table, in order; None if each file is one text
    options: InputOptions
    warning: str = ""


def list_path(folder: str, options: InputOptions, may_be_texts: bool) -> Listing:
    """Return the files to read in a folder. Any other path stands for itself."""
    if not os.path.isdir(folder):
        return Listing([folder], options)
    found = [name for name in files_in(folder) if os.path.getsize(Path(folder, name))]
    listing = list_folder(folder, found, partial(os.path.join, folder), options, may_be_texts)
    paths = listing.parts and [os.path.join(folder, name) for name in listing.parts]
    return listing._replace(parts=paths)


def list_folder(
    folder: str,
    found: list[str],
    local: Callable[[str], str],
    options: InputOptions,
    may_be_texts: bool,
) -> Listing:
    """Return the names to read among those found in a folder, which need not be on this machine.

    `local` returns the path of a local file that starts as the one with a given name does.
    """
    if options.input_format == "document":
        return Listing(None, options)
    names, warning = [name for name in found if not _METADATA.search(name)], ""
    is_stated = options.columns or options.key_column or options.input_format != "auto"
    if may_be_texts and not is_stated:
        # Without its suffix a README is still documentation, but any other page is not.
        names = [name for name in names if not is_documentation(Path(name).stem)]
        shards = _shards_among(names, local)
        if 2 * len(shards) <= len(names):
            tables = shards or list(filter(_TABLE_PART.search, names))
            return Listing(None, options, _SHARD_AS_TEXT.format(quote(tables[0])) if tables else "")
        if others := sorted(set(names) - set(shards)):
            warning = _NOT_SHARDS.format(quote(others))
        names = shards
    if not (names := [name for name in names if not is_documentation(name)]):
        raise StorageError(f"the folder {printable(folder)} has no data in it; check the path")
    if any(name.startswith("_delta_log/") for name in found):
        warning = _DELTA_TABLE
    if (
        options.header is None
        and options.input_format in ("auto", "table")
        and _share_a_header(map(local, names))
    ):
        options = replace(options, header=True)
    return Listing(names, options, warning)


def _shards_among(names: list[str], local: Callable[[str], str]) -> list[str]:
    """Return the files of JSON Lines or Parquet. Only those of unclear names are opened."""
    unclear = {name for name in names if _MAY_BE_SHARD.search(name)}
    # A shard with only one record looks like a document, but its siblings do not.
    if not any(_SHARD_START.match(_start_of(local(name))) for name in unclear):
        unclear = set()
    return [name for name in names if name in unclear or _SHARD.search(name)]


def _share_a_header(paths: Iterable[str]) -> bool:
    """Say whether all parts start with the same row of words, none of which comes again."""
    tops = []
    for start in filter(None, map(_start_of, paths)):
        top, _, rest = start.decode("utf-8-sig", "replace").partition("\n")
        words = _SEPARATORS.split(top.strip())
        are_names = all(_HEADING.fullmatch(word) and not is_number(word) for word in words)
        tops.append(words)
        if len(words) < 2 or not are_names or words != tops[0]:
            return False
        if set(filter(None, words)) & set(_SEPARATORS.split(rest[:_JUDGED_CHARACTERS])):
            return False
    return len(tops) > 1


def _start_of(path: str) -> bytes:
    with suppress(Error):  # reading the file will say what is wrong with it
        if not is_index_file(path):
            with open_stream(path, NO_OPTIONS, silent) as stream:
                return stream.long_head()
    return b"\0"


def documents_in(folder: str, report: Report, progress: Progress) -> Table:
    """Return a table with the path and the text of each file that is not hidden."""
    report.options.refuse("a folder of texts", "columns", "key_column", "header", "delimiter")
    names, report.unit = files_in(folder), "file"

    def cells(name: str) -> tuple[str, str]:
        try:
            return name, _whole_text(os.path.join(folder, name), report.options)
        except (InputError, StorageError) as error:
            raise InputError(
                f"{printable(name)}: {str(error).rpartition(name + ': ')[2]}"
            ) from None

    def batches() -> Iterator[Batch]:
        for done, name in enumerate(names, 1):
            yield RowBatch([(done, name)], cells)
            progress("Reading", done, len(names))

    return pair_table("a folder, one text a file", batches())


def files_in(folder: str) -> list[str]:
    """Return the sorted paths of all files within a folder, except for hidden ones."""

    def refuse(failure: OSError) -> None:
        raise StorageError(
            f"{failure.filename} cannot be read: {failure.strerror}; check its permissions"
        )

    found: list[str] = []
    for parent, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        paths = (Path(parent, name) for name in files if not name.startswith("."))
        found += (path.relative_to(folder).as_posix() for path in paths if path.is_file())
    return sorted(found)


def _whole_text(path: str, options: InputOptions) -> str:
    binary = InputError("this is binary data, not text; take it out, or give --skip-bad-rows")
    if is_index_file(path.removesuffix("-wal").removesuffix("-shm")):
        raise binary
    with open_stream(path, replace(options, skip_bad_rows=False), silent) as stream:
        if len(data := stream.read(MAX_TEXT_BYTES + 1)) > MAX_TEXT_BYTES:
            raise too_long()
    encoding = encoding_of(data[:512], options.encoding)
    if "\0" in data[:8192].decode(encoding, "replace"):
        raise binary
    try:
        return data.decode(encoding)
    except UnicodeError:
        raise InputError(
            f"this is not {encoding.removesuffix('-sig')} text; name its --encoding, such as "
            "cp1252, or give --skip-bad-rows"
        ) from None
