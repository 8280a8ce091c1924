"""The spectra that stationary noise may have, as the bands of `spectrum` see them."""

from functools import cache

import numpy as np

from .._arrays import Array
from .spectrum import STEP

#: The memories of AR(1) noise, in intervals: √ρ / (1 − ρ), from ρ = 0.17 to 0.9 in half octaves.
_MEMORIES = 2 ** np.arange(-1, 3.6, 0.5)
#: The octaves below which a filter or a resampling may have cut white noise off.
_CUTS = np.arange(4.0)
#: Unsteady noise is white, but has heavy tails or a level that varies.
WHITE, UNSTEADY, AUTOREGRESSIVE, FILTERED = range(4)
#: For each colour, its kind and the octave from which its spectrum holds.
KINDS = np.repeat(np.arange(4), [1, 1, len(_MEMORIES), len(_CUTS)])
ONSETS = np.append(np.full(2 + len(_MEMORIES), -np.inf), _CUTS)
#: And that at which it levels off.
CORNERS = np.full(len(KINDS), -np.inf)
CORNERS[KINDS == AUTOREGRESSIVE] = np.log2(_MEMORIES)
_CENTRES = np.arange(-1.5, 10, 0.02)


@cache
def _tables(order: int) -> Array:
    """`(2, colours, centres)`, by integration over the modes of endless even rows."""
    frequencies = np.pi * np.geomspace(1e-5, 1, 500)
    s = 4 * np.sin(frequencies / 2) ** 2
    # The symbols of the differences, and of the Gram matrix of the B-splines.
    stiffness = s**order / (1 - s / 6 if order == 2 else 1 - s / 4 + s * s / 120)
    spectra = np.ones((len(KINDS), len(s)))
    spectra[KINDS == AUTOREGRESSIVE] = 1 / (1 + _MEMORIES[:, None] ** 2 * s)
    widths = np.gradient(frequencies)
    spectra /= (spectra @ widths / np.pi)[:, None]
    octaves = np.arange(-3, 11, 0.125)[:, None]
    fine, coarse = (1 / (1 + 4 ** (order * (octaves + k * STEP / 2)) * stiffness) for k in (-1, 1))
    kernels = np.array([(1 - coarse) ** 2 - (1 - fine) ** 2, fine**2 - coarse**2]) * widths
    removed, spared = totals = kernels.sum(axis=2)
    centres = octaves[:, 0] + np.log2(spared / removed) / (2 * order)
    logs = np.log(spectra @ kernels.mT / totals[:, None])
    return np.exp([[np.interp(_CENTRES, centres, each) for each in table] for table in logs])


def colours(centres: Array, order: int) -> tuple[Array, Array]:
    """For noise of variance 1, `(series, colours, bands)`: its power, and that which is spared."""
    place = np.interp(centres, _CENTRES, np.arange(len(_CENTRES)) * (1 - 1e-12))
    below, tables = place.astype(np.intp), _tables(order)
    found = tables[..., below] + (place - below) * (tables[..., below + 1] - tables[..., below])
    return found[0].swapaxes(0, 1), found[1].swapaxes(0, 1)
