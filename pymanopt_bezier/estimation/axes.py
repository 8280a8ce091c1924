"""The directions in which rows differ in their noise or their pace."""

import numpy as np

from .._arrays import Array
from .spectrum import Bands

#: Directions whose noise has variances within this factor of each other are told apart by pace.
_ALIKE = 2.0
#: At this many times the power of the noise, that no longer blurs the directions of the motion.
_RISEN = 100.0


def principal_axes(bands: Bands, count: int) -> Array:
    """Orthonormal rows `(series, count, count)`, which turn with the data.

    The finest residuals show the noise. Those at which motion first rises well above it show
    the liveliest directions.
    """
    values, vectors = np.linalg.eigh(bands.scatter(np.full(count, -1.5)))
    values = np.maximum(values, 1e-24 * values[:, -1:])
    kinds = np.cumsum(np.diff(np.log(values + 1e-300), prepend=-np.inf) > np.log(_ALIKE), axis=1)
    whitened = bands.spectrum(1, vectors.mT / np.sqrt(values + 1e-300)[:, :, None])
    has_risen = (whitened.power > _RISEN * whitened.power[:, :1]) | (whitened.modes < 1)
    octaves = whitened.octaves[np.arange(count), has_risen.argmax(axis=1)]
    pace = vectors.mT @ bands.scatter(octaves + 0.5) @ vectors
    is_alike = kinds[:, :, None] == kinds[:, None]
    # With each kind's block scaled to 1 and shifted apart, one decomposition serves them all.
    sizes = (is_alike * np.einsum("sii->si", pace)[:, None]).sum(axis=2) + 1e-300
    blocks = is_alike * pace / sizes[:, None] + 2 * kinds[:, None] * np.eye(kinds.shape[1])
    return (vectors @ np.linalg.eigh(blocks)[1]).mT
