"""Large sparse systems: S is solved on a small subspace, and checked on the whole space."""
