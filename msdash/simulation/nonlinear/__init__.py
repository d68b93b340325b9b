"""Paths of a nonlinear equation, or of a scheme that is nonlinear itself."""
