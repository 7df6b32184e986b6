"""Search: two engines, `disk` and `memory`, and beside them what they share.

Engines compare *signed scores*: a score times its measure's direction, so that higher is better
under every measure. `min_score` is the least signed score that can still be a match: the
threshold's, or that of the k-th best key so far.
"""
