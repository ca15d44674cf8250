"""How a method is declared. Forms, validation, the simulator, Monte Carlo and reports follow from this."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from thermobench.estimators.experiment import Experiment, Prior, Sensor, Values
from thermobench.estimators.plots import Plot, Trace
from thermobench.estimators.result import Check, Curve, Estimate, Notice
from thermobench.models.arrays import Array, floats
from thermobench.models.excitation import StepResponse

if TYPE_CHECKING:
    from thermobench.estimators.fitting.objective import Objective

Estimates = Mapping[str, Estimate]


@dataclass(frozen=True)
class Parameter:
    """A model parameter is estimated unless known; a material one is only ever given; a result is only ever found."""

    name: str
    symbol: str
    unit: str
    label: str
    low: float = 1e-30  # a positive lower bound makes the fit and the interval logarithmic
    high: float = 1e30
    role: Literal["model", "material", "result"] = "model"
    scale: float | None = None  # of one that may be zero: an error this large leaves it undetermined
    may_be_zero: bool = False  # as a known value
    per_sensor: bool = False
    main: bool = False

    @property
    def positive(self) -> bool:
        return self.low > 0


@dataclass(frozen=True)
class Unknown:
    name: str
    parameter: Parameter
    prior: Prior | None = None
    prior_source: str = "priors"
    squared: bool = False  # the model depends on its square alone, and `gradient` is with respect to that
    follows: str = ""  # the search scales it with the square root of this other unknown, to straighten a valley


def unknowns_among(experiment: Experiment, parameters: Iterable[Parameter]) -> list[Unknown]:
    return [Unknown(p.name, p, experiment.priors.get(p.name)) for p in parameters if p.name not in experiment.known]


@dataclass(frozen=True)
class Model:
    """A method's physics, bound to one experiment. The values passed in hold the known parameters too."""

    unknowns: Sequence[Unknown]
    response: Callable[[Values], StepResponse]
    starts: Callable[["Objective"], Iterable[Values]]  # best first; later ones are tried only after a poor fit
    gradient: Callable[[Values], StepResponse] | None = None  # the response, then its derivative by each unknown
    quiet: float = 0.0  # the share of a run, after a step, in which the sensors usually feel little


@dataclass(frozen=True)
class Misfit:
    """What one sensor's residuals look like."""

    channel: str
    count: int
    rms: float
    inflation: float  # of the variance of a long mean, by correlation
    pattern: float  # K: the rms of a slow pattern that is beyond chance, else 0
    lag: float = 0.0  # s: a delay that is beyond chance, else 0


@dataclass
class Solution:
    """What an estimator finds, before derived quantities, stated uncertainties and the checklist are added."""

    values: dict[str, float]
    covariance: dict[str, Array]  # over `values`, by source of error
    window: tuple[float, float]
    curves: Callable[[], list[Curve]]
    dof: float
    converged: bool = True
    misfits: Callable[[], list[Misfit]] | None = None  # None where the estimator does not fit the temperatures
    priors: Mapping[str, Prior] = field(default_factory=dict)
    squares: Array | None = None  # the sum of squared residuals of each sensor
    variances: Array | None = None  # and their long-run variance
    widening: float = 1.0  # of the variance that comes from the readings, for the residuals' correlation
    undetermined: set[str] = field(default_factory=set)
    mirrored: Mapping[str, float] = field(default_factory=dict)  # the chance that the true sign is the other one
    notices: list[Notice] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    plots: Callable[[], list[Plot]] = list


@dataclass(frozen=True)
class Estimator:
    name: str
    summary: str
    solve: Callable[[Experiment], Solution]
    truth: Callable[[Values], Values] = dict  # the model's parameters in this estimator's terms


@dataclass(frozen=True)
class Correlation:
    """A law to fit across runs. x and y name results, known values or, for x, "date"."""

    title: str
    x: str
    y: str
    form: Literal["power", "offset-power", "proportional", "line"]
    published: Callable[[Experiment], list[Trace]] | None = None


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    parameters: Sequence[Parameter]
    axes: tuple[str, ...]  # the coordinates that place a sensor
    sources: tuple[str, ...]  # the excitations that it takes, the usual one first
    estimators: Sequence[Estimator]
    model: Callable[[Experiment], Model]
    derive: Callable[[Experiment, Values], dict[str, float]]
    assumptions: Callable[[Experiment, Estimates], list[Check]]
    plots: Callable[[Experiment, Estimates, list[Curve]], list[Plot]]
    sketch: Callable[[Experiment], Plot]
    correlations: Sequence[Correlation]
    options: tuple[str, ...] = ()  # the setup keys that only some methods have
    sensors_on_heater: bool = False  # so one that does not warm is dead, whatever the sample
    default_estimator: Callable[[Experiment], str] | None = None  # else the first
    velocity_over_flow: Callable[[Experiment], float] = lambda _: 1.0  # its `velocity` over the Darcy velocity
    shareable: tuple[str, ...] = ()  # parameters that several runs of one material may be fitted to share
    calibrated: str | None = None  # the result that [known] calibration_factor multiplies
    probe: tuple[str, ...] = ()  # the known values that are stored with that factor

    def inputs(self) -> list[Parameter]:
        """Those that a setup may state."""
        return [parameter for parameter in self.parameters if parameter.role != "result"]

    def parameter(self, name: str) -> Parameter:
        """The declaration of `name` or `name[CHANNEL]`."""
        plain = name.partition("[")[0]
        for parameter in self.parameters:
            if parameter.name == plain:
                return parameter
        raise KeyError(name)


def values_of(experiment: Experiment, estimates: Estimates) -> dict[str, float]:
    return {**experiment.known, **{name: e.value for name, e in estimates.items() if e.value is not None}}


def for_each_sensor(values: Values, name: str, sensors: Iterable[Sensor]) -> Array:
    """`name[CHANNEL]` of each sensor, or else the plain `name` that stands for all."""
    return floats([values[s.key(name)] if s.key(name) in values else values[name] for s in sensors])


def determined_values(experiment: Experiment, estimates: Estimates) -> dict[str, float]:
    return values_of(experiment, {name: e for name, e in estimates.items() if e.sd is not None})
