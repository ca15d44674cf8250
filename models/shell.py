"""A cylindrical layer in which T̄ = A Iₙ(mr) + B Kₙ(mr), for many orders n and many m at once.

Only ratios of Bessel functions are formed, so nothing overflows, and the orders follow by recurrence.
"""

from typing import NamedTuple

import numpy as np
import scipy

from thermobench.models.arrays import Array, floats

EXACT_ORDERS = 12  # above these, Debye's expansion is within 1e-3, of terms that are small by then
_RUN_UP = 16  # orders over which the downward recurrence forgets its start


class Shell(NamedTuple):
    """One solution fades from the near face to the far one, and the other fades on the way back.

    Each has a conductance k r |∂T̄/∂r| / T̄ at each face, in W/(m·K) for a radian.
    """

    onward_near: Array
    onward_far: Array
    back_near: Array
    back_far: Array
    onward_fall: Array  # T̄ at the far face over T̄ at the near one
    back_fall: Array

    def loaded(self, beyond: Array | float) -> tuple[Array, Array]:
        """The conductance of the near face, and T̄ far over T̄ near, given the conductance past the far face."""
        reflection = (self.onward_far - beyond) / (self.back_far + beyond)
        echo = reflection * self.onward_fall * self.back_fall
        return (self.onward_near - echo * self.back_near) / (1 + echo), self.onward_fall * (1 + reflection) / (1 + echo)


def shell(conductivity: float, near: float, far: float, orders: Array, m: Array) -> Shell:
    """The layer between two radii, as orders × the shape of m. The orders start 0, 1, ..., EXACT_ORDERS − 1."""
    z = np.multiply.outer(sorted((near, far)), m)
    high = floats(orders[EXACT_ORDERS:]).reshape(-1, *[1] * z.ndim)
    of_i, of_k, k_fall = (np.concatenate(parts) for parts in zip(_by_recurrence(z), _by_debye(high, z), strict=True))
    # By the Wronskian, 1/(Iₙ Kₙ) is the sum of the two slopes.
    i_fall = k_fall * (of_i[:, 1] + of_k[:, 1]) / (of_i[:, 0] + of_k[:, 0])
    of_i, of_k = conductivity * of_i, conductivity * of_k
    if near <= far:
        return Shell(of_k[:, 0], of_k[:, 1], of_i[:, 0], of_i[:, 1], k_fall, i_fall)
    return Shell(of_i[:, 1], of_i[:, 0], of_k[:, 1], of_k[:, 0], i_fall, k_fall)


def _by_recurrence(z: Array) -> tuple[Array, Array, Array]:
    """The slopes z Iₙ′/Iₙ and −z Kₙ′/Kₙ at the inner and the outer z, and Kₙ(outer)/Kₙ(inner)."""
    square, top = z * z, EXACT_ORDERS + _RUN_UP
    of_i, of_k = np.empty((2, EXACT_ORDERS, *z.shape))
    ratio = square / (top + 0.5 + np.sqrt((top + 1.5) ** 2 + square))  # z Iₙ₊₁/Iₙ, roughly
    for n in range(top, 0, -1):
        ratio = square / (2 * n + ratio)
        if n <= EXACT_ORDERS:
            of_i[n - 1] = ratio + (n - 1)
    k0 = scipy.special.k0e(z)
    ratio = z * scipy.special.k1e(z) / k0  # z Kₙ₊₁/Kₙ
    falls = [k0[1] / k0[0] * np.exp(z[0] - z[1])]
    for n in range(EXACT_ORDERS):
        of_k[n] = ratio - n
        falls.append(falls[-1] * (ratio[1] * z[0]) / (ratio[0] * z[1]))
        ratio = 2 * (n + 1) + square / ratio
    return of_i, of_k, np.array(falls[:-1])


def _by_debye(orders: Array, z: Array) -> tuple[Array, Array, Array]:
    """The same for high orders."""
    root = np.sqrt(orders * orders + z * z)
    bend = z * z / (2 * root * root)
    n, inner, outer = orders[:, 0], root[:, 0], root[:, 1]
    exponent = inner - outer + n * np.log(z[0] * (n + outer) / (z[1] * (n + inner)))
    size = (1 + (1 - 5 * bend) / (12 * root)) / np.sqrt(root)
    return root - bend, root + bend, np.exp(exponent) * size[:, 1] / size[:, 0]
