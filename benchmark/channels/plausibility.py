"""Whether channels, noise and power can belong together."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.model.arrays import Complexes, Reals

# The paper's stations have 27 to 42 dB. Without its path loss they would have 123 dB, and with the path
# loss twice, -39 dB or less. A line-of-sight link of 200 m stays under the upper bound.
_HIGHEST_DB = 80.0
_LOWEST_DB = -20.0


def station_gains(channels: Complexes) -> Reals:
    """(stations,): the mean of |h|² over samples and antenna pairs."""
    real, imag = (np.einsum("skrt,skrt->k", part, part) for part in (channels.real, channels.imag))
    gains: Reals = (real + imag) * channels.shape[1] / channels.size
    return gains


def signal_to_noise_db(channels: Complexes, noise_power: ArrayLike, power: float) -> Reals:
    """(stations,): the mean ratio at one receive antenna without beamforming; -inf for a silent station."""
    with np.errstate(divide="ignore"):
        decibels: Reals = 10 * (np.log10(station_gains(channels)) + np.log10(power) - np.log10(noise_power))
    return decibels


def signal_to_noise_warning(channels: Complexes, noise_power: ArrayLike, power: float) -> str | None:
    """A warning if the median station's signal-to-noise ratio is one that no real link has."""
    ratios = signal_to_noise_db(channels, noise_power, power)
    heard = ratios[ratios > -np.inf]
    if not heard.size:
        return None
    median = float(np.median(heard))
    if median > _HIGHEST_DB:
        verdict, cause = "high", "missing from the channels"
    elif median + 10 * np.log10(channels.shape[3]) < _LOWEST_DB:
        verdict, cause = "low", "counted twice, or that the noise is meant for normalised channels"
    else:
        return None
    return (
        f"The median station's signal-to-noise ratio is {median:.0f} dB, which is implausibly {verdict}. "
        f"That usually means that the path loss is {cause}. Check also that noise and power are in watts."
    )
