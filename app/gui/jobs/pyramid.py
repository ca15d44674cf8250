"""A growing curve that can be drawn at any zoom in a time that does not depend on its length."""

import numpy as np

from thermobench.models.arrays import Array

_FAN = 8


class _Level:
    """Rows: the time at which each bin begins, its least and greatest value, and whether it holds a missing one."""

    def __init__(self, rows: int) -> None:
        self._data, self.count = np.empty((rows, 64)), 0

    @property
    def data(self) -> Array:
        return self._data[:, : self.count]

    def add(self, columns: Array) -> None:
        end = self.count + columns.shape[1]
        if end > self._data.shape[1]:
            grown = np.empty((len(self._data), int(1.25 * end)))
            grown[:, : self.count] = self.data
            self._data = grown
        self._data[:, self.count : end] = columns
        self.count = end

    def bins(self, first: int, last: int) -> Array:
        part = self._data[:, first:last]
        return part if len(part) == 4 else np.stack([part[0], part[1], part[1], np.isnan(part[1])])


def _merged(bins: Array, starts: Array) -> Array:
    ways = (np.fmin, np.fmax, np.maximum)
    return np.stack([bins[0, starts], *(way.reduceat(row, starts) for way, row in zip(ways, bins[1:], strict=True))])


class Pyramid:
    def __init__(self, time: Array | None = None, value: Array | None = None) -> None:
        self._levels = [_Level(2)]
        if time is not None and value is not None:
            self.extend(time, value)

    def __len__(self) -> int:
        return self._levels[0].count

    @property
    def time(self) -> Array:
        return np.asarray(self._levels[0].data[0])

    @property
    def value(self) -> Array:
        return np.asarray(self._levels[0].data[1])

    def extend(self, time: Array, value: Array) -> None:
        self._levels[0].add(np.stack([time, value]))
        for depth, level in enumerate(self._levels):
            if level.count < _FAN:
                break
            if depth + 1 == len(self._levels):
                self._levels.append(_Level(4))
            above = self._levels[depth + 1]
            if not (fresh := level.count // _FAN - above.count):
                break
            above.add(_merged(level.bins(above.count * _FAN, (above.count + fresh) * _FAN), _FAN * np.arange(fresh)))

    def at(self, time: float) -> float:
        """The last reading up to `time`."""
        index = int(self.time.searchsorted(time, "right")) - 1
        return float(self.value[index]) if index >= 0 else np.nan

    def _cover(self, first: int, last: int, depth: int) -> list[Array]:
        """Whole bins of this level, and finer ones for the samples at each end that fill none."""
        size = _FAN**depth
        a, b = -(-first // size), last // size
        if depth == 0:
            return [self._levels[0].bins(first, last)]
        if a >= b:
            return self._cover(first, last, depth - 1)
        before = self._cover(first, a * size, depth - 1) if first < a * size else []
        return [
            *before,
            self._levels[depth].bins(a, b),
            *(self._cover(b * size, last, depth - 1) if b * size < last else []),
        ]

    def outline(self, begin: float, end: float, columns: int, until: float = np.inf) -> tuple[Array, Array, Array]:
        """x, y and whether each point joins the next: the least and greatest value in each column of the screen."""
        time = self.time
        first = max(int(time.searchsorted(begin)) - 1, 0)
        last = min(int(time.searchsorted(end)) + 1, int(time.searchsorted(until, "right")))
        if last <= first or end <= begin:
            return np.zeros(0), np.zeros(0), np.zeros(0, bool)
        depth = min(int(np.log(max((last - first) / columns, 1)) / np.log(_FAN)), len(self._levels) - 1)
        bins = np.concatenate(self._cover(first, last, depth), axis=1)
        width = (end - begin) / columns
        x, low, high, gap = _merged(bins, np.flatnonzero(np.diff(np.floor((bins[0] - begin) / width), prepend=np.nan)))
        joined = np.append((gap[:-1] == 0) & ~np.isnan(low[1:]), False)
        alone = ~joined & ~np.append(False, joined[:-1])  # a dash keeps a sample between two gaps visible
        xs, ys = np.stack([x, x + alone * width], axis=1), np.stack([low, high], axis=1)
        # Going up one column and down the next draws half as much, but a step must be drawn the way that it goes.
        middle = np.concatenate([low[:1] + high[:1], low + high, low[-1:] + high[-1:]]) / 2
        trend = middle[2:] - middle[:-2]
        falling = np.where(np.abs(trend) > (high - low) / 2, trend < 0, np.arange(len(x)) % 2 == 1)
        ys[falling] = ys[falling, ::-1]
        present = ~np.isnan(low)
        return xs[present].ravel(), ys[present].ravel(), np.stack([present, joined], axis=1)[present].ravel()
