"""Layered ground cut into cells along z, and the conduction between them."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
import scipy

from thermobench.models.arrays import Array, floats

_FEWEST = 5  # in a layer
_FEWEST_GRADED = 9


@dataclass(frozen=True, eq=False)
class Cells:
    height: Array  # m, of each cell
    layer: Array  # the index of each cell's layer
    axial: Array  # the eigenvalues of conduction along a uniform probe, 1/m²
    basis: Array  # and its modes (columns), in which the probe's quadrupole is diagonal

    def weights_at(self, z: Array) -> Array:
        """Each depth's (rows) weights on the cells: a cubic through four centres, mirrored in the insulated ends."""
        faces = np.concatenate([[0.0], np.cumsum(self.height)])
        centres = (faces[1:] + faces[:-1]) / 2
        centres = np.concatenate([-centres[1::-1], centres, 2 * faces[-1] - centres[:-3:-1]])
        owner = np.pad(np.arange(len(self.height)), 2, mode="symmetric")
        near = np.clip(centres.searchsorted(z) - 2, 0, len(centres) - 4)[:, None] + np.arange(4)
        powers = ((centres[near] - z[:, None]) / faces[-1])[:, None, :] ** np.arange(4)[:, None]
        weights = np.zeros((len(z), len(self.height)))
        np.add.at(weights, (np.arange(len(z))[:, None], owner[near]), np.linalg.solve(powers, np.eye(4, 1))[..., 0])
        return weights


@lru_cache(maxsize=16)
def cut(bounds: tuple[float, ...], cells: int, graded: bool) -> Cells:
    """About so many cells, with faces on the layers' bounds. An odd count puts a centre in the middle of each layer.

    Graded cells are finest at the interfaces, which suits a sensor that lies close to one.
    """
    layers = len(bounds) - 1
    count = max(_FEWEST_GRADED if graded else _FEWEST, cells // layers | 1)
    heights = []
    for index, (top, bottom) in enumerate(pairwise(bounds)):
        if graded and layers > 1:
            first = np.pi / 2 if index == 0 else 0.0
            last = np.pi / 2 if index == layers - 1 else np.pi
            shares = -np.diff(np.cos(np.linspace(first, last, count + 1)))
        else:
            shares = np.ones(count)
        heights.append((bottom - top) * shares / shares.sum())
    height = np.concatenate(heights)
    axial, basis = scipy.linalg.eigh_tridiagonal(*conduction(height, np.ones(len(height))))
    axial[0] = 0.0
    return Cells(height, np.repeat(np.arange(layers), count), floats(axial), floats(basis))


def conduction(height: Array, k: Array) -> tuple[Array, Array]:
    """The bands of the symmetric form of K⁻¹M/Δz², with harmonic-mean conductances at the faces."""
    half, weight = height / (2 * k), height * k
    face = 1 / (half[..., 1:] + half[..., :-1])
    insulated = np.zeros_like(face[..., :1])
    both = np.concatenate([face, insulated], axis=-1) + np.concatenate([insulated, face], axis=-1)
    return both / weight, -face / np.sqrt(weight[..., 1:] * weight[..., :-1])
