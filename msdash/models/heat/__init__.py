"""The paper's model: the stochastic heat equation on [0, 1]."""
