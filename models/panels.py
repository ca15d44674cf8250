"""A function's means over a long grid of cells, from its values at a few nodes.

A step response is smooth almost everywhere, so a polynomial stands for it in panels that double in length. A panel
whose Chebyshev series has not died away is cut up: around a jump, into small parts of one cell.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from thermobench.models.arrays import Array, floats

Panel = tuple[float, float]  # its ends, in cells. It covers whole cells, or lies within one

ORDER = 16  # nodes in a panel
_SHORT = 8  # cells
_SMOOTH = 1e-6  # of the function's largest value
_MISTIMING = 2e-3  # cells: what a short panel's error may amount to, as a shift in time
_PIECES = 4
_NODES = np.cos(np.pi * (np.arange(ORDER) + 0.5) / ORDER)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, ORDER - 1))


def doubling(cells: int) -> list[Panel]:
    """The panels that a smooth function needs."""
    edges = [_SHORT << power for power in range(cells.bit_length())]
    return list(pairwise([0, *(edge for edge in edges if edge < cells), cells]))


def sample(function: Callable[[Array], Array], cells: int) -> dict[Panel, Array]:
    """The function's values at the nodes of panels that are short enough for it.

    It takes positions, in cells, and gives further axes × curves × positions. The first of the further axes is judged.
    """
    waiting, sampled, largest = doubling(cells), {}, 0.0
    while waiting:
        ends = floats(waiting)
        values = function((ends[:, :1] + np.diff(ends) * (_NODES + 1) / 2).ravel())
        values = values.reshape(*values.shape[:-1], len(waiting), ORDER)
        judged = values[(0,) * (values.ndim - 3)]
        largest = max(largest, float(np.abs(judged).max()))
        tails = np.abs(judged @ _TO_SERIES[-2:].T).max(axis=(0, 2)).tolist()
        pieces: list[Panel] = []
        for index, (first, last) in enumerate(waiting):
            allowed = _SMOOTH if last - first > _SHORT else _MISTIMING / (last - first)
            if tails[index] > allowed * largest:
                pieces += _cut(first, last)
            else:
                sampled[first, last] = values[..., index, :]
        waiting = pieces
    return sampled


def _cut(first: float, last: float) -> list[Panel]:
    edges = np.linspace(first, last, _PIECES + 1)
    return list(pairwise((np.unique(edges.round()) if last - first > 1 else edges).tolist()))


def cell_means(sampled: dict[Panel, Array]) -> Array:
    """The function's mean over each cell, along the last axis. Where there is no panel it counts as zero."""
    shape = next(iter(sampled.values())).shape[:-1]
    means = np.zeros((*shape, math.ceil(max(sampled)[1])))
    for (first, last), values in sampled.items():
        means[..., math.floor(first) : math.ceil(last)] += values @ _to_cell_means(last - first)
    return means


@lru_cache(maxsize=64)
def _to_cell_means(length: float) -> Array:
    """Nodes × cells: from a panel's values to its integral over each of its cells."""
    integrals = chebyshev.chebvander(np.linspace(-1, 1, math.ceil(length) + 1), ORDER) @ chebyshev.chebint(_TO_SERIES)
    return floats(np.diff(integrals, axis=0).T * length / 2)
