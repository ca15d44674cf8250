"""The porous slab in the Laplace domain, where each phase is a sum of three exponentials in x."""

from dataclasses import dataclass

import numpy as np

from thermobench.models.arrays import Array

_THIRDS_OF_A_TURN = np.exp(2j * np.pi * np.arange(3) / 3)[:, None]


@dataclass(frozen=True)
class Terms:
    """The coefficients of the two equations, or their derivatives by one field of the slab."""

    hv: float
    length: float
    flow: float  # G
    gas: float  # ε Cf
    leak: float  # ε Cf γ
    solid: float  # (1−ε) Cs
    k: float  # (1−ε) ks
    b: float  # zero for a step of temperature


class Field:
    """T̄ of both phases for a unit impulse: `rise` is (fluid, solid) × depths × p.

    With s = (1−ε) Cs p + hv and f = ε Cf (p + γ) + hv, modes e^(rx) obey (s − k r²)(G r + f) = hv², and in each
    Ts : Tf = (G r + f) : hv = hv : (s − k r²). Three conditions fix their amplitudes: Tf at the inlet, and no
    conduction through either face. A lamp adds a term in e^(−bx).
    """

    def __init__(self, terms: Terms, p: Array, depths: Array) -> None:
        self.terms, self.p, self.x = terms, p, depths[:, None]
        hv, flow, k, b = terms.hv, terms.flow, terms.k, terms.b
        stored, held = terms.solid * p, terms.gas * p + terms.leak
        s, f = stored + hv, held + hv
        r = self.r = _cubic_roots(f / flow, -s / k, -(stored * held + hv * (stored + held)) / (k * flow))

        # Of the two factors, take the one that does not cancel, and the other from their product.
        by_fluid, by_solid = flow * r + f, s - k * r * r
        self.use_fluid = np.abs(by_fluid * s) > np.abs(by_solid * f)
        self.mode = np.array([np.where(self.use_fluid, hv, by_solid), np.where(self.use_fluid, by_fluid, hv)])
        self.by_fluid, self.by_solid = hv * self.mode[1] / self.mode[0], hv * self.mode[0] / self.mode[1]

        origin = self.origin = np.where(r.real > 0, terms.length, 0.0)  # each decays from its face: no overflow
        across = np.exp(r * (terms.length - 2 * origin))
        self.at_inlet, self.at_outlet = np.where(origin, across, 1), np.where(origin, 1, across)
        self.from_origin = self.x[:, None] - origin
        self.shapes = np.exp(r * self.from_origin)  # depths × modes × p
        gradient = self.mode[1] * r
        self.inverse = _inverse(self.mode[0] * self.at_inlet, gradient * self.at_inlet, gradient * self.at_outlet)

        self.lit = np.zeros((2, len(p)), complex)
        wanted = np.array([[1.0], [0.0], [0.0]])
        if b:
            self.lit_factors = f - flow * b, s - k * b * b
            self.lit_divisor = self.lit_factors[0] * self.lit_factors[1] - hv * hv
            self.lit[0], self.lit[1] = b * hv / self.lit_divisor, b * self.lit_factors[0] / self.lit_divisor
            wanted = np.array([-self.lit[0], b * self.lit[1], b * self.lit[1] * np.exp(-b * terms.length)])
        self.amplitude = (self.inverse * wanted[:, None]).sum(axis=0)
        self.rise = self._summed(self.amplitude * self.mode) + self.lit[:, None] * np.exp(-b * self.x)

    def _summed(self, weights: Array, shapes: Array | None = None) -> Array:
        return np.asarray(np.einsum("amp,dmp->adp", weights, self.shapes if shapes is None else shapes))

    def slope(self, d: Terms, on_outlet: Array) -> Array:
        """The derivative of `rise` along a change `d` of the terms. The depths `on_outlet` move with the length."""
        terms, r, mode, origin = self.terms, self.r, self.mode, self.origin
        ds, df = d.solid * self.p + d.hv, d.gas * self.p + d.leak + d.hv
        d_fluid, d_solid = d.flow * r + df, ds - d.k * r * r  # of the two factors, at fixed r
        dr = (2 * terms.hv * d.hv - d_fluid * self.by_solid - d_solid * self.by_fluid) / (
            terms.flow * self.by_solid - 2 * terms.k * r * self.by_fluid
        )
        d_mode = np.array(
            [
                np.where(self.use_fluid, d.hv, d_solid - 2 * terms.k * r * dr),
                np.where(self.use_fluid, d_fluid + terms.flow * dr, d.hv),
            ]
        )
        gradient, d_gradient = mode[1] * r, d_mode[1] * r + mode[1] * dr
        d_conditions = [
            (d_mode[0] - mode[0] * origin * dr) * self.at_inlet,
            (d_gradient - gradient * origin * dr) * self.at_inlet,
            (d_gradient + gradient * ((terms.length - origin) * dr + r * d.length)) * self.at_outlet,
        ]
        d_wanted, d_lamp = self._lamp_slope(d, ds, df, on_outlet) if terms.b else (0.0, 0.0)
        unmet = d_wanted - (np.array(d_conditions) * self.amplitude).sum(axis=1)
        d_amplitude = (self.inverse * unmet[:, None]).sum(axis=0)
        stretch = self.from_origin * dr
        if d.length:
            stretch[on_outlet] += r * d.length
        return np.asarray(
            self._summed(d_amplitude * mode + self.amplitude * d_mode)
            + self._summed(self.amplitude * mode, self.shapes * stretch)
            + d_lamp
        )

    def _lamp_slope(self, d: Terms, ds: Array, df: Array, on_outlet: Array) -> tuple[Array, Array]:
        """The derivatives of what the lamp's term asks of the modes, and of that term itself."""
        terms, b, lit = self.terms, self.terms.b, self.lit
        fluid, solid = self.lit_factors
        d_fluid, d_solid = df - d.flow * b - terms.flow * d.b, ds - d.k * b * b - 2 * terms.k * b * d.b
        d_divisor = d_fluid * solid + fluid * d_solid - 2 * terms.hv * d.hv
        d_numerators = np.array(np.broadcast_arrays(d.b * terms.hv + b * d.hv, d.b * fluid + b * d_fluid))
        d_lit = (d_numerators - lit * d_divisor) / self.lit_divisor
        at_inlet = d.b * lit[1] + b * d_lit[1]
        at_outlet = (at_inlet - b * lit[1] * (d.b * terms.length + b * d.length)) * np.exp(-b * terms.length)
        d_exponent = d.b * self.x + b * d.length * on_outlet[:, None]
        d_term = (d_lit[:, None] - lit[:, None] * d_exponent) * np.exp(-b * self.x)
        return np.array([-d_lit[0], at_inlet, at_outlet]), d_term


