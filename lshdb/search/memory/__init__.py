"""The engine that answers from a snapshot, in compiled kernels."""
