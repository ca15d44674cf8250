"""A heat tracer through a packed column (Pastore et al.).

∂Tf/∂t = −v ∂Tf/∂x + D ∂²Tf/∂x² + α (Ts − Tf) − γ Tf        β ∂Ts/∂t = α (Tf − Ts)
T̄f(x) = T̄f(0) exp(x (v − √(v² + 4 D g)) / 2D),      g = p + α β p / (β p + α) + γ
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from thermobench.models.arrays import Array, floats
from thermobench.models.laplace import advective_step_response

GRAVITY = 9.81
_ERGUN_VISCOUS, _ERGUN_INERTIAL = 180.0, 1.8


@dataclass(frozen=True)
class Column:
    velocity: float  # v, m/s, in the pores
    dispersion: float  # D, m²/s
    exchange_rate: float  # α, 1/s
    capacity_ratio: float  # β = (1−n)Cs / (n Cf)
    wall_loss: float = 0.0  # γ, 1/s


def temperature_rise(column: Column, x: float, times: ArrayLike, solid: bool = False) -> Array:
    """The rise at a distance x from an inlet that steps by 1 K at t = 0."""
    t = floats(times)
    rise = np.zeros(t.shape)
    if (t > 0).any():
        rise[t > 0] = step_response(column, floats([x]), np.array([solid]), np.zeros((t > 0).sum(), np.intp), t[t > 0])
    return rise


def step_response(column: Column, x: Array, solid: Array, sensors: Array, times: Array) -> Array:
    """The rise for a unit inlet step at each (sensor, time > 0)."""
    v, d, alpha, beta = column.velocity, column.dispersion, column.exchange_rate, column.capacity_ratio

    def transfer(p: Array) -> Array:
        lag = alpha / (beta * p + alpha)
        g = p * (1 + beta * lag) + column.wall_loss
        fluid = np.exp(np.outer(-2 * g / (v + np.sqrt(v * v + 4 * d * g)), x))  # no cancellation as D → 0
        return np.where(solid, fluid * lag[:, None], fluid) if solid.any() else fluid

    return advective_step_response(transfer, sensors, times, sharpness=float(np.sqrt(v * x.max() / (2 * d))))


def equilibrium_response(front_velocity: float, dispersion: float, x: Array, times: Array, decay: float = 0.0) -> Array:
    """The same with one temperature, in closed form: ½ erfc((x−wt)/2√Dt) + ½ exp(wx/D) erfc((x+wt)/2√Dt).

    A loss at the rate `decay` = γ/(1+β) puts √(w² + 4 D decay) for w, and lowers the whole to its steady level.
    """
    speed = np.sqrt(front_velocity**2 + 4 * dispersion * decay)
    steady = np.exp(-2 * decay * x / (front_velocity + speed))
    spread = 2 * np.sqrt(dispersion * times)
    ahead = (x - speed * times) / spread
    mirror = (x + speed * times) / spread
    return floats(steady * (scipy.special.erfc(ahead) + np.exp(-ahead * ahead) * scipy.special.erfcx(mirror)) / 2)


def head_gradient(darcy_velocity: float, grain_diameter: float, porosity: float, kinematic_viscosity: float) -> float:
    """Forchheimer's loss of head per length, with Ergun's permeability and inertial coefficient."""
    permeability = grain_diameter**2 * porosity**3 / (_ERGUN_VISCOUS * (1 - porosity) ** 2)
    inertial = _ERGUN_INERTIAL * (1 - porosity) / (grain_diameter * porosity**3)
    return (kinematic_viscosity * darcy_velocity / permeability + inertial * darcy_velocity**2) / GRAVITY
