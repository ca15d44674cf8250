"""The forms that a law may take. Each is linear in all its coefficients but one at most, its shape."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from thermobench.models.arrays import Array, floats

_STEEPEST = 6.0  # exponent
_TIME_CONSTANTS = 1e3  # times the span of the runs, and as many times less


@dataclass(frozen=True)
class Shape:
    name: str
    limits: Callable[[Array], tuple[float, float]]  # of the search, given x
    positive: bool = False


@dataclass(frozen=True)
class Form:
    """y = Σ coefficient · term(x, shape). `terms` gives one for each name in `linear`."""

    formula: str
    linear: tuple[str, ...]
    terms: Callable[[Array, Array], list[Array]]
    positive: tuple[str, ...] = ()
    shape: Shape | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.linear, self.shape.name) if self.shape else self.linear

    def columns(self, x: Array, shapes: Array) -> Array:
        """Shapes × values of x × terms."""
        x, shapes = np.broadcast_arrays(x, shapes[:, None])
        return floats(np.stack(self.terms(x, shapes), axis=-1))

    def __call__(self, x: Array, coefficients: Array) -> Array:
        return floats(self.columns(x, coefficients[-1:])[0] @ coefficients[: len(self.linear)])


_EXPONENT = Shape("exponent", lambda _: (-_STEEPEST, _STEEPEST))
_TIME_CONSTANT = Shape("time_constant", lambda x: (x.max() / _TIME_CONSTANTS, x.max() * _TIME_CONSTANTS), True)

FORMS = {
    "proportional": Form("y = coefficient · x", ("coefficient",), lambda x, _: [x], ("coefficient",)),
    "line": Form("y = offset + slope · x", ("offset", "slope"), lambda x, _: [np.ones_like(x), x]),
    "power": Form("y = coefficient · x^exponent", ("coefficient",), lambda x, n: [x**n], ("coefficient",), _EXPONENT),
    "offset-power": Form(
        "y = offset + coefficient · x^exponent",
        ("offset", "coefficient"),
        lambda x, n: [np.ones_like(x), x**n],
        ("offset", "coefficient"),
        _EXPONENT,
    ),
    "asymptotic": Form(
        "y = asymptote · (1 − exp(−x / time_constant))",
        ("asymptote",),
        lambda x, tau: [-np.expm1(-x / tau)],
        ("asymptote",),
        _TIME_CONSTANT,
    ),
}

# The asymptotic law again, where the growth began at some time before the first run.
ALREADY_GROWING = Form(
    "y = asymptote − (asymptote − initial) · exp(−x / time_constant)",
    ("asymptote", "initial"),
    lambda x, tau: [-np.expm1(-x / tau), np.exp(-x / tau)],
    ("asymptote",),
    _TIME_CONSTANT,
)
