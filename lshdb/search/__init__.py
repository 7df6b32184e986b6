"""Search, from the file and in memory.

Inside this package a score is handled as its *signed_score*: the score times the family's sign, so that
higher is better under every metric. A *min_score* is the least signed_score that can still be a match.
"""
