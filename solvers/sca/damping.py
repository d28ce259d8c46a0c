"""α and ρ for each subproblem: the preset's, in units that suit the rates and what the caches lack.

Counting η in units of u and C in units of w turns a problem into one of ordinary size. The preset's constants
there are α²w/u, ρ₁/u, ρ₂u and ρ₃u/w² here. Both units are exactly 1 in the range where the constants hold.
"""

from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Reals
from solvers.model.scaling import FILE_SIZE, POWER, Scaled
from solvers.sca.constraints import largest_eta
from solvers.sca.presets import Preset

# A cluster's reach is its η if each station had all the power on one stream, and no interference. Unlike η
# itself, it is not small at a poor start. The tuned constants hold from low to high, and best at typical.
_LOW_REACH, _TYPICAL_REACH, _HIGH_REACH = 0.03, 0.25, 0.3
# They also hold while some station of each cluster lacks this much of its file.
_ORDINARY_MISSING = 0.4 * FILE_SIZE
# A cluster is at its limit when it lacks less than this many times what max_cache_fraction makes it lack.
_AT_LIMIT = 1.1
# A cluster with a silent station has a reach of 0.
_LEAST_UNIT = 1e-12


class Damping(NamedTuple):
    """What holds a step near its point of expansion."""

    hardness: Reals  # (scenes, stations): α²
    eta: Reals  # (scenes, clusters): ρ₁
    beamformers: Reals  # (scenes,): ρ₂
    cache: float  # ρ₃


class Damper:
    """Gives the damping of one subproblem after another."""

    def __init__(self, scaled: Scaled, preset: Preset) -> None:
        self._scaled, self._preset = scaled, preset
        parts = scaled.channels[scaled.sample].view(np.float64).reshape(*scaled.entry.shape, -1)
        self._rates_alone = np.log1p(POWER * np.einsum("ski,ski->sk", parts, parts))
        ones = np.ones((len(parts), len(scaled.bounds) - 1))
        self._ordinary = self._in_units(ones, ones)

    def around(self, cache: Reals) -> Damping:
        """The damping of a step from `cache`."""
        scaled, reach = self._scaled, largest_eta(self._scaled, cache, self._rates_alone)
        in_range = reach.min() >= _LOW_REACH and reach.max() <= _HIGH_REACH
        if not self._preset.tuned or (in_range and FILE_SIZE - cache.max() >= _ORDINARY_MISSING):
            return self._ordinary
        missing = np.maximum.reduceat(FILE_SIZE - cache[scaled.entry], scaled.bounds[:-1], axis=1)
        return self._in_units(_eta_unit(reach), np.minimum(missing / _ORDINARY_MISSING, 1))

    def _in_units(self, u: Reals, w: Reals) -> Damping:
        """From (scenes, clusters) units. What clusters share follows the one that needs the most damping."""
        alpha, rho = self._preset.alpha, self._preset.rho
        # ρ₃ keeps pace with the price of cache, for which a cluster that has reached its limit bids no more.
        bidding = w * _ORDINARY_MISSING > _AT_LIMIT * (FILE_SIZE - self._scaled.limit)
        return Damping(
            hardness=np.repeat(alpha**2 * w / u, np.diff(self._scaled.bounds), axis=1),
            eta=rho[0] / u,
            beamformers=rho[1] * u.max(axis=1),
            cache=rho[2] * float(np.where(bidding, u / w**2, np.minimum(u, 1)).max(axis=1).mean()),
        )


def is_lopsided(scaled: Scaled, cache: Reals) -> bool:
    """Whether the cache nearly fills a cluster, whose rate then outweighs those of the others."""
    held = np.minimum.reduceat(cache[scaled.entry], scaled.bounds[:-1], axis=1)
    return bool(FILE_SIZE - held.max() < _ORDINARY_MISSING / 4)


def _eta_unit(reach: Reals) -> Reals:
    """1 within the range. Outside it, a steep ramp leads to the unit that makes the reach typical."""
    ramp, typical = (reach / np.clip(reach, _LOW_REACH, _HIGH_REACH)) ** 3, reach / _TYPICAL_REACH
    unit: Reals = np.clip(ramp, np.clip(typical, _LEAST_UNIT, 1), np.maximum(typical, 1))
    return unit
