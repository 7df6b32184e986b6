"""Numba kernels that search a snapshot. They check no bounds: `store.contents` has."""
