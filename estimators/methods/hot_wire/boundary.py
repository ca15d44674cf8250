"""The effect of a sample that ends at a radius which the heat reaches."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

from thermobench.errors import InputError
from thermobench.estimators.effect import Effect
from thermobench.estimators.experiment import Experiment, Values
from thermobench.estimators.fitting.unknowns import Unknown, for_each_sensor, unknowns_among
from thermobench.estimators.methods.hot_wire.options import WALL
from thermobench.estimators.methods.hot_wire.parameters import SAMPLE_RADIUS
from thermobench.estimators.methods.hot_wire.probe import diffusivity
from thermobench.estimators.result import Estimate
from thermobench.models.hot_wire import Wall

_REACHES = (0.8, 1.4, 2.0)  # times √(a t): a wall that rules the run, bends it, or is just felt at its end
_THINNEST = 1.05  # of the probe's radius


def wall_unknowns(experiment: Experiment) -> list[Unknown]:
    if not BOUNDARY.acts_in(experiment):
        return []
    stated = experiment.stated()
    if stated.get("sample_radius", 1e30) <= stated.get("probe_radius", 0.0):
        raise InputError("sample_radius is measured from the probe's axis, so it must be larger than probe_radius.")
    return unknowns_among(experiment, [SAMPLE_RADIUS])


def wall_of(experiment: Experiment, values: Values) -> Wall | None:
    if not BOUNDARY.acts_in(experiment):
        return None
    return Wall(max(values["sample_radius"], _THINNEST * values["probe_radius"]), WALL.of(experiment) == "held")


def likely_radii(experiment: Experiment, values: Values) -> list[float]:
    """The stated radius, or else a few at which a wall would show in ground with these values."""
    values = {**experiment.stated(), **values}
    if "sample_radius" in experiment.stated():
        return [values["sample_radius"]]
    # Of the sensors that share a layer, only one may have its values.
    sensors = [s for s in experiment.sensors if s.key("conductivity") in values or "conductivity" in values]
    conductivities = for_each_sensor(values, "conductivity", sensors).tolist()
    quickest = max(diffusivity(values, sensor, k) for sensor, k in zip(sensors, conductivities, strict=True))
    depth = (quickest * min(experiment.fit_window()[1], experiment.last_time())) ** 0.5
    return [values["probe_radius"] + reach * depth for reach in _REACHES]


def _trials(experiment: Experiment, fitted: Values) -> Iterator[Experiment]:
    hint = {**(experiment.hint or {}), **fitted}
    kinds = [WALL.of(experiment)] if WALL.of(experiment) else ["insulated", "held"]
    for kind, radius in product(kinds, likely_radii(experiment, hint)):
        options = {**experiment.options, WALL.name: kind}
        yield replace(experiment, options=options, hint={**hint, "sample_radius": radius})


def _describe(experiment: Experiment, estimates: Mapping[str, Estimate]) -> str:
    wall = "a wall held at its first temperature" if WALL.of(experiment) == "held" else "an insulating wall"
    found = estimates.get("sample_radius")
    radius = found.value if found is not None and found.sd is not None else experiment.known.get("sample_radius")
    if radius is None:
        return f"The sample ends at {wall}, whose radius these data do not fix."
    return f"The sample ends at {wall}, {1e3 * radius:.3g} mm from the probe's axis."


BOUNDARY = Effect(
    "boundary", "Wall of the sample", (SAMPLE_RADIUS,), _trials, _describe, lambda e: "probe_radius" in e.stated()
)
