"""Plain linear algebra, which knows nothing of stochastic equations."""
