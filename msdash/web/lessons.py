"""The lessons. Every number in an explanation is computed from the lesson's own setting."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_FLOOR
from typing import Any

import numpy as np

from msdash import api
from msdash.core.notation import rounded
from msdash.models.catalogue import PARAMETERS
from msdash.models.examples import EXAMPLES

Facts = dict[str, float]


@dataclass(frozen=True)
class Lesson:
    title: str
    summary: str
    question: str
    options: tuple[str, ...]
    #: The index of the right option.
    answer: int
    #: The page's settings, as in a link. Without an `example` system, it is the heat equation.
    setting: dict[str, str]
    controls: tuple[str, ...]
    panels: tuple[str, ...]
    task: str
    #: Markdown, in which «name» stands for a fact.
    explanation: str
    compute: Callable[[dict[str, Any]], Facts]

    @property
    def keywords(self) -> dict[str, Any]:
        """The setting, for the public functions."""
        given: dict[str, Any] = {k: v for k, v in self.setting.items() if k in PARAMETERS}
        example = self.setting.get("example")
        return given | ({"system": EXAMPLES[example].build()} if example else {})

    def facts(self) -> Facts:
        return self.compute(self.keywords)

    def explained(self) -> str:
        text = self.explanation
        for name, value in self.facts().items():
            digits = np.format_float_positional(value, 5, fractional=False, trim="-")
            text = text.replace(f"«{name}»", digits.replace("-", "−"))
        return text


def _limit(setting: dict[str, Any], **changes: Any) -> float:
    return api.critical(**setting | changes).stable_dt[0][1] or np.inf


def _rho(setting: dict[str, Any], **changes: Any) -> float:
    return api.analyze(**setting | changes).rho


def _test_equation(s: dict[str, Any]) -> Facts:
    return {"half": _rho(s, dt=0.5), "quarter": _rho(s, dt=0.25), "limit": _limit(s)}


def _step_limit(s: dict[str, Any]) -> Facts:
    coarse, fine = _limit(s, n_h=15), _limit(s, n_h=31)
    return {"coarse": coarse, "fine": fine, "ratio": round(coarse / fine, 1)}


def _hidden(s: dict[str, Any]) -> Facts:
    threshold = api.critical(**s).stable_dt[0][0]
    return {
        "rate": api.analyze(**s).growth_rate or 0,
        "rho": _rho(s, dt=0.2),
        "threshold": threshold,
    }


def _milstein(s: dict[str, Any]) -> Facts:
    return {
        "limit": _limit(s),
        "safe": 2**0.5 * float(api.spectrum(**s).rates[0]),
        "milstein": _rho(s, dt=2.5),
        "maruyama": _rho(s, dt=2.5, integrator="EM"),
    }


def _barely(s: dict[str, Any]) -> Facts:
    exact = np.exp(0.15 * (api.analyze(**s).growth_rate or 0))
    return {"rho": _rho(s, dt=0.15), "equation": exact, "finer": _rho(s, dt=0.15, n_h=63)}


def _sufficient(s: dict[str, Any]) -> Facts:
    limits = api.critical(**s)
    exact, guaranteed = limits.critical_c_mu or 0, limits.guaranteed_c_mu or 0
    return {"exact": exact, "guaranteed": guaranteed, "rho": _rho(s, c_mu=100)}


def _misleading(s: dict[str, Any]) -> Facts:
    def trusted(driver: str) -> int:
        changes: dict[str, Any] = {"driver": driver, "t_end": 5}
        return int(np.argmin(api.simulate(**s | changes, workers=1).reliable[1:]))

    return {"steps": trusted("wiener"), "jumps": trusted("poisson")}


def _solver(s: dict[str, Any]) -> Facts:
    euler: dict[str, Any] = {"scheme": "forward-euler"}
    return {
        "quiet": _limit(s, c_mu=0),
        "euler_quiet": _limit(s, c_mu=0, **euler),
        "noisy": _limit(s, c_mu=3),
        "euler_noisy": _limit(s, c_mu=3, **euler),
    }


def _too_calm(s: dict[str, Any]) -> Facts:
    found = api.stationary(**s | {"dt": 0.01})
    assert found.variance_ratios is not None
    shares = {
        "slowest": found.variance_ratios[0],
        "fastest": found.variance_ratios[-1],
        "total": (found.variance or 0) / (found.equation_variance or 1),
    }
    step = float(rounded(found.accurate_dt or 0, 2, ROUND_FLOOR))
    return {name: round(100 * share) for name, share in shares.items()} | {"step": step}


def _dying_paths(s: dict[str, Any]) -> Facts:
    coarse, fine = (api.lyapunov(**s | {"c_mu": 1, "dt": dt}) for dt in (0.1, 0.01))
    facts = {
        "coarse_paths": coarse.exponent,
        "coarse_square": coarse.scheme_growth_rate,
        "fine_paths": fine.exponent,
        "fine_square": fine.scheme_growth_rate,
    }
    return {name: round(rate or 0, 2) for name, rate in facts.items()}


#: Higham's example of a scalar equation.
_HIGHAM = {"n_h": "1", "nu": "3/pi^2", "c_mu": "3", "initial": "sine"}

LESSONS = {
    "test-equation": Lesson(
        "The test equation",
        "One number decides: the factor on the mean square in each step.",
        r"The Itô equation $dX=-3X\,dt+\sqrt3\,X\,dW$ is mean-square stable. Without the "
        r"noise, forward Euler would be stable for $\Delta t<2/3$. With the noise, is it stable at "
        r"$\Delta t=1/2$? The verdict shows it as the heat equation with one mode, and at first "
        "for a smaller step.",
        ("Yes, 1/2 is below 2/3", "No, the noise lowers the limit"),
        1,
        _HIGHAM
        | {
            "scheme": "theta",
            "theta": "0",
            "dt": "0.1",
            "plot": "plane",
            "t_end": "4",
            "paths": "0",
        },
        ("dt", "theta"),
        ("region", "curve"),
        "Raise Δt and watch the point leave the region. Then raise θ.",
        r"""
