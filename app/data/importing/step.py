"""Guess when the step was made."""

import numpy as np

from thermobench.app.data.dataset import Dataset
from thermobench.estimators.experiment import Series


def _onset(series: Series) -> float | None:
    """The last time before the curve leaves its first level for good."""
    time, value = series.time, series.value
    if len(time) < 10:
        return None
    size = max(1, min(len(time) // 100, 15))
    smooth = np.convolve(value, np.ones(size) / size, "valid")  # smooth[i] ends at time[i + size - 1]
    away = np.abs(smooth - np.median(smooth[: max(3, len(smooth) // 50)]))
    noise = 1.05 * float(np.median(np.abs(np.diff(value)))) / size**0.5
    if not away.max() > 10 * noise:
        return None
    clear = int(np.argmax(away > max(6 * noise, 0.05 * away.max())))
    quiet = np.flatnonzero(away[:clear] <= max(2 * noise, 1e-3 * away.max()))
    return float(time[quiet[-1] + size - 1]) if len(quiet) else float(time[0])


def guess_step(data: Dataset) -> float:
    """A measured power tells it exactly. Temperatures lag, so their guess is the latest that it can be."""
    powers = [series for series in data.channels.values() if series.unit == "W"]
    for candidates in (powers, data.channels.values()):
        if onsets := [onset for series in candidates if (onset := _onset(series.finite())) is not None]:
            return min(onsets)
    return min(data.span()[0], 0.0)
