"""Standard normal draws by Box–Muller on single-precision vectors.

NumPy's own generator would take most of a simulation's time. Here each pair of draws uses 64 raw
bits: 31 for the radius and 32 for the angle. The radius, and so any draw, is at most
√(64 ln 2) = 6.66, which cuts off a probability of 2.3e-10 a pair.
"""

import math

import numpy as np

from msdash.core.arrays import Array

_TO_UNIT = np.float32(2.0**-31)
_TO_ANGLE = np.float32(np.pi * 2.0**-31)


def standard_normals(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    count = math.prod(shape)
    pairs = (count + 1) // 2
    bits = rng.bit_generator.random_raw(pairs).view(np.int32)
    bits[:pairs] &= 0x7FFFFFFF
    uniform = bits.astype(np.float32)
    radius, angle = uniform[:pairs], uniform[pairs:]
    radius += np.float32(0.5)
    radius *= _TO_UNIT
    np.log(radius, out=radius)
    radius *= np.float32(-2)
    np.sqrt(radius, out=radius)
    angle *= _TO_ANGLE
    draws = bits.view(np.float32).reshape(2, pairs)
    np.cos(angle, out=draws[0])
    np.sin(angle, out=draws[1])
    draws *= radius
    return draws.reshape(-1)[:count].reshape(shape)
