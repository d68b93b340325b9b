"""Exact answers: the operator S, its spectrum, criteria, boundaries and moments."""
