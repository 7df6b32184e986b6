"""The documented limits. Each is checked before memory is spent on what exceeds it."""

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
