"""The errors of a least-squares fit, source by source.

Near the minimum the estimate is linear in each reading and each prior. Its gain from each, times that one's own
variance, adds up to the covariance; so residuals that are larger or more correlated than the baseline's noise
widen the data's part, and leave the priors' part alone.
"""

from collections import defaultdict

import numpy as np

from thermobench.estimators.experiment import Values
from thermobench.estimators.fitting.corrections import line_before, referenced
from thermobench.estimators.fitting.minimiser import Scaling
from thermobench.estimators.fitting.noise import inflation, long_run_sd, noise_level, short_run_variance
from thermobench.estimators.fitting.objective import Objective
from thermobench.models.arrays import Array, floats
from thermobench.models.excitation import History

NOISE, BASELINE = "noise", "baseline and drift"
_DIFFERENCE_NOISE = 2e-5  # a direction weaker than this in a differenced Jacobian is rounding
_LAG_SIGNIFICANCE = 4.0


class Linearised:
    def __init__(self, objective: Objective, values: Values) -> None:
        self.objective, self.values = objective, values
        scaling = Scaling(objective.model.unknowns)
        point = floats([values[name] for name in objective.names])
        columns = objective.with_derivatives(values)
        self.predicted = columns[:, 0]
        self.residuals = objective.residuals(self.predicted)
        self.variances = self._long_run_variances()
        self.slope = scaling.slope(point)
        # A sensor found on the axis may as well lie a standard deviation off it, where its position does matter.
        lever = np.where(scaling.squared, 2 * np.copysign(np.hypot(point, scaling.scale), point), 1)
        self._unprojected = columns[:, 1:] * (self.slope * lever)
        self._prior_weight = self.slope * scaling.prior_weight
        self._basis, self.gain = self._gains(objective.project(self._unprojected))

    def _long_run_variances(self) -> Array:
        objective = self.objective
        pooled = sum(float(r @ r) for r in self.residuals) / objective.dof
        own = [
            float(r @ r) / len(r) * objective.samples / objective.dof * inflation(r) if len(r) >= 30 else pooled
            for r in self.residuals
        ]
        return floats(np.maximum(own, 1e-24))

    def _gains(self, jacobian: Array) -> tuple[Array, Array]:
        """An orthonormal basis of the stacked Jacobian, and the estimate's gain from each of its rows."""
        size = np.maximum(np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian)), 1e-30)
        if self.objective.model.gradient is None and jacobian.shape[1] > 1:
            left, singular, right = np.linalg.svd(jacobian / size, full_matrices=False)
            jacobian = left @ ((singular * (singular > _DIFFERENCE_NOISE))[:, None] * right * size)
        # The last rows are priors too weak to matter, which turn a direction that nothing fixes into a huge error.
        stacked = np.vstack([jacobian, np.diag(self._prior_weight), np.diag(np.minimum(1e-7 * size, 0.03))])
        basis, triangle = np.linalg.qr(stacked)
        return basis, self.slope[:, None] * np.linalg.inv(triangle) @ basis.T

    def covariance(self) -> dict[str, Array]:
        objective, experiment = self.objective, self.objective.experiment
        variances, found = self.variances, {}
        if experiment.reference is not None:
            variance = long_run_sd(experiment.readings[experiment.reference]) ** 2
            found["reference"] = variance * self._through_reference(experiment.reference)
            variances = np.maximum(variances - variance, variances / 4)  # the residuals hold that noise too
        if experiment.inlet is not None and isinstance(objective.excitation, History):
            found["inlet"] = self._through_inlet(experiment.inlet.channel, objective.excitation)

        parts = self._from_rows(self.gain, variances)
        if objective.has_offset or objective.has_drift:
            # Their share is what would be saved if they were known.
            whole = sum(parts.values())
            parts = self._from_rows(self._gains(self._unprojected)[1], variances)
            found[BASELINE] = floats(whole - sum(parts.values()))
        elif experiment.drift == "before":
            found[BASELINE] = self._through_lines()
        return {**parts, **found}

    def _from_rows(self, gain: Array, variances: Array) -> dict[str, Array]:
        objective = self.objective
        rows, count = len(objective.time), len(objective.names)
        data, weak = gain[:, :rows], gain[:, rows + count :]
        parts = {NOISE: data * (variances / objective.noise**2)[objective.sensor] @ data.T + weak @ weak.T}
        columns = defaultdict(list)
        for index, unknown in enumerate(objective.model.unknowns):
            if unknown.prior is not None:
                columns[unknown.prior_source].append(rows + index)
        return parts | {source: gain[:, at] @ gain[:, at].T for source, at in columns.items()}

    def _through_lines(self) -> Array:
        objective, experiment = self.objective, self.objective.experiment
        total = np.zeros((len(objective.names),) * 2)
        for channel, rows in zip(objective.channels, objective.rows, strict=True):
            series = referenced(experiment, channel.name)
            shapes = np.stack(
                [objective.weight[rows] * (experiment.baseline is None), (objective.weight * objective.time)[rows]]
            )
            gain = self.gain[:, rows] @ shapes.T
            total += long_run_sd(series) ** 2 * gain @ line_before(series, channel.name)[1] @ gain.T
        return total

    def _through_reference(self, name: str) -> Array:
        """The reference's noise reaches all sensors at once, so their gains add before they are squared."""
        objective = self.objective
        times = objective.experiment.readings[name].time
        gain = np.zeros((len(times), len(objective.names)))
        for channel, rows in zip(objective.channels, objective.rows, strict=True):
            nearest = np.minimum(times.searchsorted(channel.time), len(times) - 1)
            np.add.at(gain, nearest, channel.condensed.spread @ self.gain[:, rows].T / objective.noise)
        return floats(gain.T @ gain)

    def _through_inlet(self, name: str, history: History) -> Array:
        objective, experiment = self.objective, self.objective.experiment
        response = objective.model.response({**experiment.known, **self.values})
        by_sample = self.gain[:, : len(objective.time)] * objective.weight
        gain = history.pull_back(response, objective.sensor, objective.time, by_sample)
        series, total = referenced(experiment, name), gain @ gain.T
        level = gain.sum(axis=1) * (experiment.baseline is None)
        if experiment.drift == "before":
            line = np.stack([level, gain @ history.times], axis=1)
            total += line @ line_before(series, name)[1] @ line.T
        else:
            total += np.outer(level, level) / max(series.count_until(0), 1)
        # The inlet's own baseline is short, so its memory is better judged from the sensors beside it.
        memory = float(np.median([inflation(r) for r in self.residuals]))
        return floats(max(long_run_sd(series) ** 2, noise_level(series) ** 2 * memory) * total)

    def lag(self, index: int) -> float:
        """The delay that one sensor shows against the model, if the residuals prove one, else 0."""
        objective, rows = self.objective, self.objective.rows[index]
        time, weight = objective.time[rows], objective.weight[rows]
        if len(objective.channels[index].time) < 30:
            return 0.0
        step = 1e-3 * np.abs(time) + 1e-9
        later, earlier = (objective.rise(self.values, objective.sensor[rows], time + s * step) for s in (1, -1))
        delayed = np.zeros(len(self._basis))
        delayed[rows] = (earlier - later) / (2 * step) * weight * (time > 0)
        delayed[: len(objective.time)] = objective.project(delayed[: len(objective.time)])
        delayed -= self._basis @ (self._basis.T @ delayed)
        scaling = Scaling(objective.model.unknowns)
        point = floats([self.values[name] for name in objective.names])
        misfit = np.concatenate(
            [objective.target - objective.project(self.predicted), (scaling.prior_value - point) * scaling.prior_weight]
        )
        score, size = float(delayed[: len(misfit)] @ misfit), float(delayed @ delayed)
        variance = max(short_run_variance(self.residuals[index]) / objective.noise**2, 1.0)
        return score / size if score > _LAG_SIGNIFICANCE * (size * variance) ** 0.5 > 0 else 0.0
