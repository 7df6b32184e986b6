"""The second pass of `clean`, which copies the input files without the dropped rows."""

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lshdb.arrays import Mask
from lshdb.errors import Error, IndexExistsError, InputError, MissingFileError, OptionError
from lshdb.index.duplicate_rows import Verdict
from lshdb.outputs import draft_of, require_apart
from lshdb.readers import Cells, Reading, copy_rows, files_in, list_path
from lshdb.store.failures import explained
from lshdb.store.identity import is_index
from lshdb.workspace import Workspace

_COMPRESSIONS = (".gz", ".bz2", ".xz", ".zst")
# An output's extension must not promise another format than its input's. None stands for one that
# is never written.
_FORMATS = {
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), "JSON"),
    **dict.fromkeys((".parquet", ".pq"), "Parquet"),
    **dict.fromkeys((".xlsx", ".zip", ".tar", ".tgz", ".npz", ".arrow", ".feather"), None),
    ".csv": "CSV",
    ".tsv": "TSV",
    ".npy": "NumPy",
}
_NO_ROWS = np.empty(0, np.bool_)
_SIGNATURES = {"Parquet": b"PAR1", "NumPy": b"\x93NUMPY"}


def gives_a_folder(paths: list[str]) -> bool:
    return len(paths) > 1 or os.path.isdir(paths[0])


def check_output(paths: list[str], output: str) -> None:
    """Refuse an output that would replace anything of value, or that cannot be written."""
    require_apart(output, paths)
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise OptionError("a file is named twice; name each input once")
    if not os.path.isdir(os.path.dirname(os.path.realpath(output))):
        raise MissingFileError(f"the folder {Path(output).parent} does not exist; create it first")
    if gives_a_folder(paths):
        if os.path.exists(output) and not (os.path.isdir(output) and not os.listdir(output)):
            raise IndexExistsError(f"{output} already exists; remove it, or name a new folder")
        if Path(output).suffix.lower() in (*_FORMATS, *_COMPRESSIONS) and len(paths) > 1:
            raise OptionError(f"several files give a folder, and {output} names a file; rename it")
    elif os.path.exists(output) and not os.path.isfile(output):
        raise OptionError(f"one file gives one file, and {output} is none; name a file")
    elif os.path.exists(output) and is_index(output):
        raise OptionError(f"{output} is an index; write the output to another file")


def check_format(path: str, output: str) -> None:
    """Refuse an output whose extension stands for another format than that of its input."""
    if (extension := _extension(output)) not in _FORMATS or not os.path.isfile(path):
        return
    wanted, given = _FORMATS[extension], _FORMATS.get(_extension(path))
    if given is None and wanted in _SIGNATURES:
        with explained(path), open(path, "rb") as file:
            given = wanted if file.read(8).startswith(_SIGNATURES[wanted]) else "another format"
    if wanted is None or given not in (None, wanted):
        raise OptionError(
            f"the rows are written in their input's format, so {output} would not hold what its "
            "name says; give it the extension of that format, with .gz to compress it"
        )


@contextmanager
def rereadable(paths: list[str], workspace: Workspace) -> Iterator[dict[str, str]]:
    """Yield paths that can be read twice, each with the name that messages should call it by.

    Standard input and other pipes are saved in a temporary folder.
    """
    with ExitStack() as stack:
        names = {}
        for path in paths:
            if path != "-" and (
                os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path)
            ):
                names[path] = path
                continue
            if len(paths) > 1:
                raise OptionError(f"{path} is a pipe, which must be the only input; save it first")
            folder = stack.enter_context(workspace.files.new_folder())
            saved = os.path.join(folder, os.path.basename(path))
            with (
                explained(saved),
                open(0 if path == "-" else path, "rb", closefd=path != "-") as pipe,
                open(saved, "wb") as file,
            ):
                shutil.copyfileobj(pipe, file)
            names[saved] = "standard input" if path == "-" else path
        try:
            yield names
        except Error as error:
            error.args = (_renamed(str(error), names),)
            raise


def with_names(reading: Reading, names: dict[str, str]) -> Reading:
    """Return the account of a reading with the `names` that `rereadable` gave."""
    warnings = [_renamed(text, names) for text in reading.warnings]
    return reading._replace(source=_renamed(reading.source, names), warnings=warnings)


def _renamed(text: str, names: dict[str, str]) -> str:
    """Return a message in which the temporary files have the names of their pipes."""
    for path, name in names.items():
        text = text if path == name else text.replace(path, name)
    return text


def states_of(paths: list[str]) -> list[Any]:
    """Return the size and time of each file, which tell whether it changed between the passes."""
    files = (
        [os.path.join(path, name) for name in files_in(path)] if os.path.isdir(path) else [path]
        for path in paths
    )
    found = (os.stat(file) for some in files for file in some if os.path.exists(file))
    return [(each.st_size, each.st_mtime_ns) for each in found]


def write_cleaned(paths: list[str], output: str, verdict: Verdict, states: list[Any]) -> None:
    """Write the rows that are kept. The output appears only if the input is still in `states`."""
    masks = _masks(verdict)
    ending = Path(output).suffix  # which says how the draft is compressed
    with explained(output), draft_of(os.path.realpath(output), ending) as draft:
        if gives_a_folder(paths):
            _write_folder(paths, draft, verdict, masks)
        else:
            _copy(paths[0], draft, verdict, masks)
        if states_of(paths) != states:
            raise InputError("the input changed while it was read; try again once it is complete")


def _masks(verdict: Verdict) -> dict[str | None, Mask]:
    """Return which rows of each file are kept. A file's last rows may be missing, and are kept."""
    is_dropped = np.zeros(verdict.rows + 1, np.bool_)
    is_dropped[[each.row for each in verdict.dropped]] = True
    masks = {}
    for origin in verdict.origins:  # of one file's several, the last reaches the furthest
        before = int(origin.keys[0]) - origin.rows[0]
        masks[origin.path] = ~is_dropped[before : before + origin.rows[-1] + 1]
    return masks


def _write_folder(
    paths: list[str], folder: str, verdict: Verdict, masks: dict[str | None, Mask]
) -> None:
    """Write each file to the same place in a new folder as it has below the inputs' common one."""
    whole = [os.path.abspath(path) for path in paths]
    root = os.path.commonpath(
        [each if os.path.isdir(each) else os.path.dirname(each) for each in whole]
    )

    def placed(path: str) -> str:
        target = os.path.join(folder, os.path.relpath(path, root))
        os.makedirs(os.path.dirname(target), exist_ok=True)
        return target

    os.mkdir(folder)
    for path in paths:
        parts, options, _ = list_path(path, verdict.options, verdict.kind.has_shingles)
        if parts is None or verdict.options.input_format == "document":  # each file is one row
            documents = parts or [os.path.join(path, name) for name in files_in(path)]
            is_kept = masks.get(path, _NO_ROWS)
            for row, document in enumerate(documents):
                if row >= len(is_kept) or is_kept[row]:
                    shutil.copyfile(document, placed(document))
            continue
        for part in parts:
            check_format(part, part)
            _copy(part, placed(part), verdict._replace(options=options), masks)


def _copy(path: str, target: str, verdict: Verdict, masks: dict[str | None, Mask]) -> None:
    expects = Cells.PROSE if verdict.kind.has_shingles else Cells.NUMBERS
    copy_rows(path, masks.get(path, _NO_ROWS), target, verdict.options, expects)


def _extension(path: str) -> str:
    """Return a name's extension in lower case, apart from one that says how it is compressed."""
    name = Path(path.lower())
    return (name.with_suffix("") if name.suffix in _COMPRESSIONS else name).suffix
