"""The second-moment operator S, and the solvers that find its spectral radius."""
