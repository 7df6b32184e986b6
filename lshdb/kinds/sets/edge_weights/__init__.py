"""Weighted sets, in which every edge has a weight. This package holds only what that changes.

The lists, their pending layer and the merge are those of any sets, but each entry has a weight
beside its id. A new edge or a greater weight can only take over a value of a signature, so both are
left pending. A signature is then always that of the set at some earlier time, and each value that
is out of date is due to a pending member, which is all that a search relies on.
"""
