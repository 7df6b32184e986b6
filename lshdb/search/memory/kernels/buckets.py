"""Bucket search in a snapshot, by the same plan as `search.disk.buckets`."""

from lshdb.search import costs
from lshdb.search.memory.kernels import layout
from lshdb.search.memory.kernels.compiler import inlined, inner
from lshdb.search.memory.kernels.layout import FOUND, QUERY, SKIPPED, Job, Scratch, Tables
from lshdb.search.memory.kernels.machine import bit_length, prefetch
from lshdb.search.memory.kernels.scoring import score_groups

_ANY_LENGTH = 1 << 40
_ORDINARY = 128  # a bucket of this length is always read
_MANY_ENTRIES = 4096  # among more, the groups met once or twice are ranked only if need be


@inner
def search_buckets(tables: Tables, job: Job, scratch: Scratch) -> bool:
    """True if the job's method is satisfied; if not, exact search must finish."""
    bands, state = len(job.steps), scratch.state
    longest = _locate(tables, job, scratch)
    if job.method == layout.BUCKETS:
        ranked = _rank(tables, scratch, _ANY_LENGTH, job.min_bands)
        score_groups(tables, job, scratch, scratch.ordered[:ranked])
        state[layout.CANDIDATES] = ranked
        return True
    # Exact search takes about as long as counting `budget` entries, or scoring `most_scored`.
    if tables.holds_sets:
        size = job.sizes[state[QUERY]]
        budget = costs.KERNEL_MEMBER_ENTRIES * size
        most_scored = costs.KERNEL_MEMBER_SCORES * size + costs.KERNEL_EXACT_SCORES
    else:  # vectors have no hubs, so a large bucket says as much as any other
        budget, longest = len(tables.vectors), _ANY_LENGTH
        most_scored = budget // costs.KERNEL_SCANS_PER_SCORE
    entries, unread = _count_entries(scratch, longest)
    if entries > 8 * budget:
        longest = _ORDINARY
        entries, unread = _count_entries(scratch, longest)
    least = min(3, bands) if entries > _MANY_ENTRIES else 1
    least = max(least, _needed(job, scratch) - state[SKIPPED])
    while True:
        _rank(tables, scratch, longest, least)
        ends = scratch.levels
        start = 0
        for count in range(bands, least - 1, -1):
            if ends[count] == start:
                continue
            required = _needed(job, scratch) - state[SKIPPED]
            if count < required:
                break
            # While the buckets promise nothing, score only what gives exact search a good start.
            hopeless = required < 1 and state[FOUND] == job.k and count < 3
            if hopeless or ends[count] - start > most_scored:
                least = -1
                break
            score_groups(tables, job, scratch, scratch.ordered[start : ends[count]])
            start = ends[count]
        required = _needed(job, scratch) - state[SKIPPED]
        if 0 < least <= required:
            return True
        if least > 1 and (required > 0 or state[FOUND] < job.k):
            least = max(required, 1)
        elif 0 < unread <= budget:
            longest, unread = _ANY_LENGTH, 0
            least = max(_needed(job, scratch), 1)
        else:
            return False


@inlined
def _needed(job: Job, scratch: Scratch) -> int:
    """How many buckets the stopping rule asks of a match, at the present `min_score`."""
    count = 0
    while count < len(job.steps) and job.steps[count] <= scratch.min_score[0]:
        count += 1
    return count


@inlined
def _locate(tables: Tables, job: Job, scratch: Scratch) -> int:
    """Fill `spans`, and return the length above which one of these buckets is outsized."""
    spans, bits = scratch.spans, 0
    for bucket in job.buckets[scratch.state[QUERY]]:
        prefetch(tables.buckets.offsets, bucket)
    for band in range(len(spans)):
        bucket = job.buckets[scratch.state[QUERY], band]
        spans[band, 0] = tables.buckets.offsets[bucket] if bucket >= 0 else 0
        spans[band, 1] = tables.buckets.offsets[bucket + 1] if bucket >= 0 else 0
    for band in range(len(spans)):
        prefetch(tables.buckets.ids, spans[band, 0])
        bits += bit_length(spans[band, 1] - spans[band, 0])
    return max(_ORDINARY, 8 << (bits // len(spans)))


@inlined
def _count_entries(scratch: Scratch, longest: int) -> tuple[int, int]:
    """The entries in buckets up to that length, and in the others."""
    entries = unread = skipped = 0
    for band in range(len(scratch.spans)):
        length = scratch.spans[band, 1] - scratch.spans[band, 0]
        if length <= longest:
            entries += length
        else:
            unread += length
            skipped += 1
    scratch.state[SKIPPED], scratch.state[layout.READ] = skipped, len(scratch.spans) - skipped
    return entries, unread


@inner
def _rank(tables: Tables, scratch: Scratch, longest: int, least: int) -> int:
    """Put the groups in at least `least` buckets in `ordered`, highest count first.

    `levels[c]` is then where those with the count c end. Returns how many there are.
    """
    hits, touched, levels, spans = scratch.hits, scratch.touched, scratch.levels, scratch.spans
    bands = len(spans)
    entries, _ = _count_entries(scratch, longest)
    ranked = met = 0
    for band in range(bands):
        ahead = min(band + 3, bands - 1)
        for place in range(spans[ahead, 0], min(spans[ahead, 1], spans[ahead, 0] + 256), 16):
            prefetch(tables.buckets.ids, place)
        if spans[band, 1] - spans[band, 0] <= longest:
            for group in tables.buckets.ids[spans[band, 0] : spans[band, 1]]:
                count = hits[group] + 1
                hits[group] = count
                touched[ranked] = group  # kept only if `ranked` moves: no branch to mispredict
                ranked += count == least
                met += count == 1
    scratch.state[layout.CANDIDATES] = met
    for count in range(bands + 1):
        levels[count] = 0
    for group in touched[:ranked]:
        levels[hits[group]] += 1
    start = 0
    for count in range(bands, -1, -1):
        levels[count], start = start, start + levels[count]
    for group in touched[:ranked]:
        scratch.ordered[levels[hits[group]]] = group
        levels[hits[group]] += 1
    if least == 1:
        for group in touched[:ranked]:
            hits[group] = 0
    elif 16 * entries > len(hits):
        for place in range(len(hits)):
            hits[place] = 0
    else:
        for band in range(bands):
            if spans[band, 1] - spans[band, 0] <= longest:
                for group in tables.buckets.ids[spans[band, 0] : spans[band, 1]]:
                    hits[group] = 0
    return ranked
