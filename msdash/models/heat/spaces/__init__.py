"""Galerkin spaces on [0, 1]. Each works in the orthonormal eigenbasis of its Laplacian."""

from collections.abc import Callable

from msdash.models.heat.spaces.fem import FiniteElements
from msdash.models.heat.spaces.spectral import Spectral
from msdash.models.space import Space

SPACES: dict[str, Callable[[int], Space]] = {"spectral": Spectral, "fem": FiniteElements}

__all__ = ["SPACES", "Space"]
