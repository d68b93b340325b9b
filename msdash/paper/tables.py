"""The paper's tables and claims, each printed value beside a computed one."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from msdash import api
from msdash.analysis.verdict import analyze
from msdash.models.reading import read_problem
from msdash.paper.figures import FIGURES


@dataclass(frozen=True)
class Comparison:
    """Rows of values under `header`. A row that differs from the paper has False in "agrees"."""

    key: str
    title: str
    about: str
    header: dict[str, str]
    rows: list[dict[str, Any]]
    #: For the columns that are compared digit by digit, the format in which the paper prints them.
    formats: dict[str, str] = field(default_factory=dict)

    def cells(self) -> list[list[Any]]:
        """The rows as they are shown, with the paper's trailing zeros."""

        def shown(key: str, value: Any) -> Any:
            if key not in self.formats:
                return value
            return format(value, self.formats[key]).replace("-", "−", value < 0)

        return [[shown(key, row[key]) for key in self.header] for row in self.rows]


# Λ_kk and the stability condition, as printed and as functions of λ_k, μ_k and Δt.
_TABLE_1 = {
    ("BE", "EM"): (
        "(1 + Δtμ_k) / (1 + Δtλ_k)²", lambda a, m, t: (1 + t * m) / (1 + t * a) ** 2,
        "−2λ_k + μ_k − Δtλ_k² < 0", lambda a, m, t: -2 * a + m - t * a**2,
    ),
    ("BE", "Milstein"): (
        "(1 + Δtμ_k + Δt²μ_k²/2) / (1 + Δtλ_k)²",
        lambda a, m, t: (1 + t * m + (t * m) ** 2 / 2) / (1 + t * a) ** 2,
        "−2λ_k + μ_k + Δt(μ_k²/2 − λ_k²) < 0", lambda a, m, t: -2 * a + m + t * (m**2 / 2 - a**2),
    ),
    ("CN", "EM"): (
        "((1 − Δtλ_k/2)² + Δtμ_k) / (1 + Δtλ_k/2)²",
        lambda a, m, t: ((1 - t * a / 2) ** 2 + t * m) / (1 + t * a / 2) ** 2,
        "−2λ_k + μ_k < 0", lambda a, m, t: -2 * a + m,
    ),
    ("FE", "EM"): (
        "(1 − Δtλ_k)² + Δtμ_k", lambda a, m, t: (1 - t * a) ** 2 + t * m,
        "−2λ_k + μ_k + Δtλ_k² < 0", lambda a, m, t: -2 * a + m + t * a**2,
    ),
}  # fmt: skip

# The same for Table 2, of Δtλ_h,k for k = 1 and N_h, and of Δt·Tr Q·ĝ².
_TABLE_2 = {
    "BE": ("Δt·Tr Q·ĝ² − 2Δtλ_h,1 − Δt²λ_h,1²", lambda z, g: g - 2 * z[0] - z[0] ** 2),
    "CN": (
        "max|R(−Δtλ_h,k)|² + Δt·Tr Q·ĝ²/(1 + Δtλ_h,1/2)² − 1",
        lambda z, g: max(((2 - z) / (2 + z)) ** 2) + g / (1 + z[0] / 2) ** 2 - 1,
    ),
    "FE": ("max(1 − Δtλ_h,k)² + Δt·Tr Q·ĝ² − 1", lambda z, g: max((1 - z) ** 2) + g - 1),
}
_APERY = 1.2020569031595942  # ζ(3), the trace of Q.

_TABLE_3 = {
    0.15: ("-5.11613e+00", "2.08460e-03", "1.99602e+05"),
    0.015: ("-3.13089e-01", "-1.58504e-01", "1.91542e+03"),
    0.00068: ("-1.32387e-02", "-1.31050e-02", "6.09395e-02"),
    0.00067: ("-1.30434e-02", "-1.29135e-02", "3.39709e-04"),
    0.00066: ("-1.28480e-02", "-1.27221e-02", "-1.27626e-02"),
}


def table_1(dt: float = 0.04) -> Comparison:
    k, rows = np.arange(1.0, 16), []
    modes = (np.pi * k) ** 2, k**-3, dt
    for (scheme, integrator), (formula, factor, inequality, condition) in _TABLE_1.items():
        printed, result = (
            max(factor(*modes)),
            api.analyze(scheme=scheme, integrator=integrator, dt=dt),
        )
        same_verdict = result.stable == all(condition(*modes) < 0)
        rows.append({
            "scheme": f"{scheme}, {integrator}", "formula": formula, "condition": inequality,
            "printed": printed, "computed": result.rho,
            "agrees": bool(abs(printed / result.rho - 1) < 1e-12 and same_verdict),
        })  # fmt: skip
    header = {
        "scheme": "Scheme",
        "formula": "Λ_kk as printed",
        "condition": "Stable if and only if",
    }
    header |= {"printed": "max Λ_kk", "computed": "Computed ρ(S)", "agrees": "Agrees"}
    about = f"Spectral Galerkin with diagonal noise, evaluated for Figure 1a's model at Δt = {dt}."
    return Comparison("table_1", "Table 1", about, header, rows)


def table_2(dt: float = 0.015) -> Comparison:
    angles, rows = np.pi / 16 * np.array([1, 15]), []
    eigenvalues = 12 * 16**2 * np.sin(angles / 2) ** 2 / (2 + np.cos(angles))
    for scheme, (formula, parameter) in _TABLE_2.items():
        printed = float(parameter(dt * eigenvalues, dt * _APERY / 3))
        computed = api.analyze(space="fem", scheme=scheme, dt=dt).stability_parameter or np.nan
        rows.append({
            "name": f"ρ_{scheme}", "formula": formula, "printed": printed, "computed": computed,
            "agrees": abs(printed / computed - 1) < 1e-12,
        })  # fmt: skip
    header = {"name": "Parameter", "formula": "As printed", "printed": "Its value"}
    header |= {"computed": "From Corollary 3.3", "agrees": "Agrees"}
    about = (
        f"Finite elements with Nemytskii noise, evaluated at Δt = {dt}. These are not spectral "
        "radii: a negative value proves stability, and a positive one proves nothing."
    )
    return Comparison("table_2", "Table 2", about, header, rows)


