"""What column names and cells look like."""

import re
from collections.abc import Sequence

_NUMBER = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|nan|inf|infinity)", re.I)
_WHOLE = re.compile(r"[-+]?[0-9]+")
_NAME_ENDINGS = re.compile(r"(?<=.)(node|vertex|user)?(id|name)?$")

# These say which end is which, wherever they stand.
_DIRECTED_NAMES = [
    pair.split("/")
    for pair in re.findall(
        r"\S+",
        """source/target source/destination source/dest src/dst src/dest src/tgt src/trg src/target
        from/to key/member origin/destination sender/receiver sender/recipient follower/followee
        follower/followed follower/following citing/cited""",
    )
]
_PEOPLE_NAMES = {"user", "customer", "person"}
_OWNER_NAMES = {*_PEOPLE_NAMES, "basket", "order", "transaction", "session"}
_ITEM_NAMES = {"item", "product", "movie", "book", "artist", "song", "track", "tag", "sku"}
_ROW_NUMBER = re.compile(r"|Unnamed: 0|__index_level_\d+__")  # as pandas names its index
WEIGHT_NAMES = ("weight", "value")
TEXT_NAMES = ("text", "body", "content")
# Neo4j's import files and RecBole's give each column a type after its name.
_NEO4J_END = re.compile(r"\w*:(start|end)_id(\(.*\))?", re.IGNORECASE)
_TYPE = re.compile(r"(?<=\w):(token|float|int|long|double|string)(_seq)?$|^:", re.IGNORECASE)
_MEASUREMENT = re.compile(
    r"(.*[ _.])?(ts|time|timestamp|datetime|date|year|at|weight|rating|score|count|amount)"
)
_ATTRIBUTE = re.compile(r"(.*[ _.])?(id|type|label|value|sign|kind|relation|price|quantity|qty|n)")
KEY_NAMES = {"", "key", "id", "name", "word", "token", "index", "unnamed0"}
_COLUMN_NAMES = {
    *(name for pair in _DIRECTED_NAMES for name in pair),
    *_OWNER_NAMES,
    *_ITEM_NAMES,
    *KEY_NAMES,
    *re.findall(
        r"\S+",
        """node vertex column col left right head tail start end parent child first second friend
        follows neighbor neighbour author paper actor character hero comic title group category
        document doc term gene protein page url account hashtag label value weight rating subject
        object""",
    ),
} - {""}


def is_number(cell: str) -> bool:
    """Say whether a cell is a number, which may have a decimal comma."""
    return bool(_NUMBER.fullmatch(cell.replace(",", ".")))


def is_whole(cell: str) -> bool:
    return bool(_WHOLE.fullmatch(cell))


def is_fraction(cell: str) -> bool:
    return is_number(cell) and not is_whole(cell) and not cell.isalpha()


def has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def plain_name(cell: str) -> str:
    """Return a column's name without case, punctuation or type, and without an ending like "id"."""
    if end := _NEO4J_END.fullmatch(cell):
        return "source" if end[1].casefold() == "start" else "target"
    name = re.sub(r"[\W_]+", "", untyped(cell[:100]).casefold())
    return name if name in _COLUMN_NAMES else _NAME_ENDINGS.sub("", name, count=1)


def untyped(name: str) -> str:
    """Return a column's name without a type, such as that of `rating:float`."""
    return _TYPE.sub("", name)


def is_weight_name(name: str) -> bool:
    return untyped(name).casefold() in WEIGHT_NAMES


def is_key_name(cell: str) -> bool:
    return not cell or (plain_name(cell) or cell) in KEY_NAMES


def is_column_name(cell: str) -> bool:
    """Say whether a cell is a usual heading, such as "Source", "user_id" or "Author A"."""
    name = plain_name(re.sub(r"([ _.-][AaBb]|[012])$", "", cell))
    cell = untyped(cell)
    return name in _COLUMN_NAMES or (name != "" and bool(re.search(r"[ _](?i:id)$|[a-z]Id$", cell)))


def is_id_name(cell: str) -> bool:
    """Say whether a name is like "id", "customer_id" or "userId", and unlike "grid"."""
    return bool(re.search(r"(^|[ _.-])(?i:id|key|uuid)$|[a-z](Id|ID)$", cell)) or (
        cell.casefold().endswith("id") and plain_name(cell) in _COLUMN_NAMES
    )


def is_row_number(name: str) -> bool:
    return bool(_ROW_NUMBER.fullmatch(name))


def is_measurement_name(name: str) -> bool:
    """Say whether a name is that of a time or a weight, which is hardly an end of an edge."""
    return bool(_MEASUREMENT.fullmatch(untyped(name).casefold()))


def is_attribute_name(name: str) -> bool:
    """Say whether a name is that of something that describes an edge, unlike "movie_id"."""
    is_usual = bool(_ATTRIBUTE.fullmatch(untyped(name).casefold())) and (
        len(name) < 3 or not is_id_name(name)
    )
    return is_usual or is_measurement_name(name)


def are_numbers(cells: Sequence[str]) -> bool:
    """Say whether the cells are numbers, allowing one bad cell in 50."""
    return bool(cells) and sum(not is_number(cell) for cell in cells) * 50 <= len(cells)


def are_owner_and_item(names: Sequence[str]) -> bool:
    """Say whether the names are of two sorts of things, such as users and movies."""
    if len({end[2] for end in map(_NEO4J_END.fullmatch, names) if end}) > 1:
        return True
    plain = {plain_name(name) for name in names}
    return bool(plain & _OWNER_NAMES) and bool(plain & _ITEM_NAMES)


def directed_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """Return the places of `source` and `target`, `from` and `to`, or the like."""
    plain = [plain_name(name) for name in names]
    for source, target in _DIRECTED_NAMES:
        if source in plain and target in plain:
            return plain.index(source), plain.index(target)
    return None


def named_edge_columns(names: Sequence[str], added: int = 0) -> tuple[int, int] | None:
    """Return the two columns that a header points to. The last `added` are not in the file."""
    if directed := directed_columns(names):
        return directed
    plain = [plain_name(name) for name in names]
    owners = [place for place, name in enumerate(plain) if name in _OWNER_NAMES]
    owners = [place for place in owners if plain[place] in _PEOPLE_NAMES] or owners
    items = [place for place, name in enumerate(plain) if name in _ITEM_NAMES]
    if not len(owners) == len(items) == 1:
        return None
    first, last = sorted(owners + items)  # either may be the key, so the file's order stands
    return (first, last) if last < len(names) - added else (owners[0], items[0])


def is_vector_header(names: Sequence[str]) -> bool:
    """Say whether this is the header that `export` writes for vectors."""
    return list(names[:2]) == ["key", "v1"]


def counts_up(cells: Sequence[str], from_anywhere: bool = False) -> bool:
    """Say whether the cells are 0, 1, 2 and so on, or 1, 2, 3, or start at any other number."""
    starts = [int(cells[0][:18])] if from_anywhere and cells[0].isdecimal() else [0, 1]
    return any(list(cells) == [str(start + n) for n in range(len(cells))] for start in starts)
