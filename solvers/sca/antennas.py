"""Fitting beamformers to the total power and to `limits`, which is `Scaled.antenna_limits`."""

import numpy as np

from solvers.model.arrays import Complexes, Reals
from solvers.model.scaling import POWER

# Steps soon make up for a start that is 10 dB too weak.
_WIDEST_LOAD = 10.0


def fit(beamformers: Complexes, limits: Reals, *, full_power: bool) -> Complexes:
    """Scale each scene as a whole, in place: down until it fits or, with `full_power`, also up."""
    if len(limits):
        used = _used(beamformers)
        load = np.maximum((used / limits).max(axis=1), used.sum(axis=1) / POWER)
        beamformers /= np.sqrt(np.where(load > (0 if full_power else 1), load, 1))[:, None, None]
    return beamformers


def saturated(beamformers: Complexes, limits: Reals) -> Complexes:
    """`beamformers` with each antenna that sends at its own limit, as far as the total power allows.

    That undoes any nulls, but one weak antenna does not hold back the others, as it does in `fit`.
    """
    used = _used(beamformers)
    gain = np.divide(
        np.sqrt(np.minimum(limits, POWER)), np.sqrt(used), out=np.zeros_like(used), where=used > 0
    )
    return fit(beamformers * gain[:, None], limits, full_power=False)


def feasible_start(start: Complexes, limits: Reals) -> Complexes:
    """A feasible start. Antennas loaded far above the median are turned down alone, to spare the others."""
    if not len(limits):
        return start
    load = _used(start) / limits
    most = _WIDEST_LOAD * np.median(load, axis=1, keepdims=True)
    kept = np.divide(most, load, out=np.ones_like(load), where=(load > most) & (most > 0))
    return fit(start * np.sqrt(kept)[:, None], limits, full_power=True)


def _used(beamformers: Complexes) -> Reals:
    used: Reals = (beamformers.real**2 + beamformers.imag**2).sum(axis=1)
    return used
