"""Evaluates the TeX that the page shows for a step. Every value is a matrix."""

import re
from functools import reduce
from itertools import product

import numpy as np
from scipy.linalg import expm

_TOKEN = re.compile(
    r"\\sum_(?:k|\{k,l\})|\\Delta t|\\Delta L_k|C_\\mu|\\(?:sqrt|exp|varphi|tfrac)|[XV]\^j"
    r"|[A-Z](?:_(?:\{\w+\}|\w))?|[\d.]+(?: \\times 10\^\{-?\d+\})?|\^\{-1\}|\^\d|[-+(){}/]"
)


def tokens(tex):
    assert not _TOKEN.sub("", tex).replace(r"\,", "").strip(), tex
    return _TOKEN.findall(tex)


def evaluate(formulas, known, indexed, size):
    """`indexed` gives, for names such as G_k, a function of the indices."""
    one, known = np.eye(size), dict(known)

    def total(left, at):
        value = 0 * one
        while left and left[0] not in ")}":
            sign = {"+": 1, "-": -1}[left.pop(0)] if left[0] in "+-" else 1
            value = value + sign * term(left, at)
        return value

    def term(left, at):
        factors = []
        while left and left[0] not in "+-)}":
            if left[0].startswith(r"\sum"):
                names, rest = re.findall("[kl]", left.pop(0)), list(left)
                summed = 0 * one
                for indices in product(range(indexed["terms"]), repeat=len(names)):
                    left[:] = rest
                    summed = summed + term(left, dict(zip(names, indices, strict=True)))
                factors.append(summed)
            elif left[0] == "/":
                left.pop(0)
                factors.append(np.linalg.inv(factor(left, at)))
            else:
                factors.append(factor(left, at))
        return reduce(np.matmul, factors)

    def factor(left, at):
        token = left.pop(0)
        if token in "({":
            value, _ = total(left, at), left.pop(0)
        elif token in (r"\sqrt", r"\exp", r"\varphi"):
            inner = factor(left, at)
            value = np.sqrt(inner) if token == r"\sqrt" else expm(inner)
            value = np.linalg.solve(inner, value - one) if token == r"\varphi" else value
        elif token == r"\tfrac":
            value = factor(left, at) / factor(left, at)[0, 0]
        elif token[:3] in ("T_{", "U_{"):
            z = factor(left, at)
            before, value = one, z * (1 + (token[0] == "U"))
            for _ in range(int(token[3:-1]) - 1):
                before, value = value, 2 * z @ value - before
        elif token[0].isdigit():
            value = float(token.replace(r" \times 10^{", "e").rstrip("}")) * one
        else:
            value = indexed[token](**at) if token in indexed else known[token]
            value = value * one if np.isscalar(value) else value
        while left and left[0][0] == "^":
            value = np.linalg.matrix_power(value, int(left.pop(0).strip("^{}")))
        return value

    for formula in formulas:
        name, right = formula.split("=")
        known[name] = total(tokens(right), {})
    return known
