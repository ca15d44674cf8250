"""The effect of layers that do not end midway between the sensors."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from thermobench.estimators.effect import Effect
from thermobench.estimators.experiment import Experiment, Sensor, Values
from thermobench.estimators.fitting.unknowns import for_each_sensor
from thermobench.estimators.method import values_of
from thermobench.estimators.methods.hot_wire.layers import INTERFACES_NAME, Layers, interface_key, stated_bounds
from thermobench.estimators.methods.hot_wire.options import LAYERS
from thermobench.estimators.methods.hot_wire.parameters import INTERFACE, OF_A_LAYER
from thermobench.estimators.methods.hot_wire.probe import is_described
from thermobench.estimators.result import Estimate

_ALIKE = (0.15, 0.04)  # in ln k: neighbours that differ by less share a layer. Each gives one way to group them
_SIDES = (0.25, 0.75)  # of the way from one sensor to the next

_Groups = list[list[Sensor]]


def _trials(experiment: Experiment, fitted: Values) -> Iterator[Experiment]:
    hint = {**(experiment.hint or {}), **fitted}
    for groups in _groupings(experiment, {**experiment.known, **hint}):
        grouped = experiment
        if stated_bounds(experiment) is None:
            midpoints = [(above[-1].z + below[0].z) / 2 for above, below in pairwise(groups)]
            grouped = replace(experiment, options={**experiment.options, LAYERS.name: midpoints})
        shared = hint | _shared_values(hint, groups)
        for depths in _places(grouped):
            yield replace(grouped, hint=shared | {interface_key(n): at for n, at in enumerate(depths, 1)})


def _places(experiment: Experiment) -> list[tuple[float, ...]]:
    """The interfaces on one side of their midpoints, and on the other. A stated one stays where it is."""
    gaps, stated = Layers.of(experiment).gaps(), experiment.stated()
    places = [
        tuple(stated.get(interface_key(n), above + side * (below - above)) for n, (above, below) in enumerate(gaps, 1))
        for side in _SIDES
    ]
    return list(dict.fromkeys(places))


def _groupings(experiment: Experiment, values: Values) -> list[_Groups]:
    """The likely ways in which the sensors share layers, each with an interface at least."""
    if stated_bounds(experiment) is not None:
        groupings = [Layers.of(experiment).members]
    else:
        sensors = sorted(experiment.sensors, key=lambda sensor: sensor.z)
        log_k = dict(zip(sensors, np.log(for_each_sensor(values, "conductivity", sensors)).tolist(), strict=True))
        coarse, fine = (_runs_of_alike(experiment, log_k, alike) for alike in _ALIKE)
        groupings = [_without_blends(experiment, coarse, log_k), coarse]
        if len(coarse) > 1:
            groupings.append(_without_blends(experiment, fine, log_k))
    distinct = [groups for index, groups in enumerate(groupings) if groups not in groupings[:index]]
    return [groups for groups in distinct if len(groups) > 1]


def _runs_of_alike(experiment: Experiment, log_k: Mapping[Sensor, float], alike: float) -> _Groups:
    first, *others = log_k
    groups = [[first]]
    for sensor in others:
        group = groups[-1]
        near = abs(log_k[sensor] - _middle(group, log_k)) < alike
        if sensor.z == group[-1].z or (near and _may_share(experiment, group[-1], sensor)):
            group.append(sensor)
        else:
            groups.append([sensor])
    return groups


def _without_blends(experiment: Experiment, groups: _Groups, log_k: Mapping[Sensor, float]) -> _Groups:
    """A misplaced interface gives the sensors beside it a false k. So a lone sensor next to a larger step joins the
    neighbours on its other side."""
    groups = [list(group) for group in groups]
    while True:
        steps = [abs(_middle(above, log_k) - _middle(below, log_k)) for above, below in pairwise(groups)]
        beside = [0.0, *steps, 0.0]
        false = [
            (step, index)
            for index, (step, (above, below)) in enumerate(zip(steps, pairwise(groups), strict=True))
            if _may_share(experiment, above[-1], below[0])
            and ((len(above) == 1 and beside[index] > step) or (len(below) == 1 and beside[index + 2] > step))
        ]
        if not false:
            return groups
        _, index = min(false)
        groups[index] += groups.pop(index + 1)


def _middle(group: list[Sensor], log_k: Mapping[Sensor, float]) -> float:
    return float(np.median([log_k[sensor] for sensor in group]))


def _may_share(experiment: Experiment, one: Sensor, other: Sensor) -> bool:
    """Not where the setup gives the two different values."""
    stated = experiment.stated()
    return all(stated.get(one.key(name)) == stated.get(other.key(name)) for name in OF_A_LAYER)


def _shared_values(fitted: Values, groups: _Groups) -> dict[str, float]:
    shared: dict[str, float] = {}
    for group in groups:
        for name in OF_A_LAYER:
            keys = [sensor.key(name) for sensor in group]
            if found := [fitted[key] for key in keys if key in fitted]:
                shared |= dict.fromkeys(keys, float(np.median(found)))
    return shared


def _describe(experiment: Experiment, estimates: Mapping[str, Estimate]) -> str:
    values = values_of(experiment, estimates)
    depths = sorted(1e3 * at for name, at in values.items() if name.startswith(f"{INTERFACE.name}["))
    if not depths:
        return "No interface is estimated: that takes the layered estimator, and sensors in unlike layers."
    listed = " and ".join(f"{depth:.1f} mm" for depth in depths)
    return f"The layers meet at {'a depth' if len(depths) == 1 else 'depths'} of {listed}."


def _suits(experiment: Experiment) -> bool:
    return "height" in experiment.known and is_described(experiment) and len({s.z for s in experiment.sensors}) > 1


INTERFACES = Effect(INTERFACES_NAME, "Depth of the interfaces", (INTERFACE,), _trials, _describe, _suits)
