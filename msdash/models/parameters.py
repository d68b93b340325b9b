"""The parameters that every model shares: the noise intensity, the scheme and the run.

A parameter's one definition gives its keyword, its flag, its key in a link and its control.
"""

from msdash.core.fields import Choice, Number, Polynomial, Slider, by_name
from msdash.schemes.catalogue import LIBRARIES, METHODS, STAGED, method_named
from msdash.schemes.rational import NAMED_SCHEMES


def _capital(label: str) -> str:
    return label[0].upper() + label[1:]


# fmt: off
COMMON = by_name([
    Number("c_mu", "C_μ", 1.0, "Noise intensity: it multiplies the variance of every noise term.",
           0, 1e9, Slider(1e-2, 1e3, log=True), caption="noise"),
    Number("dt", "Δt", 0.04, "Step size: the time that one step of the scheme covers.",
           1e-12, 1e6, Slider(1e-6, 10, log=True), caption="step size"),
    Choice("scheme", "Scheme", "backward-euler",
           "How a step is taken. The paper's rational schemes say how the drift is taken, and an "
           "integrator adds the noise. The usual Euler–Maruyama method is forward Euler here. "
           "Any other method takes drift and noise together.",
           {name: _capital(s.label) for name, s in NAMED_SCHEMES.items()}
           | {"theta": "θ-method", "rational": "Own rational function"}
           | {name: _capital(method_named(name).label) for name in METHODS}
           | {name: name for name in LIBRARIES},
           {"be": "backward-euler", "cn": "crank-nicolson", "fe": "forward-euler",
            "pade": "pade-1-2", "custom": "rational", "juliaemtrue": "julia.EM",
            "eulermaruyama": "forward-euler", "expliciteuler": "forward-euler",
            "impliciteuler": "backward-euler"},
           ", or a library's name such as diffrax.Heun, torchsde.srk, sdeint.itoSRI2, julia.SOSRI"),
    Number("stages", "Stages", None,
           "Of a Chebyshev method. Its stable steps grow as their square. Default: 7, but Julia's "
           "solvers choose their own.",
           2, 200, whole=True, needs=("scheme", STAGED)),
    Number("damping", "Damping", None,
           "Of a Chebyshev method. Default: 0.05 for SK-ROCK, 0.55 + 2.4·ln(stages) for S-ROCK.",
           0, 100, needs=("scheme", STAGED)),
    Number("theta", "θ", 0.5, "Implicitness: 0 is forward Euler, ½ Crank–Nicolson, 1 backward.",
           0, 2, Slider(0, 2, log=False), needs=("scheme", ("theta",)), caption="implicitness"),
    Polynomial("numerator", "Numerator", (1.0, 0.5), "Coefficients of r_n, the constant first.",
               needs=("scheme", ("rational",))),
    Polynomial("denominator", "Denominator", (1.0, -0.5),
               "Coefficients of r_d, the constant first.", needs=("scheme", ("rational",))),
    Choice("integrator", "Integrator", "euler-maruyama",
           "How the noise enters a step, while the scheme takes the drift. Milstein adds the "
           "iterated integrals.",
           {"euler-maruyama": "Euler–Maruyama", "milstein": "Milstein"},
           {"em": "euler-maruyama", "mil": "milstein"}),
    Choice("calculus", "Calculus", "ito", "How the equation is meant. A method that is built for "
           "the other calculus gets the converted drift.",
           {"ito": "Itô", "stratonovich": "Stratonovich"}, {"itô": "ito", "strat": "stratonovich"}),
    Number("reaction", "c", 0.0, "Reaction F = c·I, taken explicitly. A positive c feeds growth.",
           -1e9, 1e9, caption="reaction"),
    Choice("driver", "Driver", "wiener",
           "The Lévy process behind the noise. It changes the paths, and not the verdict.",
           {"wiener": "Wiener", "poisson": "Compound Poisson", "nig": "Normal inverse Gaussian"}),
    Number("jump_rate", "Jump rate", 20.0,
           "Jumps per unit of time (for NIG, the same kurtosis). Fewer jumps are larger.",
           1e-3, 1e6, needs=("driver", ("poisson", "nig"))),
    Number("t_end", "T", None, "Horizon of the curves. Default: chosen to suit the parameters.",
           0, 1e12, above_low=True, caption="horizon"),
    Number("paths", "Paths", 10_000, "Monte Carlo sample size. 0 gives the exact curves alone.",
           0, 1e8, whole=True),
    Number("seed", "Seed", 0, "The same seed gives the same paths.", 0, 2**32 - 1, whole=True),
])
# fmt: on

#: These shape a run, and have no bearing on stability.
RUN_PARAMETERS = ("initial", "t_end", "paths", "seed")
