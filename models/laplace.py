"""Step responses from transfer functions, with the Laplace variables shared by all times."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
import scipy

from thermobench.models.arrays import Array, floats, interpolate_table
from thermobench.models.excitation import after_the_step

Transfer = Callable[[Array], Array]

_NODE_STEP = 0.3  # in ln p
_STENCIL = np.arange(-7, 13)
_PHASES = 4


@cache
def _real_weights() -> Array:
    """Weights w with Σ w/(p + λ) = (1 − exp(−λt))/λ for every decay rate λ, at a few times just above 1."""
    p = np.exp(_NODE_STEP * _STENCIL)
    rate = np.geomspace(1e-4, 1e5, 500)[:, None]
    times = np.exp(_NODE_STEP * np.arange(_PHASES) / _PHASES)
    wanted = -np.expm1(-rate * times) / rate
    return floats(np.linalg.lstsq((1 + rate) / (p + rate), (1 + rate) * wanted, rcond=1e-14)[0])


def diffusive_step_response(transfer: Transfer, rows: Array, times: Array) -> Array:
    """Invert transfer(p)[:, row] / p at each (row, time > 0), for pure conduction.

    Conduction relaxes as a sum of real exponentials, so real p suffice: the matrices stay symmetric, and
    diagonalise several times faster than on a complex contour. Further axes of the transfer are carried along.
    """
    position = np.log(times) / _NODE_STEP
    low, high = int(np.floor(position.min())) - 1, int(np.floor(position.max())) + 1
    values = transfer(np.exp(_NODE_STEP * np.arange(_STENCIL[0] - high, _STENCIL[-1] - low + 1)))
    windows = np.lib.stride_tricks.sliding_window_view(values, len(_STENCIL), axis=0)[::-1]
    table = np.moveaxis(windows @ _real_weights(), (0, -1), (1, 2))
    table = table.reshape(table.shape[0], -1, *table.shape[3:])
    return interpolate_table(table, rows, (position - low) * _PHASES)


_BAND_RATIO = 4.0
_PERIOD = 1.5  # in units of a band's last time
_DAMPING = 16.0  # the aliasing error is exp(−16)
_TAPER = 48  # terms; keeps the ringing from t = 0 near 1e-7 in the band
_TERMS_PER_SHARPNESS = 5.5
_SHARPEST = 200.0
_FEW_TIMES = 100  # in a band: up to here, summing the series at each is quicker than tabulating it


class AdvectiveResponse:
    """The inverse of transfer(p)[:, row] / p at any (row, time), for fronts that travel.

    A tapered Fourier series on the Bromwich line serves each band of times. Unlike a bent contour it stays
    accurate for delays. `sharpness` is the largest ratio of a front's arrival time to its standard deviation.
    Further axes of the transfer are carried along, and it is evaluated only once for each band.
    """

    def __init__(self, transfer: Transfer, sharpness: float) -> None:
        self._transfer = transfer
        untapered = _TERMS_PER_SHARPNESS * (sharpness if sharpness < _SHARPEST else _SHARPEST)
        self._terms = _TAPER + 4 * (1 + int(untapered / 4))
        self._spectra: dict[int, Array] = {}  # by band: terms × rows × further axes

    def __call__(self, rows: Array, times: Array) -> Array:
        return after_the_step(self._at, rows, times)

    def _at(self, rows: Array, times: Array) -> Array:
        bands, band = _bands_of(times)
        spectra = self._spectra_of(bands)
        if len(times) <= _FEW_TIMES * len(bands) * spectra[0].shape[1]:
            which, waves = _waves(times.tobytes(), self._terms)
            if waves:
                sums = [(w @ s.reshape(self._terms, -1)).real for w, s in zip(waves, spectra, strict=True)]
                return floats(np.concatenate(sums).reshape(-1, *spectra[0].shape[1:])[which, rows])
        size = scipy.fft.next_fast_len(max(512, 10 * (self._terms - _TAPER)), real=True)
        kept = int(size / _PERIOD) + 4
        series = np.moveaxis(np.array(spectra), 1, -1).copy()
        series[..., 0] *= 2  # the inverse transform counts every other term twice
        table = scipy.fft.irfft(series, size)[..., :kept] * (size / 2 * np.exp(_DAMPING * np.arange(kept) / size))
        table = np.moveaxis(table, -1, 2).reshape(-1, kept, *table.shape[2:-1])
        return interpolate_table(table, band * spectra[0].shape[1] + rows, times / _period(bands)[band] * size)

    def _spectra_of(self, bands: Array) -> list[Array]:
        if new := [band for band in bands.tolist() if band not in self._spectra]:
            turns = _DAMPING + 2j * np.pi * np.arange(self._terms)
            values = self._transfer((turns / _period(np.array(new))[:, None]).ravel())
            weights = (2 * _window(self._terms) / turns).reshape(-1, *[1] * (values.ndim - 1))
            self._spectra.update(zip(new, values.reshape(len(new), -1, *values.shape[1:]) * weights, strict=True))
        return [self._spectra[band] for band in bands.tolist()]


def _period(bands: Array) -> Array:
    return floats(_PERIOD * _BAND_RATIO ** bands.astype(float))


def _bands_of(times: Array) -> tuple[Array, Array]:
    """The bands that hold these times, and the place of each time's band among them."""
    band = np.ceil(np.log(times) / np.log(_BAND_RATIO)).astype(np.intp)
    lowest = band.min()
    used = np.bincount(band - lowest) > 0
    return lowest + np.flatnonzero(used), (np.cumsum(used) - 1)[band - lowest]


@cache
def _window(terms: int) -> Array:
    """The weight of each term: flat, then falling as the integral of a Kaiser window."""
    kaiser = np.kaiser(_TAPER, 0.95 * np.pi * _TAPER / (_BAND_RATIO * _PERIOD))
    return np.concatenate([[0.5], np.ones(terms - _TAPER - 1), np.cumsum(kaiser)[::-1] / kaiser.sum()])


@lru_cache(maxsize=8)
def _waves(times: bytes, terms: int) -> tuple[Array, list[Array]]:
    """Each time's place among the distinct ones, and for each band e^(pt) at those; nothing if they are many."""
    distinct, which = np.unique(np.frombuffer(times), return_inverse=True)
    bands, band = _bands_of(distinct)
    if len(distinct) > _FEW_TIMES * len(bands):
        return which, []
    phase = distinct / _period(bands)[band]
    factors = np.repeat(np.exp(2j * np.pi * phase)[:, None], terms, axis=1)
    factors[:, 0] = np.exp(_DAMPING * phase)
    return which, np.split(np.cumprod(factors, axis=1), band.searchsorted(np.arange(1, len(bands))))