For $dX=-\lambda X\,dt+\sqrt\mu\,X\,dW$ (Example 2.5 in the paper by Lang, Petersson and
Thalhammer), put $x=-\lambda\Delta t$ and
$y=\mu\Delta t$. One step of the θ-method multiplies the mean square by

$$\rho=\frac{(1+(1-\theta)x)^2+y}{(1-\theta x)^2}.$$

Forward Euler is $\theta=0$. Its factor is «half» at $\Delta t=1/2$ and «quarter» at $\Delta
t=1/4$, and the limit is $\Delta t$ = «limit», half of the noise-free one. The equation is
stable under the line $y=-2x$. For $\theta<1/2$ the scheme's region is smaller than that, for
$\theta=1/2$ it is the same, and for $\theta>1/2$ it is larger.
""",
        _test_equation,
    ),
    "step-limit": Lesson(
        "Forward Euler's step limit",
        "How a finer mesh changes the step that an explicit scheme can take.",
        "You halve the mesh width, from 15 to 31 nodes. What happens to the largest stable step of "
        "forward Euler?",
        ("It stays the same", "It halves", "It falls to a quarter"),
        2,
        {
            "space": "fem",
            "scheme": "forward-euler",
            "dt": "0.00064",
            "x": "n_h",
            "y": "dt",
            "zoom": "n_h:7:63;dt:2e-5:5e-3",
            "t_end": "0.05",
            "paths": "0",
        },
        ("n_h", "dt"),
        ("region", "field"),
        "Raise N_h to 31 and press Play. Then try Δt = 0.00032 and 0.00016.",
        r"""
Forward Euler multiplies mode $k$ by $1-\Delta t\,\lambda_{h,k}$, which stays above $-1$ only
while $\Delta t<2/\lambda_{h,k}$. The roughest mode has $\lambda\approx12\nu/h^2$, so the limit
goes as $h^2$: «coarse» for 15 nodes and «fine» for 31, a ratio of «ratio».

That mode changes sign from node to node, and beyond the limit it changes sign and grows in
every step. It starts tiny, so a short run can look perfectly sound.
""",
        _step_limit,
    ),
    "hidden-instability": Lesson(
        "Backward Euler hides an instability",
        "A stable scheme does not prove a stable equation.",
        r"With $C_\mu=25$ the noise beats the diffusion, and the equation's mean square grows. "
        r"What does backward Euler show at $\Delta t=0.2$?",
        ("Growth, like the equation", "Decay"),
        1,
        {"c_mu": "25", "dt": "0.01", "t_end": "2", "paths": "0", "zoom": "dt:0.003:1;c_mu:10:100"},
        ("dt", "c_mu"),
        ("region", "curve"),
        "Raise Δt, and compare the solid curve with the dashed one, which is the equation's.",
        r"""
The first mode of the equation grows at the rate $\mu_1-2\lambda_1$ = «rate». Backward Euler is
stable when $\mu_1-2\lambda_1-\Delta t\,\lambda_1^2<0$, and the last term is damping that the
equation does not have. It wins for every $\Delta t$ above «threshold»; at $\Delta t=0.2$,
$\rho(S)$ = «rho».

