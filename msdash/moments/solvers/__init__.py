"""Numerical kernels for S in given coordinates. Their results are estimates, until verified."""
