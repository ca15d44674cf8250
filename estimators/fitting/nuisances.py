"""Each sensor's offset and drift enter linearly, so they are projected out instead of being searched for."""

from collections.abc import Iterable

import numpy as np

from thermobench.models.arrays import Array, floats

_SMALL = 20_000  # rows × sensors, below which one product of matrices is the quickest projection


class Nuisances:
    """`shapes` are columns over all rows, of which each sensor has a multiple of its own."""

    def __init__(self, shapes: Iterable[Array], sensor: Array, first_rows: Array) -> None:
        self._sensor, self._first_rows = sensor, first_rows
        self._bases: list[Array] = []
        self._dense: Array | None = None
        for shape in shapes:
            column = self.project(shape)
            size = np.sqrt(np.add.reduceat(column * column, first_rows))
            self._bases.append(column / np.maximum(size, 1e-300)[sensor])
        if self._bases and len(sensor) * len(first_rows) < _SMALL:
            own = sensor == np.arange(len(first_rows))[:, None]
            self._dense = np.concatenate([own * basis for basis in self._bases])

    def project(self, columns: Array) -> Array:
        """What is left of a column, or of several, once the shapes have explained their part."""
        if self._dense is not None:
            return floats(columns - self._dense.T @ (self._dense @ columns))
        for basis in self._bases:
            along = basis if columns.ndim == 1 else basis[:, None]
            columns = columns - along * np.add.reduceat(along * columns, self._first_rows)[self._sensor]
        return columns
