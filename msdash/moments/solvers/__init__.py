"""Numerical kernels for S in given coordinates.

Their results are estimates until `msdash.verify` has checked them. `solver.py` defines the terms
that all of them use.
"""