A stable equation always gives a stable backward Euler scheme here. The converse is false, so
decay in a simulation says little until the step has been refined.
""",
        _hidden,
    ),
    "milstein": Lesson(
        "Milstein is less stable",
        "The higher-order term adds variance.",
        "Milstein's scheme converges faster than Euler–Maruyama. With backward Euler, which of "
        "them is stable at every step size for *every* equation that is itself stable?",
        ("Both", "Only Milstein", "Only Euler–Maruyama"),
        2,
        {
            "nu": "8/(5*pi^4)",
            "c_mu": "0.3",
            "integrator": "milstein",
            "dt": "0.25",
            "t_end": "25",
            "paths": "0",
            "compare": "integrators",
            "zoom": "dt:0.1:10;c_mu:0.22:0.36",
        },
        ("dt", "c_mu"),
        ("region", "curve"),
        "Raise Δt past 1.3, and watch the dot cross Milstein's boundary.",
        r"""
Milstein's correction has mean zero and is uncorrelated with the rest, so it can only add to the
second moment:

$$\Lambda_{11}=\frac{1+\Delta t\,\mu_1+\Delta t^2\mu_1^2/2}{(1+\Delta t\,\lambda_1)^2}.$$

Here this passes 1 at $\Delta t$ = «limit». At $\Delta t=2.5$ it is «milstein», against
«maruyama» for Euler–Maruyama, whose boundary never falls below the equation's. Milstein's dips
below it, and is safe at every step only for weaker noise, $C_\mu$ below «safe». Order describes
small steps, and stability large ones.
""",
        _milstein,
    ),
    "crank-nicolson": Lesson(
        "Crank–Nicolson barely decays",
        "Stable for every step, and still the wrong picture.",
        r"With Euler–Maruyama for the noise, Crank–Nicolson is stable here at every step. At "
        r"$\Delta t=0.15$, does its mean square decay about as fast as the equation's in the long "
        "run?",
        ("Yes", "No, far more slowly", "No, far faster"),
        1,
        {"space": "fem", "scheme": "crank-nicolson", "dt": "0.005", "t_end": "2.5", "paths": "0"},
        ("dt", "n_h"),
        ("curve", "factors"),
        "Raise Δt to 0.15, then N_h to 63. Watch the modes crowd at −1.",
        r"""
$R(z)=(1+z/2)/(1-z/2)$ tends to $-1$ as $z\to-\infty$. The roughest modes, which the equation
removes at once, merely change sign in each step. At $\Delta t=0.15$ the equation's mean square
shrinks by the factor «equation» in a step, and the scheme's by «rho». With 63 nodes it is
«finer».

The curve follows the equation until the smooth modes are gone, and then flattens. An L-stable
scheme, such as backward Euler or Padé (1, 2), has $R(-\infty)=0$ and no such floor.
""",
        _barely,
    ),
    "sufficient": Lesson(
        "Sufficient is not necessary",
        "Where a bound fails, the scheme may still be stable.",
        r"The paper by Lang, Petersson and Thalhammer has a condition that guarantees stability. "
        r"At $C_\mu=100$ backward Euler fails it. Is the scheme unstable there?",
        ("Yes", "No, it is still stable"),
        1,
        {
            "space": "fem",
            "dt": "0.01",
            "c_mu": "10",
            "paths": "0",
            "zoom": "dt:0.001:1;c_mu:5:2000",
        },
        ("c_mu", "alpha"),
        ("region", "criteria"),
        "Raise C_μ past the dotted line, then past the solid one.",
        r"""
The bound treats every noise mode as if it acted at full strength on the least damped mode. It
proves stability for $C_\mu$ below «guaranteed». The exact limit, where $\rho(S)=1$, is «exact»,
and at $C_\mu=100$ the scheme has $\rho(S)$ = «rho».

Between the two lines the bound cannot decide. In exchange it needs no eigenvalue problem, and
Corollary 3.10 covers every mesh and step size at once.
""",
        _sufficient,
    ),
    "monte-carlo": Lesson(
        "Why Monte Carlo misleads",
        "The mean square lives in paths too rare to be sampled.",
        r"Forward Euler is stable for $dX=-3X\,dt+\sqrt3\,X\,dW$ at $\Delta t=1/4$. For how many "
        "steps can the mean of 50,000 paths be trusted?",
        ("Fewer than ten", "About a hundred", "As long as you like"),
        0,
        _HIGHAM
        | {
            "scheme": "forward-euler",
            "dt": "0.25",
            "t_end": "1",
            "paths": "50000",
            "jump_rate": "2",
        },
        ("t_end", "driver"),
        ("curve", "paths"),
        "Set T to 5 and count the filled dots after the start. Then switch the driver to jumps.",
        r"""
Each step multiplies $X$ by an independent factor, and $E[X^4]/E[X^2]^2$ nearly triples every
time. The relative error of the mean grows as the root of that, so 50,000 paths serve for
«steps» steps. After that the mean square rests on paths that the sample does not contain. The
estimate usually falls far below the exact curve, and the sample's own error bar shrinks with
it.

