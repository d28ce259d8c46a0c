"""Kinds of further beamformer start. Which of them pays depends on the network."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from solvers.kernels.starts import leakage_start
from solvers.model.arrays import Complexes, Flags, Reals
from solvers.model.scaling import POWER
from solvers.quasi_newton.ascent import Ascent, Round

# Strong smoothing first lets the stations of a cluster trade places, and ends in better optima.
HOT = [Round(tau) for tau in (0.5, 0.25, 0.12, 0.06, 0.03, 0.015, 0.0125, 0.0125, 0.0125)]
WARM = [Round(tau) for tau in (0.085, 0.06, 0.04, 0.025, 0.015, 0.0125, 0.0125)]

# A stream that is switched off keeps this part of its amplitude: at zero, no gradient could bring it back.
_OFF = 0.003
# With so many stations under one minimum, the rounds of a fresh start are too few to converge.
_CROWD = 24

Start = tuple[Complexes, list[Round]]
Restart = Callable[[Ascent, Generator], Start]


def noisier(ascent: Ascent, rng: Generator) -> Start:
    """Begin with far more noise and lower it, so that a crowded network first picks whom to serve."""
    heard = ascent.scaled.channels[:: 1 + len(ascent.scaled.channels) // 100]
    # From about where a station would hear the whole power no louder than the noise.
    ratio = POWER * float((abs(heard) ** 2).mean())
    first = max(ratio ** rng.uniform(0.6, 1.1), 3.0)
    noises = [*np.geomspace(first, 1, max(4, round(2 * np.log10(first))) + 1), *[1.0] * 6]
    rounds = [Round(*pair) for pair in zip(np.geomspace(0.3, 0.0125, len(noises)), noises, strict=True)]
    return _fresh(ascent, rng, loading=first, iterations=4), [*rounds, HOT[-1]]


def quieter(ascent: Ascent, rng: Generator) -> Start:
    """Begin with less noise and little smoothing, which favours keeping every stream."""
    first = 10 ** rng.uniform(-3, -1)
    rounds = [Round(0.04, noise) for noise in (first, first, first, first ** (2 / 3), first ** (1 / 3))]
    return _fresh(ascent, rng, loading=first, iterations=2), [*rounds, *WARM[2:]]


def other_loading(ascent: Ascent, rng: Generator) -> Start:
    """The leakage start, weighing noise against leakage differently."""
    return _fresh(
        ascent, rng, loading=10 ** rng.uniform(-1, 2, ascent.copies), iterations=int(rng.integers(1, 5))
    ), HOT


def moved_stream(ascent: Ascent, rng: Generator) -> Start:
    """In the best beamformers so far, switch one stream off and start another afresh."""
    fresh = _fresh(ascent, rng, loading=10.0, iterations=1)
    beamformers, scenes = ascent.beamformers + _OFF * fresh, np.arange(len(fresh))
    off, on = rng.integers(fresh.shape[1], size=(2, len(fresh)))
    beamformers[scenes, off] *= _OFF
    beamformers[scenes, on] = fresh[scenes, on]
    return beamformers, HOT


def reheated(ascent: Ascent, rng: Generator) -> Start:
    """Go on from the best beamformers, long and strongly smoothed: many multipliers settle only slowly."""
    rounds = [Round(rng.uniform(0.12, 0.25))] * 16 + [Round(0.08)] * 12
    return ascent.beamformers.copy(), [*rounds, *WARM[2:]]


def some_clusters(ascent: Ascent, rng: Generator) -> Start:
    """Serve a random part of the clusters."""
    draws = rng.random(ascent.rates.shape)
    served = draws <= np.maximum(rng.uniform(0.3, 0.8), draws.min(axis=1, keepdims=True))
    return _only(served, _fresh(ascent, rng, loading=1.0, iterations=4)), HOT


def one_cluster(ascent: Ascent, rng: Generator) -> Start:
    """Serve only the cluster that promises most by itself. That already beats time division."""
    promise = ascent.rates_alone()
    served = np.arange(promise.shape[1]) == promise.argmax(axis=1, keepdims=True)
    return _only(served, _fresh(ascent, rng, loading=1e12, iterations=4)), WARM


def kinds_of_restart(ascent: Ascent) -> tuple[Restart, ...]:
    """Only a sum can gain by leaving a cluster unserved."""
    kinds: tuple[Restart, ...] = other_loading, noisier, moved_stream, quieter
    if ascent.scaled.objective.exponent == 1:
        kinds = *kinds, some_clusters, one_cluster
    return (*kinds, reheated) if np.diff(ascent.layout.groups).max() >= _CROWD else kinds


def _fresh(ascent: Ascent, rng: Generator, loading: float | Reals, iterations: int) -> Complexes:
    return leakage_start(
        ascent.scaled, np.broadcast_to(loading, ascent.copies), iterations, int(rng.integers(2**32))
    )


def _only(served: Flags, beamformers: Complexes) -> Complexes:
    streams = beamformers.shape[1] // served.shape[1]
    beamformers *= np.where(served, 1.0, _OFF).repeat(streams, axis=1)[:, :, None]
    return beamformers
