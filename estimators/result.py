"""What a fit gives back."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from thermobench.estimators.experiment import Series
from thermobench.estimators.plots import Plot, envelope
from thermobench.models.arrays import Array


def number(value: float | None) -> float | None:
    """Strict JSON has no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None


@dataclass(frozen=True)
class Estimate:
    """A value, its standard error and its 95 % interval. The last three are None where the data do not fix it."""

    value: float | None
    sd: float | None
    low: float | None
    high: float | None
    unit: str
    symbol: str = ""
    label: str = ""
    shares: dict[str, float] = field(default_factory=dict)  # of the variance, by source
    main: bool = False  # one of the numbers that the method exists to find

    def to_json(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("value", "sd", "low", "high", "unit", "shares")}

    def __str__(self) -> str:
        if self.value is None or self.sd is None:
            return "not determined"
        return f"{with_error(self.value, self.sd)} {self.unit}".strip()


def with_error(value: float, sd: float) -> str:
    """Two digits of the error, and the value to the same place."""
    if sd <= 1e-9 * abs(value) or sd == 0:
        return f"{value:.5g}"
    size = math.floor(math.log10(max(abs(value), sd)))
    power = 0 if 0 <= size <= 4 or (-3 <= size < 0 and sd >= 1e-5) else size
    places = max(0, 1 - math.floor(math.log10(sd)) + power)
    text = f"{value / 10**power:.{places}f} ± {sd / 10**power:.{places}f}"
    return f"({text})e{power}" if power else text


@dataclass(frozen=True)
class Notice:
    code: str
    message: str


@dataclass(frozen=True)
class Check:
    """One line of the checklist. `passed` is None where it could not be tested; a failure warns with `code`."""

    name: str
    passed: bool | None
    text: str
    code: str = ""
    advice: str = ""
    grave: bool = False  # a failure is a contradiction, or a bias that no interval allows for: the fit is unreliable


@dataclass(frozen=True, eq=False)
class Curve:
    """One sensor: seconds after the start, the rise over its offset and drift, the model, and what was fitted."""

    channel: str
    time: Array
    rise: Array
    model: Array
    used: Array
    whole_rms: float | None = None  # of a thinned curve, which keeps the extremes and so looks noisier than it is
    baseline: Array | None = None  # °C at each time: the reading less the rise
    spikes: tuple[Array, Array] | None = None  # the times and rises of the readings left out as wild

    @property
    def residual(self) -> Array:
        return self.rise - self.model

    @property
    def rms(self) -> float:
        return float((self.residual[self.used] ** 2).mean() ** 0.5) if self.whole_rms is None else self.whole_rms

    def thinned(self) -> "Curve":
        kept = envelope(self.residual)
        samples = (self.time[kept], self.rise[kept], self.model[kept], self.used[kept])
        baseline = None if self.baseline is None else self.baseline[kept]
        return Curve(self.channel, *samples, self.rms, baseline, self.spikes)


@dataclass(frozen=True)
class Finding:
    """What a fit has to say of one effect.

    It is `kept` in the model; a `rival` that fits as well as those kept; `called-for` by the residuals of a model
    that lacks it; or `absent`, when it is not in the model and nothing was seen of it.
    """

    effect: str
    title: str
    state: Literal["kept", "rival", "called-for", "absent"]
    text: str = ""  # in plain words: its size, and what allowing for it does to the main results
    parameters: tuple[str, ...] = ()  # the names of its size among the result's parameters


@dataclass(frozen=True, eq=False)
class FitResult:
    method: str
    estimator: str
    rms: float
    r_squared: float
    window: tuple[float, float]
    parameters: dict[str, Estimate]
    warnings: list[Notice]
    checks: list[Check]
    correlations: dict[str, dict[str, float]] = field(repr=False)
    curves: list[Curve] = field(repr=False)
    plots: list[Plot] = field(repr=False)
    simulated: bool = False
    findings: list[Finding] = field(default_factory=list, repr=False)  # one for each effect that suits the run
    ideal_curves: list[Curve] = field(default_factory=list, repr=False)  # the fit with no effect, if any is kept
    inlet: tuple[str, Series] | None = field(default=None, repr=False)  # a measured one: its channel and its rise
    leaves_out: tuple[str, ...] = ()  # the inputs whose errors are not stated, and so are in no interval

    @property
    def effects(self) -> list[str]:
        return [finding.effect for finding in self.findings if finding.state == "kept"]

    @property
    def grade(self) -> Literal["good", "usable", "unreliable"]:
        return "good" if self.trusted else "unreliable"

    @property
    def trusted(self) -> bool:
        return not any(check.passed is False for check in self.checks)

    @property
    def verdict(self) -> str:
        failed = [check for check in self.checks if check.passed is False]
        if not failed:
            return "Good fit: it passes every check that could be made."
        count = "1 check fails" if len(failed) == 1 else f"{len(failed)} checks fail"
        return f"Do not rely on this fit yet: {count}. {failed[0].text} {failed[0].advice}".strip()

    def thinned(self) -> "FitResult":
        """With only as many samples as a screen can show."""
        curves, ideal = ([curve.thinned() for curve in each] for each in (self.curves, self.ideal_curves))
        return replace(self, curves=curves, ideal_curves=ideal)

    def distinct(self) -> dict[str, Estimate]:
        """The parameters without the second name that a lone sensor's quantities have."""
        items = self.parameters.items()
        return {name: e for name, e in items if "[" not in name or name.partition("[")[0] not in self.parameters}

    def to_json(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "estimator": self.estimator,
            "rms": number(self.rms),
            "r_squared": number(self.r_squared),
            "window": list(self.window),
            "parameters": {name: estimate.to_json() for name, estimate in self.parameters.items()},
            "warnings": [{"code": notice.code, "message": notice.message} for notice in self.warnings],
            "checks": [{"name": c.name, "passed": c.passed, "text": c.text, "advice": c.advice} for c in self.checks],
            "grade": self.grade,
            "effects": self.effects,
            "trusted": self.trusted,
            "verdict": self.verdict,
            "correlations": self.correlations,
            "simulated": self.simulated,
        }
