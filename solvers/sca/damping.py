"""α and ρ for each subproblem: the preset's, in units that suit the rates and what the caches lack.

Counting η in units of u and C in units of w turns a problem into one of ordinary size. The preset's constants
there are α²w/u, ρ₁/u, ρ₂u and ρ₃u/w² here. Both units are exactly 1 in the range where the constants hold.
Each ρ also follows the slope of the objective in η, which is 1 for the plain sum-rate.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Reals
from solvers.model.scaling import FILE_SIZE, POWER, Scaled
from solvers.sca.constraints import largest_eta
from solvers.sca.presets import Preset
from solvers.sca.utility import Utility, is_fair

# A cluster's reach is its η if each station had all the power on one stream, and no interference. Unlike η
# itself, it is not small at a poor start. The tuned constants hold from low to high, and best at typical.
_LOW_REACH, _TYPICAL_REACH, _HIGH_REACH = 0.03, 0.25, 0.3
# They also hold while some station of each cluster lacks this much of its file.
_ORDINARY_MISSING = 0.4 * FILE_SIZE
# A cluster is at its limit when it lacks less than this many times what max_cache_fraction makes it lack.
_AT_LIMIT = 1.1
# A cluster with a silent station has a reach of 0.
_LEAST_UNIT = 1e-12
# The slope at a starved cluster is vast, and gone after a step or two.
_STEEPEST = 4.0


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
        limits = scaled.antenna_limits
        power = min(POWER, limits.sum()) if len(limits) else POWER
        self._rates_alone = np.log1p(power * np.einsum("ski,ski->sk", parts, parts))
        ones = np.ones((len(parts), len(scaled.bounds) - 1))
        self._ordinary = self._in_units(ones, ones, scaled.importance if preset.tuned else ones)

    def around(self, cache: Reals, eta: Reals, utility: Utility) -> Damping:
        """The damping of a step from `cache` and `eta`."""
        if not self._preset.tuned:
            return self._ordinary
        scaled, reach = self._scaled, largest_eta(self._scaled, cache, self._rates_alone)
        in_range = reach.min() >= _LOW_REACH and reach.max() <= _HIGH_REACH
        if not is_fair(scaled) and in_range and FILE_SIZE - cache.max() >= _ORDINARY_MISSING:
            return self._ordinary
        missing = np.maximum.reduceat(FILE_SIZE - cache[scaled.entry], scaled.bounds[:-1], axis=1)
        slope, idle = utility.weight, utility.weight == 0
        if utility.exponent == -math.inf:
            # The slowest cluster sets every η.
            reach = slope * scaled.objective.scene_values(reach, slope)[:, None]
            slope = np.where(idle, 0.0, 1.0)
        elif utility.exponent < 1:
            ratio = np.maximum(eta / utility.level[:, None], _LEAST_UNIT)
            slope = slope * np.minimum(ratio ** (utility.exponent - 1), _STEEPEST)
        u, w = _eta_unit(np.where(idle, _TYPICAL_REACH, reach)), np.minimum(missing / _ORDINARY_MISSING, 1)
        return self._in_units(u, np.where(idle, 1.0, w), slope)

    def _in_units(self, u: Reals, w: Reals, slope: Reals) -> Damping:
        """From (scenes, clusters) units. What clusters share follows the one that needs the most damping."""
        slope = np.maximum(slope, _LEAST_UNIT)
        alpha, rho = self._preset.alpha, self._preset.rho
        # ρ₃ keeps pace with the price of cache, for which a cluster that has reached its limit bids no more.
        bidding = w * _ORDINARY_MISSING > _AT_LIMIT * (FILE_SIZE - self._scaled.limit)
        return Damping(
            hardness=np.repeat(alpha**2 * w / u, np.diff(self._scaled.bounds), axis=1),
            eta=rho[0] * slope / u,
            beamformers=rho[1] * (slope * u).max(axis=1),
            cache=rho[2] * float((slope * np.where(bidding, u / w**2, np.minimum(u, 1))).max(axis=1).mean()),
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
