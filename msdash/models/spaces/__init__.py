"""Galerkin spaces on [0, 1]. Each works in the orthonormal eigenbasis of its Laplacian."""

from collections.abc import Callable

from msdash.models.spaces.base import Space
from msdash.models.spaces.fem import FiniteElements
from msdash.models.spaces.spectral import Spectral

SPACES: dict[str, Callable[[int], Space]] = {"spectral": Spectral, "fem": FiniteElements}

__all__ = ["SPACES", "Space"]
