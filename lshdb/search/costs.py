"""The cost model: the estimates of time and memory by which lshdb chooses how to do a job.

None bears on an exact answer or on the recall promise. They are round figures, tuned on the
benchmarks' workloads with two x86-64 cores. Each group gives its unit and what it is taken from;
`make bench ARGS=costs` takes those measurements again and prints them beside the constants.
"""

from typing import NamedTuple

# Microseconds of a query on the file, from timing each step alone.
QUERY_US = 100
BAND_US = 2.0  # to look up a bucket
ENTRY_US = 0.012  # to read and count one id in it
SCORE_US = 1.5  # to fetch and score a key,
VALUE_US = 0.006  # and more for each of its members or dimensions
EXACT_US, EXACT_MEMBER_US = 100, 4  # exact search among sets, and for each member of the query

# Costs on the file, in bucket entries: a time divided by ENTRY_US.
SCORE_ENTRIES = 150
EXACT_ENTRIES, EXACT_MEMBER_ENTRIES = 6_000, 400
SCAN_ENTRIES = 10_000  # to start a scan of vectors

# In the kernels, from exact search's time over that of the buckets.
KERNEL_MEMBER_ENTRIES = 200  # entries counted, for each member of the query
KERNEL_MEMBER_SCORES, KERNEL_EXACT_SCORES = 2, 48  # sets scored, for each member and in any case
KERNEL_SCANS_PER_SCORE = 4  # vectors scanned in the time that one candidate is scored

# Start-up costs, in queries on the file: of loading a snapshot, and of starting Numba.
SNAPSHOT_QUERIES, SNAPSHOT_KEYS_PER_QUERY = 50, 30
NUMBA_START_QUERIES = 2_000

# Rows, and the share of those stored, from which a batch is quicker to apply by writing every
# table anew: the break-even of the two ways.
REWRITE_EDGES, REWRITE_EDGE_SHARE = 2_000, 0.015
REWRITE_VECTORS, REWRITE_VECTOR_SHARE = 1_000, 0.04

CACHED_VALUES = 1 << 22  # a table of vectors up to this size stays in memory, at 12 bytes a value


def scan_entries(keys: int, dimensions: int) -> int:
    """The time of an exact scan of vectors on the file, in bucket entries."""
    cached = keys * dimensions <= CACHED_VALUES
    per_key = 8 + dimensions // 8 if cached else SCORE_ENTRIES // 2 + dimensions // 2
    return SCAN_ENTRIES + keys * per_key


class Footprint(NamedTuple):
    """Peak bytes of a job: for each key, each value of a vector, and each member of a set."""

    key: int
    value: int
    entry: int

    def of(self, keys: int, entries: int, dimensions: int | None) -> int:
        return keys * (self.key + self.value * (dimensions or 0)) + entries * self.entry


# Bytes, from the peak of memory allocated during each job.
LOAD_BYTES = Footprint(300, 8, 24)
REWRITE_BYTES = Footprint(400, 12, 40)
SNAPSHOT_BYTES = Footprint(400, 12, 28)
# More in a snapshot, per key and band: where a band has one row, and where it has several.
BAND_BYTES, SELECTIVE_BAND_BYTES = 20, 44
