"""The language: spellings, refusals, limits, and printing."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

from msdash.core.errors import InputError
from msdash.models.gallery import gallery
from msdash.models.typed.equation import Equation, expanded_text
from msdash.models.typed.errors import EquationError, MissingValuesError
from msdash.models.typed.printing import as_text
from msdash.models.typed.semidiscrete import SemiDiscrete

LINE = "x in [0, 1], dirichlet"
SPELLINGS = {
    "dX = mu*X dt + sigma*X dW": [
        "dX = mu*X*dt + sigma*X*dW",
        "dX = μX dt + σX dWt",
        "dX(t) = μ·X(t)dt + σ×X(t)dW(t)",
        "𝑑𝑋 = 𝜇𝑋 𝑑𝑡 + 𝜎𝑋 𝑑𝑊",
        r"dX_t = \mu X_t dt + \sigma X_t dW_t",
        r"dX_t=\mu X_tdt+\sigma X_tdW_t",
        r"$$\mathrm{d}X_{t} = \mu X_{t}\,\mathrm{d}t + \sigma X_{t}\,\mathrm{d}W_{t}.$$",
        "\\begin{align}\n d X_t &= \\mu X_t \\, d t \\\\\n &+ \\sigma X_t \\, d W_t\n\\end{align}",
        "dX/X = mu dt + sigma dW",
        r"\frac{dX_t}{X_t} = \mu dt + \sigma dW_t",
        "\ufeff# a comment\r\n\r\ndX = mu*X dt +\r\n\tsigma*X dW  # another\r\n",
        "dX = mu .* X .* dt + sigma .* X .* dW;",
        "dX = sigma*X dW + mu\u00a0X\u200b dt",
    ],
    "dX = a*X dt + b*X dW": ["dX_t = aX_t dt + bX_t dW_t", "dX(t) = aX(t)dt + bX(t)dW(t)"],
    "dx = (x - x^3) dt + 0.5*x ∘ dW": [
        "dx = (x − x³)dt + 0,5x∘dW",
        "dx = (x - x**3) dt + .5*x o dW",
        r"dx = \left[x - x^{3}\right] dt + 5e-1 x \circ dW",
        "dx = x dt - x^3 dt + 0.5 x o dW",
        "dx = f(x) dt + 0.5x o dW; f(y) = y - y^3",
        "dx = (x - pow(x, 3)) dt + 0.5x o dW",
    ],
    "dv = -gamma*v/m dt + 1/m dW": ["m dv = -gamma v dt + dW", "m*dv + γv dt = dW"],
    "dx = r*x*(1 - x/K) dt\nx(0) = 2": [
        "dx = r x(1 - x/K) dt, x(0) = 2",
        r"dx = r x \left(1 - \frac{x}{K}\right) dt, \quad x_0 = 2",
        "dx = r*x*(1 - x/K) dt; x0 = 2",
    ],
    "dx = -k*(x - x0) dt\nk = 1.5 in [0.5, 2]\nx0 = 2": [
        "dx = -k(x - x0) dt where k = 1,5 in [0,5; 2], x0 = 2",
        "dx = -k(x - x0) dt; k := 3/2 ∈ [0,5, 2]; x0 = 2.0",
    ],
    "dx = (-sin(x)^2 + exp(-x) + sqrt(2)*abs(x) + max(0, x)) dt": [
        r"dx = (-\sin^2 x + e^{-x} + \sqrt{2}|x| + \max(0,x)) dt",
        "dx = (-np.sin(x)**2 + e^-x + √2*Abs(x) + maximum(0; x)) dt",
    ],
    "dx_1 = x_2 dW1\ndx_2 = sigma_1 dW2": [
        "dx₁ = x₂ dW₁; dx₂ = σ₁ dW₂",
        r"dx_{1,t} = x_{2,t} dW_t^1; dx_2 = \sigma_1 dW^{(2)}_t",
        "dx[1] = x[2] dW_1; dx[2] = sigma_1 dW2(t)",
    ],
    f"du = u_xx dt + u dW(x)\n{LINE}": [
        r"du = \partial_x^2 u dt + u dW(t,x); x \in (0,1), Dirichlet",
        r"du_t = \frac{\partial^2 u}{\partial x^2} dt + u_t dW_t(x); x in [0,1] dirichlet",
        f"du(x,t) = ∂²u/∂x² dt + u(x,t) dW(x,t); {LINE}",
        f"du = diff(u, x, 2) dt + u dW(x); {LINE} boundary conditions",
        rf"du = \partial_{{xx}} u dt + u dW(x); {LINE}",
        f"du = u_{{xx}} dt + u dW(x); {LINE}",
        f"du = (u_x)_x dt + u dW(x); {LINE}",
    ],
    f"du = laplace(u) dt\n{LINE}": [f"du = {d} dt; {LINE}" for d in ("Δu", "∇²u", r"\nabla^2 u")],
    "dz = 2*i*z dt": ["dz = 2i z dt", "dz = 2j*z dt"],
    "dW = -delta*W dt + d*W dB\ndelta = 2\nd = 1": ["dW = -δW dt + d W dB; δ = 2; d = 1"],
}


@pytest.mark.parametrize(
    ("typed", "understood"), [(t, plain) for plain, texts in SPELLINGS.items() for t in texts]
)
def test_spellings(typed, understood):
    written = expanded_text(typed).written
    assert as_text(written) == understood
    assert expanded_text(understood).written == written


@pytest.mark.parametrize(
    ("text", "line", "column", "advice"),
    [
        ("", 1, 1, "no equation"),
        ("dx = -x + x dW", 1, 7, "Write -x dt"),
        ("a = 1\ndx = -a*x", 2, 7, "no differential"),
        ("dx = 1 - x dt", 1, 6, "in brackets"),
        ("dx = -x dt\r\ndy = sin(t)*y dt", 2, 10, "time"),
        ("dx = a(t)*x dt", 1, 6, "time"),
        ("dx = -x(t - 1) dt", 1, 7, "delay"),
        (r"dX = -X_{t-\tau} dt", 1, 7, "delay"),
        ("dx = -x dt + x dN", 1, 16, "jump"),
        ("dx = -x dt + dB^H", 1, 14, "fractional"),
        ("dx = σ²·1/2x dt", 1, 12, "(a/b)*c or a/(b*c)"),
        ("dx = x^2y dt", 1, 9, "^(2*y) or ^2*y"),
        ("dx = e^-a x dt", 1, 9, "e^(-a*x) or e^(-a)*x"),
        ("dx = x^1/2 dt", 1, 8, "x^(1/2)"),
        ("dx = sin 2x dt", 1, 6, "brackets"),
        ("dx = √2x dW", 1, 6, "brackets"),
        ("dx = 1,000x dt", 1, 6, "1000 or 1.000"),
        ("dx = 1 000 x dt", 1, 8, "lacks a sign"),
        ("dx = f(x) dt", 1, 6, "f*x"),
        ("dx = sine(x) dt", 1, 6, "Did you mean sin"),
        ("dx = max(x) dt", 1, 6, "2 arguments"),
        ("dx = -xdt", 1, 7, "x dt"),
        ("dx = x dt x dW", 1, 13, "two differentials"),
        ("dx = sqrt(dt)*x", 1, 6, "variance dt"),
        ("dx = (x dt\ny = 1", 1, 6, "not closed"),
        ("dx = x) dt", 1, 7, "closes nothing"),
        ("dx = x dt +", 1, 11, "ends after"),
        ("dx = x*/2 dt", 1, 8, "not expected"),
        ("dx/dt = -x + xi(t)", 1, 1, "with differentials"),
        ("x'' = -x", 1, 2, "second unknown"),
        (f"u_t = u_xx; {LINE}", 1, 1, "with differentials"),
        ("dx = x o dW1 + x dW2", 1, 16, "o dW2"),
        ("dx = dW1; dy = dW2; dW1*dW2 = r dt", 1, 21, "correlation"),
        ("dx = y dt; dy = x dx", 1, 17, "differential of an unknown"),
        ("dx = x dt; dx = -x dt", 1, 12, "already defined"),
        ("dx = x dt; x = 1", 1, 12, "x(0) = 1"),
        ("dx = x dt; dt = 0.1", 1, 12, "msdash's own"),
        ("dx = a*x dt; a = b; b = a", 1, 18, "circle"),
        ("dx = a*x dt; a = 20%", 1, 20, "0.2"),
        ("dx = a*x dt; a = 3 in [0, 1]", 1, 20, "hold the value"),
        ("dx = a*x dt; a = 9^9^9^9", 1, 18, "finite"),
        ("dx = x/K dt; K = 0", 1, 8, "K = 0"),
        ("dx = y dt; dy = x dt; x(0) = y", 1, 30, "cannot depend on y"),
        ("dx = sin(explicit(x)) dt", 1, 6, "whole terms"),
        ("dz = max(i*z, 0) dt", 1, 6, "real argument"),
        ("du = u_xx dt", 1, 6, "needs a domain"),
        (f"du = u_yy dt; {LINE}", 1, 6, "y in [0, 1]"),
        ("du = u_xx dt; x in [0, 1]", 1, 25, "neumann"),
        (f"du = u_xx dt; {LINE}; u(0, t) = 1", 1, 39, "homogeneous"),
        (f"du = u_t dt; {LINE}", 1, 6, "two ways"),
        ("du = u_xx dt; x in [1, 0], periodic", 1, 21, "must rise"),
        ("dx = __import__('os') dt", 1, 6, "cannot be read"),
    ],
)
def test_refusals_give_the_place_and_what_to_write(text, line, column, advice):
    with pytest.raises(EquationError) as caught:
        discretised(text)
    error = caught.value
    assert advice in error.reason
    assert (error.line, error.column) == (line, column)
    assert f"line {line}, column {column}" in str(error)


def discretised(text):
    equation = Equation(text)
    return SemiDiscrete(equation.expanded, equation.values, 4, 3.0, 4)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("dx = x dt" + " " * 20_000, "20,000"),
        ("dx = " + "(" * 31 + "x" + ")" * 31 + " dt", "30 deep"),
        ("dx = x" + "^x" * 2000 + " dt", "too large"),
        ("dx = x^5000 dt", "at most 1000"),
        ("\n".join(f"dx{k} = dt" for k in range(201)), "200 unknowns"),
        (
            "dx = a0 dt; a40 = x;" + ";".join(f"a{k} = a{k + 1}*a{k + 1}" for k in range(40)),
            "large",
        ),
        ("dx = " + "*".join(f"(x + {k})" for k in range(900)) + " dt", "derivatives"),
        (f"du = u_{'x' * 9} dt; {LINE}", "order 8"),
        ("dx = " + "a" * 41 + " dt", "40 characters"),
    ],
    ids=range(9),
)
def test_limits(text, limit):
    with pytest.raises(EquationError, match=limit):
        discretised(text)


def test_names_without_values_are_listed_and_can_be_given():
    text = "dx = (r*x - ax) dt + σ*x dW\nr = 1"
    with pytest.raises(MissingValuesError, match=r"write a\*x") as caught:
        Equation(text)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert (error.names, error.products) == (("ax", "sigma"), {"ax": "a*x"})
        assert (error.line, error.column) == (1, 13)
    assert Equation(text, {"ax": 0, "σ": "1/2"}).values == {"r": 1, "ax": 0, "sigma": 0.5}
    with pytest.raises(InputError, match="Did you mean sigma"):
        Equation(text, {"sigm": 1})


@pytest.mark.parametrize(
    "name", ["alpha", "theta", "S", "I", "E", "i", "pi", "exp", "lambda", "dw"]
)
def test_any_name_can_be_a_parameter(name):
    assert discretised(f"dx = {name}*x dt; {name} = 3").drift_jacobian(np.ones(1)) == 3


@pytest.mark.parametrize("example", gallery().values(), ids=gallery())
def test_a_saved_equation_opens_as_the_same(example, tmp_path):
    equation = Equation(example.text)
    changed = equation.with_values(dict.fromkeys(list(equation.values)[:1], 123.5))
    for original in (equation, changed):
        original.save(tmp_path / "saved.txt")
        assert Equation.load(tmp_path / "saved.txt").values == original.values
        assert Equation.load(tmp_path / "saved.txt") == original
        assert (
            (tmp_path / "saved.txt")
            .read_text("utf-8")
            .startswith(f"# msdash equation, format 1\n# {example.title}\n")
        )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_editors_save_them(encoding, tmp_path):
    (tmp_path / "e.txt").write_bytes("dx = -x³ dt + µ·x dW\r\nµ = 1\r\n".encode(encoding))
    assert str(Equation.load(tmp_path / "e.txt")) == "dx = -x^3 dt + mu*x dW\nmu = 1"


def test_a_later_format_is_refused():
    with pytest.raises(InputError, match="format '2'"):
        Equation("# msdash equation, format 2\ndx = dt")


def test_tex():
    assert Equation("dθ = -sin(θ)/m_1 dt + 1e-5*|θ|^2 o dW1; m_1 = 1; θ(0) = 1").tex == [
        r"\mathrm{d}\theta = -\frac{\sin\left(\theta\right)}{m_{1}}\,\mathrm{d}t + "
        r"1 \cdot 10^{-5}\,\left|\theta\right|^{2}\,\circ \mathrm{d}W_{1}",
        r"\theta(0) = 1",
    ]


@pytest.mark.slow
def test_sympy_and_lark_wait_for_an_equation():
    code = (
        "import sys, msdash, msdash.cli, msdash.models.typed.equation; msdash.analyze();"
        "assert not {'sympy', 'lark'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