def _inverse(first: Array, second: Array, third: Array) -> Array:
    """The columns of the inverses of many 3 × 3 matrices, given their rows: column × row × matrix."""
    after, before = [1, 2, 0], [2, 0, 1]
    pairs = ((second, third), (third, first), (first, second))
    crosses = np.array([a[after] * b[before] - a[before] * b[after] for a, b in pairs])
    return np.asarray(crosses / (first * crosses[0]).sum(axis=0))


def _cubic_roots(a: Array, b: Array, c: Array) -> Array:
    """The roots of r³ + a r² + b r + c, which may differ by many decades: the largest first, then by deflation."""
    d0, d1 = a * a - 3 * b, a * (2 * a * a - 9 * b) + 27 * c
    cube = _larger_half_sum(d1, np.sqrt(d1 * d1 - 4 * d0 * d0 * d0))
    turned = np.cbrt(np.abs(cube)) * np.exp(1j / 3 * np.angle(cube)) * _THIRDS_OF_A_TURN
    candidates = -(a + turned + d0 / turned) / 3
    largest = candidates[np.abs(candidates).argmax(axis=0), np.arange(len(a))]
    product = -c / largest
    total = (b - product) / largest
    second = _larger_half_sum(total, np.sqrt(total * total - 4 * product))
    return np.array([largest, second, product / second])


def _larger_half_sum(a: Array, b: Array) -> Array:
    """(a ± b)/2, with the sign that does not cancel."""
    return np.asarray((a + np.where((a * b.conj()).real > 0, b, -b)) / 2)
