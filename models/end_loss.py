"""What a heater of finite length lacks of an endless one's rise. For a sensor at d₁ and d₂ from its ends:

ΔT = q/(4πk) ∫₀ᵗ ½ [erfc(d₁ / 2√(a s)) + erfc(d₂ / 2√(a s))] ds/s,      a = k/C
"""

from functools import cache

import numpy as np
import scipy

from thermobench.models.arrays import Array, floats, interpolate_table

_LOW, _HIGH, _STEP = -16.0, 2.0, 0.02  # of the table, in ln u


def end_loss(conductivity: Array, heat_capacity: Array, ends: Array, times: Array) -> Array:
    """ΔT for 1 W/m, ∂ΔT/∂k and ∂ΔT/∂C (columns), for rows of k, C, (d₁, d₂) and t > 0."""
    u = ends / (2 * np.sqrt(conductivity / heat_capacity * times))[:, None]
    position = (np.clip(np.log(u), _LOW, _HIGH) - _LOW) / _STEP
    integrals = interpolate_table(_table(), np.zeros(u.size, np.intp), position.ravel()).reshape(u.shape)
    scale = 1 / (4 * np.pi * conductivity)
    loss = scale * integrals.sum(axis=1)
    by_log_diffusivity = scale * scipy.special.erfc(u).mean(axis=1)
    return np.stack([loss, (by_log_diffusivity - loss) / conductivity, -by_log_diffusivity / heat_capacity], axis=1)


@cache
def _table() -> Array:
    """∫ erfc(v) dv/v from u to infinity, by Simpson's rule, as one row."""
    f = scipy.special.erfc(np.exp(np.linspace(_LOW, _HIGH, 2 * round((_HIGH - _LOW) / _STEP) + 1)))
    panels = (f[:-1:2] + 4 * f[1::2] + f[2::2]) * _STEP / 6
    return floats(np.append(np.cumsum(panels[::-1])[::-1], 0.0))[None]
