"""A fouling probe that replaces a length of exchanger tube (after Perez et al., section VI).

From the axis out: a fluid, a liner, a thin heater with the sensors at r₁, the wall, a deposit, and the outside fluid.

T̄(y,z) = P / (p r₁ θ₀ ℓ) Σₙ Σⱼ aₙ bⱼ cos(n y/r₁) cos(κⱼ z) / (Y_in + Y_out),      κⱼ = 2πj/L
a₀ = θ₀/2π,  aₙ = 2 sin(nθ₀/2)/(nπ)        b₀ = ℓ/L,  bⱼ = 2 sin(jπℓ/L)/(jπ)

Y is the flux away from the heater over T̄. It starts as the film's coefficient at each surface, and is carried across
each layer, where m² = pC/k + κⱼ². It varies smoothly with n and j, so a few of each stand for all.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from thermobench.models.arrays import Array, floats
from thermobench.models.excitation import StepResponse, after_the_step
from thermobench.models.laplace import Transfer, diffusive_step_response
from thermobench.models.shell import EXACT_ORDERS, Shell, shell

OUTSIDE = ("transfer_coefficient", "deposit_thickness")  # the fields by which there are derivatives

_WAVES_IN_THE_HEATER = 40  # of the finest mode
_MOST_MODES = 20_000
_NODE_RATIO = 1.3
_STENCIL = 6


@dataclass(frozen=True)
class Tube:
    inner_radius: float  # m
    heater_radius: float  # r₁, m
    outer_radius: float  # m, when clean
    tube_length: float  # L, m, between insulated ends
    heated_length: float  # ℓ, m, in the middle of the tube
    heated_angle: float  # θ₀, rad
    liner_conductivity: float  # W/(m·K)
    liner_heat_capacity: float  # J/(m³·K)
    wall_conductivity: float
    wall_heat_capacity: float
    inner_coefficient: float  # W/(m²·K)
    transfer_coefficient: float  # h, W/(m²·K), on the outermost surface
    deposit_thickness: float = 0.0  # e, m
    deposit_conductivity: float = 1.0
    deposit_heat_capacity: float = 1e6


def temperature_rise(tube: Tube, y: float, z: float, times: ArrayLike) -> Array:
    """The rise at an arc y and a distance z from the heater's middle, for a step of 1 W at t = 0."""
    return step_response(tube, floats([y]), floats([z]))(np.zeros((), np.intp), floats(times))


def fouling_resistance(thickness: float, conductivity: float, outer_radius: float) -> float:
    """Of a deposit, in m²·K/W of the clean outer surface."""
    return float(outer_radius * np.log1p(thickness / outer_radius) / conductivity)


def step_response(tube: Tube, y: Array, z: Array, by: Sequence[str] | None = None) -> StepResponse:
    """The rise of sensors at (y, z) for a step of 1 W. With `by`, its derivatives by those of `OUTSIDE` follow it."""
    transfer = _transfer(tube, tuple(y.tolist()), tuple(z.tolist()))
    columns = 0 if by is None else [0, *(1 + OUTSIDE.index(name) for name in by)]

    def response(sensors: Array, times: Array) -> Array:
        return diffusive_step_response(lambda p: transfer(p)[..., columns], sensors, times)

    return lambda sensors, times: after_the_step(response, sensors, times)


