"""The second-moment operator S, its solvers, and the check on their answers."""
