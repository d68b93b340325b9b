"""Finite element systems as people assemble them."""

import numpy as np
import skfem
from skfem.models.poisson import laplace, mass

WAVES = sorted(
    ((i, j) for i in range(1, 6) for j in range(1, 6)), key=lambda p: p[0] ** 2 + p[1] ** 2
)


def square(cells):
    return skfem.MeshTri.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2)


def l_shape(refinements, rounds):
    """Graded towards the corner."""
    mesh = skfem.MeshTri.init_lshaped().refined(refinements)
    for k in range(rounds):
        mesh = mesh.refined(
            np.flatnonzero(np.hypot(*mesh.p[:, mesh.t].mean(axis=1)) < 0.5 ** (k + refinements - 1))
        )
    return mesh


def assembled(mesh, terms=10, wind=0.0, phase=0.0):
    """K, M and smooth noise terms, with zero boundary values."""
    basis = skfem.Basis(mesh, mesh.elem())
    inner = basis.complement_dofs(basis.get_dofs())

    def wave(i, j):
        def form(u, v, w):
            return (
                4
                / (i * i + j * j)
                * np.sin(i * np.pi * w.x[0] + phase)
                * np.sin(j * np.pi * w.x[1])
                * u
                * v
            )

        return skfem.BilinearForm(form)

    forms = [laplace, mass, *(wave(i, j) for i, j in WAVES[:terms])]
    forms.append(skfem.BilinearForm(lambda u, v, w: wind * u.grad[0] * v))
    k, m, *noise, convection = (form.assemble(basis)[inner][:, inner] for form in forms)
    return (k + convection if wind else k), m, noise