def table_3() -> Comparison:
    rows = []
    for dt, entries in _TABLE_3.items():
        for scheme, printed in zip(_TABLE_2, entries, strict=True):
            result = api.analyze(space="fem", scheme=scheme, dt=dt)
            rows.append({
                "dt": dt, "name": f"ρ_{scheme}", "printed": float(printed),
                "computed": result.stability_parameter,
                "agrees": f"{result.stability_parameter:.5e}" == printed,
                "rho": result.rho, "stable": result.stable,
            })  # fmt: skip
    header = {"dt": "Δt", "name": "Parameter", "printed": "Printed", "computed": "Computed"}
    header |= {"agrees": "Every digit agrees", "rho": "Exact ρ(S)", "stable": "Stable"}
    about = "With Tr Q = ζ(3) and ĝ² = 1/3. The exact ρ(S) is not in the paper."
    return Comparison(
        "table_3", "Table 3", about, header, rows, {"printed": ".5e", "computed": ".5e"}
    )


def figure_claims(name: str) -> Comparison:
    figure, rows = FIGURES[name], []
    for curve in figure.curves:
        result = analyze(figure.problem(curve))
        verdict = "stable" if result.stable else "unstable"
        rows.append({
            "curve": curve.label, "printed": curve.claim, "computed": verdict, "rho": result.rho,
            "agrees": curve.claim == verdict if curve.claim in ("stable", "unstable") else None,
        })  # fmt: skip
    header = {"curve": "Curve", "printed": "The paper", "computed": "Computed", "rho": "ρ(S)"}
    title = f"Figure {name}. {figure.title}"
    return Comparison(f"figure_{name}", title, figure.remark, header | {"agrees": "Agrees"}, rows)


def differences() -> Comparison:
    figure = FIGURES["1b"]
    slow: dict[str, Any] = figure.setting | {"integrator": "milstein"}
    forward, hidden = api.analyze(scheme="FE", dt="1/1100"), api.analyze(c_mu=25, dt=0.1)
    limit = api.critical(scheme="FE").stable_dt[0][1] or np.nan
    crank = api.analyze(space="fem", scheme="CN", dt=0.15)
    in_l2 = analyze(read_problem({"space": "fem", "noise_space": "l2", "dt": 0.00066}))
    in_h1 = api.analyze(space="fem", dt=0.00066)
    entries = [
        ("Figure 1a", "Forward Euler is stable at Δt = 1/1100.",
         f"ρ(S) = {forward.rho:.6f}. Table 1 asks for Δt < 1/{1 / limit:.2f}.",
         "The unstable mode starts so small that the curve follows the reference until t ≈ 0.2, "
         "so a short simulation looks stable. Δt = 1/1200 is."),
        ("Figure 1b", "Milstein is unstable at Δt = 1.25.",
         f"ρ(S) = {api.analyze(**slow, dt=1.25).rho:.6f}. Table 1 puts the threshold at "
         f"Δt = {api.critical(**slow).stable_dt[0][1]:.6f}.",
         "The step is just inside the threshold, where the curve is nearly flat. The effect is "
         f"real: at Δt = 2.5 Milstein has ρ(S) = {api.analyze(**slow, dt=2.5).rho:.6f}, against "
         f"{analyze(figure.problem(figure.curves[-1])).rho:.6f} for Euler–Maruyama."),
        ("Figure 2b", "It is unclear whether Crank–Nicolson is stable at Δt = 0.15.",
         f"It is stable: ρ(S) = {crank.rho:.6f}.",
         "The paper has only a sufficient condition here, and rightly leaves the question open."),
        ("Table 3", f"ρ_CN = {_TABLE_3[0.15][1]} at Δt = 0.15.",
         f"{crank.stability_parameter:.5e}.",
         "One unit in the last digit, which a slightly truncated Tr Q would explain."),
        ("Example 3.1", "f_i = λ_i^(1/2)·e_i is the basis of Ḣ¹.",
         f"With λ_i^(−1/2)·e_i, backward Euler at Δt = 0.00066 has ρ(S) = {in_h1.rho:.6f}, under "
         f"the paper's bound {in_h1.bound:.6f}. With f_i = e_i it has {in_l2.rho:.6f}, above it.",
         "The orthonormal basis has the exponent −1/2. msdash uses it (noise_space = h1), and "
         "Table 3 is valid under that reading."),
        ("Section 4.1", "Backward Euler shares the equation's stability for every Δt.",
         f"At C_μ = 25 and Δt = 0.1 the equation grows at rate {hidden.growth_rate:.2f}, and the "
         f"scheme has ρ(S) = {hidden.rho:.4f}.",
         "It holds one way: a stable equation gives a stable scheme. The paper itself notes the "
         "converse failing, after Corollary 3.10."),
    ]  # fmt: skip
    header = {"place": "Place", "printed": "Printed", "computed": "Computed", "reason": "Why"}
    about = "The theory is untouched by all of these. They concern examples, and one open question."
    rows = [dict(zip(header, entry, strict=True)) for entry in entries]
    return Comparison("differences", "Where the numbers differ from the text", about, header, rows)


def comparisons() -> list[Comparison]:
    return [table_1(), table_2(), table_3(), *map(figure_claims, FIGURES), differences()]
