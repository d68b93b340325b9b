"""The second-moment operator S of a scheme, and the solvers that find its spectral radius.

One step X⁺ = (D + Σ ξ_α M_α) X, with uncorrelated ξ_α of mean 0 and variance 1, takes the second
moment P = E[XXᵀ] to S(P) = DPDᵀ + N(P), where N(P) = Σ M_α P M_αᵀ. The scheme is asymptotically
mean-square stable exactly when the spectral radius ρ(S) is below 1.

Map
---
operator.py       `MomentOperator`, the interface that the analysis uses. Start here.
forms.py          Chooses one of the following forms for a problem.
self_adjoint.py   A rational scheme, in the known eigenbasis of the equation.
wiener_chaos.py   What the forms for all other schemes share: the Wiener chaos expansion.
diagonal.py       Any scheme, where each mode is a scalar problem.
dense/            Any scheme for dense matrices, with proved bounds on ρ(S).
projected/        Large sparse matrices, by Galerkin projection onto a small subspace.
chosen_stages.py  A library's solver that chooses its number of stages.
affine.py         The step with a source or additive noise.
resolvent.py      Solves (r − S)P = Q, as for a stationary covariance.
points.py         Evaluation at many parameter values.
solvers/          The numerical kernels that the forms call. `msdash.verify` checks their results.

Glossary
--------
generator
    The counterpart of S − I for the equation itself, with no time step. `is_continuous` selects it.
Perron root
    ρ(S) as an eigenvalue of S. It is one because S maps positive semidefinite matrices to positive
    semidefinite matrices.
margin
    ρ − 1, computed without cancellation, and so negative where the scheme is stable. For the
    generator it is the growth rate of the mean square.
indicator
    A continuous function of the parameters that has the sign of the margin, and costs less. Root
    finders use it.
deterministic
    Without the noise. The deterministic margin is ρ(D)² − 1.
noise shift
    ρ(S) − ρ(D)², by which the noise raises the spectral radius.
Stein operator
    P ↦ P − DPDᵀ, also written I − D ⊗ D. It is formed from I − D and I + D.
splitting radius
    The spectral radius of (r − D ⊗ D)⁻¹N, from the regular splitting of r − S. It is below 1
    exactly when ρ(S) < r, provided that ρ(D)² < r. Unless stated otherwise, r is 1.
trial bound
    A number r of which it is to be proved that ρ(S) < r, or that ρ(S) ≥ r.
certificate, residual
    A Lyapunov certificate is a symmetric P whose residual r·P − S(P) is positive definite. Then
    ρ(S) < r exactly when P is positive definite.
ball, enclosure
    A ball is a matrix of midpoints with a matrix of radii that bound all rounding errors. An
    enclosure holds an equation's matrices as balls.
bracket
    Proved lower and upper bounds on ρ(S).
irreducible block
    A largest set of unknowns that all act on one another. It is a diagonal block of the block
    triangular form of the system.
rational scheme, classical
    A rational scheme is defined by a stability function R that approximates exp. A problem is
    classical if it is such a scheme, or the generator, for an Itô equation.
Wiener chaos coefficients
    D and the M_α: the step, expanded in orthonormal Hermite polynomials of the increments.
explicit drift
    The part F of the drift A + F that a scheme takes explicitly. A reaction is F = c·I.
rates
    The eigenvalues of −A, relative to the mass matrix. A large system has estimates of some
    eigenvalues of −A − F in their place.
explicit source, offsets
    Constant terms of a linearisation: the constant in the explicit part of the drift, and the
    constants g_k in the noise terms (G_k X + g_k) dL_k.
speed
    The parameter of a model that multiplies all its rates, such as the diffusivity ν.
point
    One value of the parameters: a `ParameterValue`, or one index into `Points`.
"""
