"""The documented limits. Input is checked against each before it can use up memory."""

from lshdb.errors import InputError

MAX_KEY_CHARACTERS = 16_384
MAX_LINE_BYTES = 16 * 2**20
MAX_TEXT_BYTES = 8 * 2**20
MAX_SHINGLE = 64
MAX_DIMENSIONS = 16_384
MAX_BANDS = 2_048  # the band's number fills 11 bits of a bucket's key
MAX_ROWS = 64
MAX_HASHES = 16_384  # bands x rows
MAX_PROJECTION_VALUES = 2**25  # dimensions x bands x rows
MAX_ID = 2**31 - 1


def check_length(length: int, dimensions: int | None) -> None:
    """Raise `InputError` if a vector's length is out of range, or differs from `dimensions`."""
    if not 0 < length <= MAX_DIMENSIONS:
        raise InputError(
            f"the vector has {length:,} dimensions and the limit is from 1 to {MAX_DIMENSIONS:,}; "
            "check the input, or reduce the dimensions"
        )
    if dimensions not in (None, length):
        raise InputError(
            f"the vector has {length:,} values and the others have {dimensions:,} dimensions; "
            "give all the same length"
        )


def too_long() -> InputError:
    """Return the error for a text that exceeds `MAX_TEXT_BYTES`."""
    return InputError(
        f"the text is longer than the limit of {MAX_TEXT_BYTES >> 20} MiB; split it into parts"
    )


def too_heavy() -> InputError:
    """Return the error for a sum of weights that float32 cannot hold."""
    return InputError("the weights of an edge add up to more than float32 holds; scale them down")
