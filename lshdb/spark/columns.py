"""The checks on the columns of a user's DataFrame, which run on the driver."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.types import (
    ArrayType,
    DataType,
    DecimalType,
    IntegralType,
    MapType,
    NumericType,
    StringType,
    StructField,
)

from lshdb.errors import InputError, InputTypeError

PLACE = "lshdb_place"  # an optional column of text, by which rows sort into the order of the input

_REMEDIES = {
    "array": "cast a set to array<string>, or join a text with array_join",
    "struct": "select one of its fields",
}


def edge_columns(table: DataFrame, weighted: bool) -> DataFrame:
    """Return a key, a member and perhaps a weight. An array or a map gives a row an element."""
    table, fields = _by_position(table)
    if len(fields) != 2 and not (weighted and len(fields) == 3):
        wanted = (
            "two or three columns, a key, a member and a weight"
            if weighted
            else ("two columns, a key and a member")
        )
        raise _wrong_width(fields, "edges", wanted)
    columns = [sql.col(f"c{at}") for at in range(len(fields))]
    types = [field.dataType for field in fields]
    if weighted and len(fields) == 2 and isinstance(held := types[1], MapType):
        table = table.select("*", sql.explode(_or_null(sql.map_entries(columns[1]))).alias("entry"))
        columns[1:] = sql.col("entry.key"), sql.col("entry.value")
        types[1:], fields = (held.keyType, held.valueType), [*fields, fields[1]]
    for at in (0, 1):
        if isinstance(held := types[at], ArrayType):
            columns[at], types[at] = sql.explode(_or_null(columns[at])), held.elementType
            table, columns[at] = table.withColumn("element", columns[at]), sql.col("element")
            break
    chosen = [_name(*each) for each in zip(columns[:2], types, fields, strict=False)]
    if weighted and len(columns) == 3 and not isinstance(types[2], NumericType):
        raise _wrong_type(fields[2], "a weight must be a number", "cast it to double")
    if weighted:
        chosen.append((columns[2] if len(columns) == 3 else sql.lit(1)).cast("double"))
    return _selected(table, chosen)


def text_columns(table: DataFrame) -> DataFrame:
    """Return a key and a text."""
    table, fields = _by_position(table)
    if len(fields) != 2:
        raise _wrong_width(fields, "texts", "two columns, a key and a text")
    key, text = (_name(sql.col(f"c{at}"), each.dataType, each) for at, each in enumerate(fields))
    return _selected(table, [key, text.cast("string")])


def vector_columns(table: DataFrame) -> DataFrame:
    """Return a key and an array, given an array, a vector of Spark ML or columns of numbers."""
    table, fields = _by_position(table)
    if len(fields) < 2:
        raise _wrong_width(fields, "vectors", "two columns, a key and an array of numbers")
    held, vector = fields[1].dataType, sql.col("c1")
    if len(fields) == 2 and held.simpleString() == "vector":
        from pyspark.ml.functions import vector_to_array

        vector = vector_to_array(vector)
    elif not (
        len(fields) == 2
        and isinstance(held, ArrayType)
        and isinstance(held.elementType, NumericType)
    ):
        for field in (each for each in fields[1:] if not isinstance(each.dataType, NumericType)):
            raise _wrong_type(
                field, "a vector must hold numbers", "select a key and an array<float>"
            )
        vector = sql.array(*(sql.col(f"c{at}").cast("double") for at in range(1, len(fields))))
    key = _name(sql.col("c0"), fields[0].dataType, fields[0])
    return _selected(table, [key, vector.cast("array<float>")])


def _by_position(table: DataFrame) -> tuple[DataFrame, list[StructField]]:
    """Rename the user's columns to c0, c1 and so on, since their own names may repeat."""
    if not isinstance(table, DataFrame):
        raise InputTypeError(
            f"edges must be a Spark DataFrame, not {type(table).__name__}; "
            "make one with spark.createDataFrame or spark.read"
        )
    names = (name if name == PLACE else f"c{at}" for at, name in enumerate(table.columns))
    return table.toDF(*names), [field for field in table.schema if field.name != PLACE]


def _selected(table: DataFrame, columns: list[Column]) -> DataFrame:
    named = (column.alias(f"c{at}") for at, column in enumerate(columns))
    return table.select(*named, *[PLACE] * (PLACE in table.columns))


def _or_null(array: Column) -> Column:
    """Turn a null array into one null element, so that its row is refused instead of dropped."""
    return sql.coalesce(array, sql.array(sql.lit(None)))


def _name(column: Column, held: DataType, field: StructField) -> Column:
    """Return a column of keys as text or as ints, which are quicker to hand to Python."""
    if isinstance(held, IntegralType):
        return column
    if isinstance(held, StringType) or (isinstance(held, DecimalType) and held.scale == 0):
        return column.cast("string")
    remedy = _REMEDIES.get(field.dataType.typeName(), "cast it to string or long")
    raise _wrong_type(field, "a key must be text or an int", remedy)


def _wrong_type(field: StructField, rule: str, remedy: str) -> InputTypeError:
    held = field.dataType.simpleString()
    return InputTypeError(f"the column {field.name} is {held}, but {rule}; {remedy}")


def _wrong_width(fields: list[StructField], noun: str, wanted: str) -> InputError:
    names = ", ".join(field.name for field in fields)
    return InputError(
        f"{noun} must have {wanted}, not {len(fields)} ({names}); choose them with select"
    )
