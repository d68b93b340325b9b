"""Powers of a matrix that neither overflow nor vanish."""

import numpy as np

from msdash.core.arrays import Array


def scaled_power(matrix: Array, exponent: int) -> tuple[Array, float]:
    """matrix^exponent as a matrix of modest size and the logarithm of a factor."""
    if exponent == 0:
        return np.eye(len(matrix)), 0.0
    power, log_size = matrix, 0.0
    if exponent > 1:
        half, log_half = scaled_power(matrix, exponent // 2)
        power, log_size = half @ half @ matrix if exponent % 2 else half @ half, 2 * log_half
    size = float(abs(power).max()) or 1.0
    return power / size, log_size + float(np.log(size))