@lru_cache(maxsize=4)  # a fit's checks come back to the tube that it found
def _transfer(tube: Tube, y: tuple[float, ...], z: tuple[float, ...]) -> Transfer:
    """p -> p × sensors × (T̄ for an impulse, and its derivatives by `OUTSIDE`)."""
    circle = 2 * np.pi * tube.heater_radius
    orders, around = _modes(tube.heated_angle / (2 * np.pi), tuple(arc / circle for arc in y))
    waves, along = _modes(tube.heated_length / tube.tube_length, tuple(at / tube.tube_length for at in z), dense=1)
    axial = (2 * np.pi * waves / tube.tube_length) ** 2
    unfouled = replace(tube, transfer_coefficient=0.0, deposit_thickness=0.0, deposit_conductivity=0.0)
    probe = _probe(replace(unfouled, deposit_heat_capacity=0.0), tuple(orders), tuple(axial))
    h, k, surface = tube.transfer_coefficient, tube.deposit_conductivity, tube.outer_radius + tube.deposit_thickness

    def transfer(p: Array) -> Array:
        inward, *wall = np.moveaxis(probe(p), 0, 2)  # each is orders × p × waves
        m_squared = p[:, None] * tube.deposit_heat_capacity / k + axial
        beyond, through_deposit = floats(h * surface), floats(1.0)
        if tube.deposit_thickness:
            beyond, through_deposit = shell(k, tube.outer_radius, surface, orders, np.sqrt(m_squared)).loaded(beyond)
        outward, through_wall = Shell(*wall).loaded(beyond)
        rise = 1 / (inward + outward)
        by_film = -surface * (rise * through_wall * through_deposit) ** 2
        # A further skin of deposit acts as a change of h: it insulates, widens the surface, stores and spreads heat.
        skin = -h * h / k + h / surface + k * (m_squared + (orders[:, None, None] / surface) ** 2)
        sums = np.einsum("cnps,ns->psc", np.array([rise, by_film, by_film * skin]) @ along, around)
        return floats(sums / (tube.heated_angle * tube.heated_length))

    return _remembered(transfer)


@lru_cache(maxsize=2)  # the liner and the wall seldom change during a fit
def _probe(tube: Tube, orders: tuple[float, ...], axial: tuple[float, ...]) -> Transfer:
    """p -> p × (the conductance inwards from the heater, then the wall's `Shell`) × orders × waves."""

    def layers(p: Array) -> Array:
        def layer(conductivity: float, heat_capacity: float, far: float) -> Shell:
            m = np.sqrt(p[:, None] * heat_capacity / conductivity + floats(axial))
            return shell(conductivity, tube.heater_radius, far, floats(orders), m)

        liner = layer(tube.liner_conductivity, tube.liner_heat_capacity, tube.inner_radius)
        wall = layer(tube.wall_conductivity, tube.wall_heat_capacity, tube.outer_radius)
        return np.moveaxis(np.array([liner.loaded(tube.inner_coefficient * tube.inner_radius)[0], *wall]), 2, 0)

    return _remembered(layers)


def _remembered(function: Callable[[Array], Array]) -> Transfer:
    """The function, evaluated once for each p, however the calls' ranges of time overlap."""
    rows: dict[float, Array] = {}

    def remembering(p: Array) -> Array:
        if new := [value for value in p.tolist() if value not in rows]:
            rows.update(zip(new, function(floats(new)), strict=True))
        return np.array([rows[value] for value in p.tolist()])

    return remembering


@lru_cache(maxsize=8)
def _modes(share: float, positions: tuple[float, ...], dense: int = EXACT_ORDERS) -> tuple[Array, Array]:
    """The few modes to evaluate, the first `dense` among them, and their weights: modes × positions.

    The heater covers a `share` of the period, in which the positions are measured too. Each mode of its cosine
    series passes its term on to the nearest few evaluated, by interpolation in the logarithm of the mode's number.
    """
    highest = min(int(_WAVES_IN_THE_HEATER / share), _MOST_MODES)
    nodes = list(range(dense + 1))
    while nodes[-1] < highest:
        nodes.append(max(nodes[-1] + 1, round(nodes[-1] * _NODE_RATIO)))
    number = np.arange(1, highest + 1)
    taper = np.exp(-16 * (number / highest) ** 6)  # a series that is cut off short would ring
    terms = (2 * share * np.sinc(number * share) * taper)[:, None] * np.cos(2 * np.pi * np.outer(number, positions))

    logs = np.log(nodes[1:])
    first = np.clip(logs.searchsorted(np.log(number)) - _STENCIL // 2, 0, len(logs) - _STENCIL)
    shares = np.zeros((len(logs), highest))
    for place in range(_STENCIL):
        others = logs[first + np.delete(np.arange(_STENCIL), place)[:, None]]
        lagrange = ((np.log(number) - others) / (logs[first + place] - others)).prod(axis=0)
        shares[first + place, number - 1] = lagrange
    return floats(nodes), np.vstack([np.full(len(positions), share), shares @ terms])
