"""A set a line: under the key that comes first (lists), or under its number (baskets, METIS)."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from lshdb.keys import quote
from lshdb.readers.cells import listed_members, members_in
from lshdb.readers.column_names import has_digit, is_column_name, plain_name
from lshdb.readers.delimited import dialects
from lshdb.readers.delimited.fields import Row
from lshdb.readers.delimited.tables import batches_of
from lshdb.readers.format import ONLY_NAMES, Format, InputFile
from lshdb.readers.table import Table, pair_table, row_batches

_KEY_AND_COLON = re.compile(r"([^\s:]+):(?: +|$)(.*)")
_METIS_HEADER = re.compile(r"\s*(\d{1,10})\s+\d+(?:\s+([01]{1,3})(?:\s+(\d{1,4}))?)?\s*")


def _read_sets(file: InputFile, baskets: bool) -> Iterator[Table]:
    text, label = file.text, "baskets" if baskets else "lists"
    sample = dialects.take_sample(text, ragged=True)
    layout = dialects.find_layout(file, sample, label, _is_header, most_titles=0)
    # Such as `ann<TAB>tea,milk`. Beside other members, a cell with commas is one name.
    listed = (
        not baskets
        and all(row.filled <= 2 for row in layout.rows)
        and any(listed_members(row.fields[1]) for row in layout.rows if row.filled > 1)
    )

    has_colons = not baskets and all(_KEY_AND_COLON.match(row.fields[0]) for row in layout.rows)
    if _is_metis(file):
        file.report.warn("this looks like a METIS graph; if it is one, give --input-format metis")

    def cells_of(row: Row) -> tuple[str, list[str]]:
        key, *members = [str(file.lines_before + row.line), *row.fields] if baskets else row.fields
        if sample.dialect.delimiter == " " and len(key) > 1:
            key = key.removesuffix(":")  # `key: member member`
        elif has_colons and (start := _KEY_AND_COLON.fullmatch(key)):
            key, members = start[1], [start[2], *members]  # `key: member, member`
        if listed:
            members = [member for cell in members for member in members_in(cell)]
        return key, list(filter(None, members))

    layout.cells_of = cells_of
    layout.keeps = dialects.hashtag_rule(text, sample, layout.rows, lambda row: True)
    yield pair_table(layout.label, batches_of(text, layout))
    file.lines_before += text.lines_read


def _is_header(row: Row, body: object) -> bool:
    """Say whether a row is like `user,items`."""
    if row.filled != 2:
        return False
    key, members = row.fields[:2]
    named = is_column_name(key) and is_column_name(plain_name(members).removesuffix("s"))
    return named and not has_digit(key + members)


def _read_metis(file: InputFile) -> Iterator[Table]:
    """Read a header, and then a line of neighbours for each node, which is blank if it has none."""
    lines = ((number, line) for number, line in file.text.lines() if not line.startswith("%"))
    first, line = next((each for each in lines if each[1].strip()), (1, ""))
    if not (header := _METIS_HEADER.fullmatch(line)):
        raise file.report.error(
            "a METIS file starts with its numbers of nodes and edges; check --input-format", first
        )
    nodes, edge_count = int(header[1]), int(line.split()[1][:18])
    has_sizes, has_node_weights, has_edge_weights = map(int, (header[2] or "").zfill(3))
    skipped, step = has_sizes + has_node_weights * int(header[3] or 1), 1 + has_edge_weights

    def edges() -> Iterator[tuple[int, tuple[int, str, str]]]:
        node = entries = 0
        for node, (number, line) in enumerate(islice(lines, nodes), 1):
            words = line.split()[skipped:]
            ends, values = words[::step], words[1::step] if has_edge_weights else ["1"] * len(words)
            if len(ends) != len(values) or not all(_is_node(end, nodes) for end in ends):
                cause = f"{quote(line.strip())} does not list nodes from 1 to {nodes:,}"
                file.report.reject(f"{cause}; correct it, or give --skip-bad-rows", number)
                continue
            entries += len(ends)
            yield from ((number, (node, *edge)) for edge in zip(ends, values, strict=True))
        if node < nodes or any(line.strip() for _, line in lines):
            cause = f"the header gives {nodes:,} nodes, but {'fewer' if node < nodes else 'more'}"
            file.report.reject(f"{cause} lines follow; get a whole copy of the file", first)
        elif entries != 2 * edge_count and not file.report.skipped:
            file.report.warn(
                f"the header gives {edge_count:,} edges, each of which is listed at both its ends, "
                f"but there are {entries:,} entries; check that the file is whole",
                first,
            )

    batches = row_batches(edges())
    yield pair_table("metis, nodes numbered from 1", batches, width=3)


def _is_metis(file: InputFile) -> bool:
    """Say whether a .graph file has a header, and then nodes that list each other in return."""
    if file.stream.suffix != ".graph":
        return False
    lines = [line for line in file.first_lines if not line.startswith("%")]
    if len(lines) < 2 or not (header := _METIS_HEADER.fullmatch(lines[0])) or header[2]:
        return False
    lists = {str(node): line.split() for node, line in enumerate(lines[1:], 1)}
    edges = [(node, end) for node, ends in lists.items() for end in ends]
    are_nodes = all(_is_node(word, int(header[1])) for edge in edges for word in edge)
    return are_nodes and all(node in lists[end] for node, end in edges if end in lists)


def _is_node(word: str, nodes: int) -> bool:
    return word.isascii() and word.isdigit() and word[0] != "0" and int(word[:18]) <= nodes


LISTS = Format("lists", partial(_read_sets, baskets=False), holds=ONLY_NAMES, splittable=True)
BASKETS = LISTS._replace(name="baskets", read=partial(_read_sets, baskets=True), keyed_by_line=True)
METIS = Format("metis", _read_metis, _is_metis, (".metis",), ONLY_NAMES)
