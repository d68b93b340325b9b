"""One definition of each parameter, for the keyword, the flag, the URL and the control."""

from msdash.core.fields import Choice, Number, Parameter, Polynomial, Slider
from msdash.schemes.catalogue import LIBRARIES, METHODS, STAGED, method_named
from msdash.schemes.rational import NAMED_SCHEMES


def _capital(label: str) -> str:
    return label[0].upper() + label[1:]


# fmt: off
_ALL = [
    Number("nu", "ν", 1.0, "Diffusivity: how fast heat spreads. More of it damps every mode.",
           1e-6, 1e6, Slider(1e-3, 10, log=True), heat_only=True),
    Number("c_mu", "C_μ", 1.0, "Noise intensity: it multiplies the variance of every noise term.",
           0, 1e9, Slider(1e-2, 1e3, log=True)),
    Number("alpha", "α", 3.0, "Noise smoothness: noise mode i has variance μ_i = C_μ·i^(−α).",
           1, 50, Slider(1.05, 6, log=False), above_low=True, heat_only=True),
    Number("dt", "Δt", 0.04, "Step size: the time that one step of the scheme covers.",
           1e-12, 1e6, Slider(1e-6, 10, log=True)),
    Number("n_h", "N_h", 15, "Resolution: the number of sine modes, or of interior nodes.",
           1, 2047, Slider(1, 255, log=False), whole=True, heat_only=True),
    Choice("space", "Space", "spectral", "Sine modes, or piecewise linear finite elements.",
           {"spectral": "Spectral", "fem": "Finite elements"},
           {"finiteelements": "fem", "p1": "fem"}, heat_only=True),
    Choice("diffusion", "Operator", None,
           "G₁ shakes each sine mode alone; G₂ multiplies pointwise. "
           "Default: G₁ for the spectral space, G₂ for finite elements.",
           {"diagonal": "Diagonal (G₁)", "nemytskii": "Nemytskii (G₂)"},
           {"g1": "diagonal", "g2": "nemytskii"}, heat_only=True),
    Choice("noise_space", "Noise basis", None,
           "The noise's basis: e_i in L², or e_i/√λ_i in Ḣ¹. Default: L² for G₁, Ḣ¹ for G₂.",
           {"l2": "L²", "h1": "Ḣ¹"}, heat_only=True),
    Number("kappa", "κ", None, "Truncation: the number of noise modes kept. Default: N_h.",
           1, 4096, whole=True, heat_only=True),
    Choice("scheme", "Scheme", "backward-euler",
           "How a step is taken: one of the paper's rational schemes, or another method.",
           {name: _capital(s.label) for name, s in NAMED_SCHEMES.items()}
           | {"theta": "θ-method", "rational": "Your own R"}
           | {name: _capital(method_named(name).label) for name in METHODS}
           | {name: name for name in LIBRARIES},
           {"be": "backward-euler", "cn": "crank-nicolson", "fe": "forward-euler",
            "pade": "pade-1-2", "custom": "rational", "juliaemtrue": "julia.EM"},
           ", or a library's name such as diffrax.Heun, torchsde.srk, sdeint.itoSRI2, julia.SOSRI"),
    Number("stages", "Stages", None,
           "Of a Chebyshev method. Its stable steps grow as their square. Default: 7, but Julia's "
           "solvers choose their own.",
           2, 200, whole=True, needs=("scheme", STAGED)),
    Number("damping", "Damping", None,
           "Of a Chebyshev method. Default: 0.05 for SK-ROCK, 0.55 + 2.4·ln(stages) for S-ROCK.",
           0, 100, needs=("scheme", STAGED)),
    Number("theta", "θ", 0.5, "Implicitness: 0 is forward Euler, ½ Crank–Nicolson, 1 backward.",
           0, 2, Slider(0, 2, log=False), needs=("scheme", ("theta",))),
    Polynomial("numerator", "Numerator", (1.0, 0.5), "Coefficients of r_n, the constant first.",
               needs=("scheme", ("rational",))),
    Polynomial("denominator", "Denominator", (1.0, -0.5),
               "Coefficients of r_d, the constant first.", needs=("scheme", ("rational",))),
    Choice("integrator", "Integrator", "euler-maruyama",
           "How the noise enters a step. Milstein adds the iterated integrals.",
           {"euler-maruyama": "Euler–Maruyama", "milstein": "Milstein"},
           {"em": "euler-maruyama", "mil": "milstein"}),
    Choice("calculus", "Calculus", "ito", "How the equation is meant. A method that is built for "
           "the other calculus gets the converted drift.",
           {"ito": "Itô", "stratonovich": "Stratonovich"}, {"itô": "ito", "strat": "stratonovich"}),
    Number("reaction", "c", 0.0, "Reaction F = c·I, taken explicitly. A positive c feeds growth.",
           -1e9, 1e9),
    Choice("boundary_rows", "Dirichlet rows", "auto",
           "What to do with rows of a system that look like a boundary condition set by a penalty "
           "or as identity rows: remove those that plainly are, keep all, or remove all.",
           {"auto": "Remove if plain", "keep": "Keep", "remove": "Remove"}, system_only=True),
    Choice("driver", "Driver", "wiener",
           "The Lévy process behind the noise. It changes the paths, and not the verdict.",
           {"wiener": "Wiener", "poisson": "Compound Poisson", "nig": "Normal inverse Gaussian"}),
    Number("jump_rate", "Jump rate", 20.0,
           "Jumps per unit of time (for NIG, the same kurtosis). Fewer jumps are larger.",
           1e-3, 1e6, needs=("driver", ("poisson", "nig"))),
    Choice("initial", "Start", "parabola",
           "The initial condition X₀. The paper has the parabola; the last two excite every mode.",
           {"parabola": "Parabola", "sine": "First sine", "ramp": "Ramp",
            "all-modes": "All modes alike"}, heat_only=True),
    Number("t_end", "T", None, "Horizon of the curves. Default: chosen to suit the parameters.",
           0, 1e12, above_low=True),
    Number("paths", "Paths", 10_000, "Monte Carlo sample size. 0 gives the exact curves alone.",
           0, 1e8, whole=True),
    Number("seed", "Seed", 0, "The same seed gives the same paths.", 0, 2**32 - 1, whole=True),
]
# fmt: on

PARAMETERS: dict[str, Parameter] = {parameter.name: parameter for parameter in _ALL}
NUMBERS = {name: p for name, p in PARAMETERS.items() if isinstance(p, Number)}
CHOICES = {name: p for name, p in PARAMETERS.items() if isinstance(p, Choice)}
SLIDERS = {name: p.slider for name, p in NUMBERS.items() if p.slider}
AXES = ("nu", "c_mu", "alpha", "dt", "n_h")
#: These shape a run, and have no bearing on stability.
RUN_PARAMETERS = ("initial", "t_end", "paths", "seed")
#: A word to go with a bare symbol.
CAPTIONS = {
    "nu": "diffusivity", "c_mu": "noise", "alpha": "smoothness", "dt": "step size",
    "n_h": "resolution", "theta": "implicitness", "kappa": "noise modes", "reaction": "reaction",
    "t_end": "horizon", "grid": "points a side",
}  # fmt: skip