Jumps of the same variance leave $S$, the verdict and the exact curve as they are. They only
fatten the tails: with two jumps per unit of time, the same sample serves for «jumps» steps.
""",
        _misleading,
    ),
    "solver": Lesson(
        "Choosing a solver",
        "A solver that is far more stable without noise can be less stable with it.",
        r"For $dX=-3X\,dt$, Julia's default solver SOSRI takes steps almost five times as long as "
        r"forward Euler's. Add the noise $\sqrt3\,X\,dW$, which makes that Euler–Maruyama. Which "
        "of the two takes the longer stable step?",
        ("SOSRI, still by far", "SOSRI, but only just", "Euler–Maruyama"),
        2,
        _HIGHAM
        | {
            "scheme": "sosri",
            "c_mu": "0.02",
            "dt": "0.3",
            "t_end": "6",
            "paths": "0",
            "compare": "euler",
            "zoom": "dt:0.1:5;c_mu:0.01:10",
        },
        ("c_mu", "dt"),
        ("region", "curve"),
        "Raise C_μ to 3. Which boundary does the dot cross first?",
        r"""
Without noise SOSRI is stable for $\Delta t$ below «quiet», and Euler below «euler_quiet». At
$C_\mu=3$ the limits are «noisy» for SOSRI and «euler_noisy» for Euler–Maruyama, which also needs a
quarter of the evaluations.

SOSRI's stages are tuned for the drift. Each stage multiplies by the noise again, and those powers
of $\Delta W$ add to the mean square. So choose a solver on the equation with its noise: the
explorer's tab “Compare methods” ranks them all.
""",
        _solver,
    ),
    "too-calm": Lesson(
        "Stable, but too calm",
        "With additive noise, a stable scheme can settle at the wrong variance.",
        "A rod is shaken by white noise at 15 points, and its temperature settles at a steady "
        r"variance. Backward Euler is stable at every step, but at $\Delta t=0.01$ its variance is "
        "too small. Which modes lose the largest share of theirs?",
        ("The smooth ones, which have most to lose", "The rough ones", "All lose the same share"),
        1,
        {
            "example": "noisy-rod",
            "scheme": "theta",
            "theta": "1",
            "dt": "0.0002",
            "t_end": "0.3",
            "paths": "0",
        },
        ("dt", "theta"),
        ("variance", "curve"),
        "Raise Δt to 0.01 and watch the dots. Then lower θ to 0.5.",
        r"""
A mode with the decay rate $\lambda$ obeys $dx=-\lambda x\,dt+dW$, and settles at the variance
$1/(2\lambda)$. The θ-method settles at that value divided by

$$1+(\theta-\tfrac12)\,\lambda\,\Delta t.$$

Backward Euler is $\theta=1$, and rough modes have the largest $\lambda$. At $\Delta t=0.01$ the
smoothest mode keeps «slowest»% of its variance and the roughest «fastest»%. The total keeps
«total»%, so the mean square hides most of the fault. Every mode is within 1% only for steps below
«step».

Crank–Nicolson is $\theta=1/2$, and has the right variance at every step.
""",
        _too_calm,
    ),
    "dying-paths": Lesson(
        "Every path dies, and the mean square explodes",
        "A calm simulation does not prove a stable mean square.",
        r"Take $dX=\tfrac12X\,dt+\sqrt{2C_\mu}\,X\,dW$. With weak noise everything grows. At "
        r"$C_\mu=1$ and $\Delta t=0.1$ the paths of forward Euler die out, while their mean "
        "square explodes. What does a step ten times smaller change?",
        ("The paths then grow too", "The mean square then decays too", "Neither: they still part"),
        2,
        {
            "example": "geometric-brownian-motion",
            "scheme": "forward-euler",
            "c_mu": "0.02",
            "dt": "0.1",
            "t_end": "20",
            "paths": "0",
        },
        ("c_mu", "dt"),
        ("paths", "curve"),
        "Raise C_μ to 1. Then lower Δt to 0.01.",
        r"""
The equation itself does this. The solution of $dX=aX\,dt+\sigma X\,dW$ is

$$X=X_0\exp\big((a-\sigma^2/2)\,t+\sigma W\big).$$

Since $W/t\to0$, almost every path goes as $e^{(a-\sigma^2/2)t}$, here $e^{-t/2}$. The mean square
goes as $e^{(2a+\sigma^2)t}$, here $e^{3t}$, carried by ever rarer paths on which $W$ stays large.

The scheme's two rates are «coarse_paths» and «coarse_square» at $\Delta t=0.1$, and
«fine_paths» and «fine_square» at $\Delta t=0.01$. So a few calm paths say nothing about the mean
square.
""",
        _dying_paths,
    ),
}
