"""Where the fair objectives start. The sum-rate starts from the uniform cache and any beamformers."""

import numpy as np

from solvers.model.arrays import Complexes, Reals
from solvers.model.scaling import Scaled
from solvers.sca.constraints import largest_eta, spend_budget
from solvers.sca.surrogate import Expansion
from solvers.sca.utility import is_fair, mute_idle, served

# No station starts so nearly full, or so nearly empty, that steps could not bring it back.
_WIDEST_ODDS = 10.0
# Rates follow the path loss at low power, and only its logarithm at high power.
_POWERS = 1.0, 0.5, 0.25, 0.0
# A station is starved below this part of its scene's best rate, and then gets a stray part of this size.
_STARVED, _STRAY = 1e-9, 0.1


def first_cache(scaled: Scaled, expansion: Expansion, start: Complexes) -> Reals:
    """For a fair objective, a cache whose odds C/(F − C) follow the demand and a power of the path loss.

    The power is the one that does best with the beamformers `start`.
    """
    if scaled.fixed or not is_fair(scaled):
        return scaled.start
    parts = scaled.channels.view(np.float64).reshape(len(scaled.channels), scaled.entry.shape[1], -1)
    gains = np.einsum("tki,tki->tk", parts, parts)
    heard = (gains > 0).sum(axis=0)
    log_loss = -np.log(gains.sum(axis=0) / np.maximum(heard, 1), out=np.zeros(len(heard)), where=heard > 0)
    loss = np.exp(log_loss - log_loss[heard > 0].sum() / max((heard > 0).sum(), 1))
    demand = np.repeat(scaled.probability[:, None] * scaled.importance, np.diff(scaled.bounds), axis=1)
    rates = expansion.expand(start.copy(), full_power=True, rates_only=True)

    def cache(power: float) -> Reals:
        wanted = demand * np.clip(loss, 1 / _WIDEST_ODDS, _WIDEST_ODDS) ** power
        odds = np.bincount(scaled.entry.ravel(), wanted.ravel(), len(scaled.start)) / scaled.cost
        return spend_budget(scaled, scaled.limit * odds / (1 + odds))

    def value(cache: Reals) -> float:
        return scaled.objective.value(
            largest_eta(scaled, cache, rates), scaled.importance, scaled.probability
        )

    return max(map(cache, _POWERS), key=value)


def first_beamformers(scaled: Scaled, expansion: Expansion, cache: Reals, start: Complexes) -> Complexes:
    """For a fair objective: `start` without the idle clusters, and disturbed where it starves another.

    The bound on a rate of 0 is flat, so no step would raise it.
    """
    if not is_fair(scaled):
        return start
    start = mute_idle(scaled, cache, start.copy())
    rates = expansion.expand(start, full_power=True, rates_only=True)
    starved = largest_eta(scaled, cache, rates) <= _STARVED * rates.max(axis=1, keepdims=True)
    scenes = (starved & served(scaled, cache)).any(axis=1)
    stray = np.random.default_rng(0).standard_normal((*start.shape[1:], 2)) @ np.array([1, 1j])
    start[scenes] += (
        _STRAY * np.linalg.norm(start[scenes], axis=(1, 2), keepdims=True) * stray / stray.size**0.5
    )
    expansion.expand(mute_idle(scaled, cache, start), full_power=True, rates_only=True)
    return start
