"""A function on a long grid of cells, from its values at a few nodes.

A step response is smooth almost everywhere, so a polynomial stands for it in panels that double in length. A panel
whose Chebyshev series has not died away is cut up, down to single cells if need be.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np

from thermobench.models.arrays import Array, floats

Panel = tuple[int, int]  # its first cell, and the one after its last

ORDER = 16  # nodes in a panel
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_SHORT = ORDER // len(_GAUSS)  # cells: a panel no longer than this has nodes in every one
_SMOOTH = 1e-6  # of the function's largest value
_PIECES = 4
_NODES = np.cos(np.pi * (np.arange(ORDER) + 0.5) / ORDER)
_TO_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, ORDER - 1))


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
        values = function(np.concatenate([first + _nodes(last - first) for first, last in waiting]))
        values = values.reshape(*values.shape[:-1], len(waiting), ORDER)
        judged = values[(0,) * (values.ndim - 3)]
        largest = max(largest, float(np.abs(judged).max()))
        tails = np.abs(judged @ _TO_SERIES[-2:].T).max(axis=(0, 2)).tolist()
        pieces: list[Panel] = []
        for index, (first, last) in enumerate(waiting):
            if last - first > _SHORT and tails[index] > _SMOOTH * largest:
                pieces += pairwise(first + (last - first) * piece // _PIECES for piece in range(_PIECES + 1))
            else:
                sampled[first, last] = values[..., index, :]
        waiting = pieces
    return sampled


def cell_means(sampled: dict[Panel, Array]) -> Array:
    """The function's mean over each cell, along the last axis."""
    return np.concatenate([sampled[a, b] @ to_cell_means(b - a) for a, b in sorted(sampled)], axis=-1)


@lru_cache(maxsize=64)
def to_cell_means(cells: int) -> Array:
    """Nodes × cells: from a panel's values to the mean in each of its cells."""
    if cells <= _SHORT:
        return np.repeat(np.eye(_SHORT, cells), len(_GAUSS), axis=0) / len(_GAUSS)
    polynomials = np.polynomial.chebyshev.chebvander(2 * _gauss_points(cells) / cells - 1, ORDER - 1)
    return floats(_TO_SERIES.T @ polynomials.mean(axis=1).T)


@lru_cache(maxsize=64)
def _nodes(cells: int) -> Array:
    return _gauss_points(_SHORT).ravel() if cells <= _SHORT else floats((_NODES + 1) * cells / 2)


def _gauss_points(cells: int) -> Array:
    return floats(np.arange(cells)[:, None] + _GAUSS)
