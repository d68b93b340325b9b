"""Rößler's methods of strong order 1.5, for Itô equations with scalar or diagonal noise."""

from functools import partial
from typing import Any

from msdash.schemes.scheme import Scheme, StepAlgebra, advanced, used

Rows = list[list[float]]


def tableau(
    label: str, about: str, a0: Rows, a1: Rows, b0: Rows, b1: Rows, alpha: list[float], beta: Rows
) -> Scheme:
    """Rows 2 to 4 of the strictly lower triangles, and the four rows of β."""

    def step(k: StepAlgebra, x: Any) -> Any:
        def integral(y: Any) -> Any:  # ∫W dt over Δt
            return k.noise(0.5 * y) + k.noise(y, "H")

        us, vs = [x], [x]
        for row in range(3):
            u = advanced(advanced(x, us, (k.drift, a0[row])), vs, (integral, b0[row]))
            v = advanced(
                advanced(x, us, (k.drift, a1[row])), vs, (partial(k.noise, kind="Q"), b1[row])
            )
            us, vs = [*us, k.stage(u)], [*vs, k.stage(v)]
        mixed = [first + third / 2 for first, third in zip(beta[0], beta[2], strict=True)]
        weights = {
            "N": mixed,
            "N_2": [b / 2 for b in beta[1]],
            "H": beta[2],
            "N_3": [b / 6 for b in beta[3]],
        }
        noise = [(partial(k.noise, kind=kind), row) for kind, row in weights.items()]
        return advanced(advanced(x, us, (k.drift, alpha)), vs, *noise)

    evaluations = used(*a0, *a1, alpha) + used(*b0, *b1, *beta)
    return Scheme(label, about, step, evaluations, needs_diagonal_noise=True)


# fmt: off
_A1: Rows = [[1 / 4], [1], [0, 0, 1 / 4]]
_B1, _B3, _B4 = [-1, 4 / 3, 2 / 3, 0], [2, -4 / 3, -2 / 3, 0], [-2, 5 / 3, -2 / 3, 1]
METHODS = {
    "sriw1": tableau(
        "SRIW1", "Strong order 1.5, for scalar or diagonal noise.",
        [[3 / 4], [], []], _A1, [[3 / 2], [], []], [[1 / 2], [-1], [-5, 3, 1 / 2]],
        [1 / 3, 2 / 3], [_B1, [-1, 4 / 3, -1 / 3, 0], _B3, _B4]),
    "sriw2": tableau(
        "SRIW2", "Strong order 1.5, and order 3 without noise. It is torchsde's srk.",
        [[1], [1 / 4, 1 / 4], []], _A1, [[], [1, 1 / 2], []], [[-1 / 2], [1], [2, -1, 1 / 2]],
        [1 / 6, 1 / 6, 2 / 3], [_B1, [1, -4 / 3, 1 / 3, 0], _B3, _B4]),
    "sosri": tableau(
        "SOSRI", "Strong order 1.5, tuned for a stiff drift. Julia's default for diagonal noise.",
        [[-0.04199224421316468], [2.842612915017106, -2.0527723684000727],
         [4.338237071435815, -2.8895936137439793, 2.3017575594644466]],
        [[0.26204282091330466], [0.20903646383505375, -0.1502377115150361],
         [0.05836595312746999, 0.6149440396332373, 0.08535117634046772]],
        [[-0.21641093549612528], [1.5336352863679572, 0.26066223492647056],
         [-1.0536037558179159, 1.7015284721089472, -0.20725685784180017]],
        [[-0.5119011827621657], [2.67767339866713, -4.9395031322250995],
         [0.15580956238299215, 3.2361551006624674, -1.4223118283355949]],
        [1.140099274172029, -0.6401334255743456, 0.4736296532772559, 0.026404498125060714],
        [[-1.8453464565104432, 2.688764531100726, -0.2523866501071323, 0.40896857551684956],
         [0.4969658141589478, -0.5771202869753592, -0.12919702470322217, 0.2093514975196336],
         [2.8453464565104425, -2.688764531100725, 0.2523866501071322, -0.40896857551684945],
         [0.11522663875443433, -0.57877086147738, 0.2857851028163886, 0.17775911990655704]]),
}
# fmt: on
