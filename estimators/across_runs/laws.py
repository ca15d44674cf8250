"""Fit a method's correlation to several runs' results."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from thermobench.errors import FitError
from thermobench.estimators.result import Estimate
from thermobench.models.arrays import Array, floats

_FORMS: dict[str, tuple[str, tuple[str, ...], Callable[[Array, Array], Array]]] = {
    "power": ("y = coefficient · x^exponent", ("coefficient", "exponent"), lambda p, x: p[0] * x ** p[1]),
    "offset-power": (
        "y = offset + coefficient · x^exponent",
        ("offset", "coefficient", "exponent"),
        lambda p, x: p[0] + p[1] * x ** p[2],
    ),
    "proportional": ("y = coefficient · x", ("coefficient",), lambda p, x: p[0] * x),
    "line": ("y = offset + slope · x", ("offset", "slope"), lambda p, x: p[0] + p[1] * x),
}
_DISTINCT = 1.03  # values of x nearer than this ratio are repeats


@dataclass(frozen=True, eq=False)
class Law:
    formula: str
    coefficients: dict[str, Estimate]
    scatter: float  # the residuals over the error bars: near 1 where the bars explain them; NaN with no spare run
    x: Array
    y: Array


def _start(form: str, x: Array, y: Array) -> Array:
    if form in ("power", "offset-power") and (y > 0).all():
        exponent, log = np.polyfit(np.log(x), np.log(y), 1)
        return floats([0.0, np.exp(log), exponent][form == "power" :])
    return np.ones(len(_FORMS[form][1]))


def fit_law(form: str, x: Array, x_sd: Array, y: Array, y_sd: Array, dates: bool = False) -> Law:
    """Weighted by both errors. The errors grow where the runs scatter more than their bars allow, and never shrink."""
    formula, names, law = _FORMS[form]
    ordered = np.sort(x)
    distinct = 1 + int(np.sum(np.diff(ordered) > (0 if dates else (_DISTINCT - 1) * ordered[:-1])))
    if distinct < len(names):
        raise FitError(f"This law needs runs at {len(names)} different values, and there are {distinct}.")
    floor = max(1e-9 * float(np.abs(y).max()), 1e-300)
    p, sd = _start(form, x, y), np.maximum(y_sd, floor)
    for _ in range(3):
        found = scipy.optimize.least_squares(
            lambda p, sd: (law(p, x) - y) / sd, p, args=(sd,), x_scale="jac", max_nfev=2000
        )
        p = found.x
        sd = np.maximum(np.hypot(y_sd, (law(p, x + 1e-3 * x_sd) - law(p, x)) * 1e3), floor)
    spare = len(x) - len(names)
    scatter = float(np.sqrt(2 * found.cost / spare)) if spare else np.nan
    size = np.maximum(np.linalg.norm(found.jac, axis=0), 1e-300)
    normal = (found.jac / size).T @ (found.jac / size) + 1e-14 * np.eye(len(p))
    errors = np.sqrt(np.diag(np.linalg.inv(normal))) / size * (scatter if scatter > 1 else 1)
    factor = float(scipy.special.stdtrit(spare, 0.975)) if scatter > 1 else 1.96
    coefficients = {
        name: Estimate(value, error, value - factor * error, value + factor * error, "", name, name)
        for name, value, error in zip(names, p.tolist(), errors.tolist(), strict=True)
    }
    if "exponent" in names and (not found.success or errors[-1] > max(1.0, abs(p[-1]))):
        coefficients = {name: Estimate(e.value, None, None, None, "", name, name) for name, e in coefficients.items()}
    along = np.linspace(x.min(), x.max(), 100)
    return Law(formula, coefficients, scatter, along, law(p, along))
