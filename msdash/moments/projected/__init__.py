"""S of a large sparse system, which is solved on a subspace and verified on the whole space."""
