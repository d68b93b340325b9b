"""From a proposed Lyapunov certificate to a proved bound on ρ(S). Nothing here calls a solver."""
