"""Numba kernels that search a snapshot. They check no bounds: `Contents.load` has done so."""
