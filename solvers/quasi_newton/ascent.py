"""A candidate solution, and the rounds that improve its beamformers."""

import copy
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from solvers.kernels.threads import LAUNCH_LOCK, thread_count
from solvers.model.arrays import Complexes, Integers, Reals
from solvers.model.scaling import FILE_SIZE, POWER, Scaled
from solvers.quasi_newton.lbfgs import Climb, ascend
from solvers.quasi_newton.workspace import allocate

_STEPS = 15
# With the preconditioner, remembering more steps gains nothing, and they spill from the processor's cache.
_MEMORY = 3
# In multiplications for one product H V of all scenes, summed over rounds: about a quarter of a second.
_PIECE = 20_000_000


class Round(NamedTuple):
    """Some L-BFGS steps with τ = `smoothing` times the rates, and with the noise raised by a factor."""

    smoothing: float
    noise: float = 1.0


class Ascent:
    """A cache, with beamformers for every scene.

    Attributes:
        shares: (scenes, stations), the λₖ: how much each station holds its cluster back.
        cluster_rates: (scenes, clusters) in nats, as the last round left them.
    """

    beamformers: Complexes
    shares: Reals
    cluster_rates: Reals

    def __init__(self, scaled: Scaled, cache: Reals, beamformers: Complexes) -> None:
        self.scaled, self._scenes = scaled, np.arange(len(beamformers))
        self._work = allocate(scaled, thread_count(scaled), _MEMORY)
        self._shared_samples = bool((np.diff(scaled.sample) == 0).any())
        self._begin(beamformers)
        self.set_cache(cache)

    @property
    def scene_rates(self) -> Reals:
        """(scenes,): the sum-rates."""
        rates: Reals = self.cluster_rates.sum(axis=1)
        return rates

    @property
    def value(self) -> float:
        """The objective."""
        return float((self.scaled.probability * self.scene_rates).sum())

    def rates_alone(self) -> Reals:
        """(scenes, clusters): a rough rate for each cluster, if it had all the power and no interference."""
        scaled, (_, streams, stations, rx, _) = self.scaled, self.scaled.sizes
        parts = scaled.channels.reshape(len(scaled.channels), stations, -1).view(np.float64)
        sizes, used = np.diff(scaled.bounds), min(streams, rx)
        gains = np.einsum("skm,skm->sk", parts, parts)[scaled.sample] / (rx * used * sizes.repeat(sizes))
        rates = used * np.log1p(POWER * gains)
        paces = np.where(self._weights > 0, self._weights * rates, np.inf)
        return np.minimum.reduceat(paces, scaled.bounds[:-1], axis=1)

    def set_cache(self, cache: Reals) -> None:
        """Change the cache. The rates follow in the next round."""
        missing = FILE_SIZE - cache
        weights = np.divide(FILE_SIZE, missing, out=np.zeros_like(cache), where=missing > 0)
        self.cache, self._weights = cache, weights[self.scaled.entry]
        # Scenes with one sample and the same weights are one problem, which is solved for the first of them.
        self._distinct = self._twin = self._scenes
        if self._shared_samples:
            keys = np.column_stack([self.scaled.sample, self._weights])
            rows = keys.view(f"V{keys[0].nbytes}").ravel()
            _, self._distinct, group = np.unique(rows, return_index=True, return_inverse=True)
            self._twin = self._distinct[group]

    def climb(self, rounds: Sequence[Round]) -> None:
        """Improve the beamformers."""
        scaled, scenes = self.scaled, self._distinct
        schedule, results = np.array(rounds, dtype=float), (self.beamformers, self.shares, self.cluster_rates)
        given = scaled.channels, scaled.bounds, scaled.sample[scenes], scenes, schedule, _STEPS, self._weights
        with LAUNCH_LOCK:
            ascend(Climb(*given, *results), self._work, len(self._work.channels))
        if len(scenes) < len(self._scenes):
            self.beamformers, self.shares = self.beamformers[self._twin], self.shares[self._twin]
            self.cluster_rates = self.cluster_rates[self._twin]

    def pieces(self, rounds: Sequence[Round]) -> list[Sequence[Round]]:
        """`rounds` in parts that are short enough for a time limit to be checked between them."""
        _, rows, n = self.scaled.channels.shape
        size = max(1, _PIECE // (len(self._distinct) * rows * n * self.beamformers.shape[1]))
        return [rounds[first : first + size] for first in range(0, len(rounds), size)]

    def restarted(self, beamformers: Complexes) -> Self:
        """A candidate with the same cache and other beamformers."""
        other = copy.copy(self)
        other._begin(beamformers)
        return other

    def copy(self) -> Self:
        """A candidate that goes on from here by itself."""
        other = self.restarted(self.beamformers.copy())
        other.shares, other.cluster_rates = self.shares.copy(), self.cluster_rates.copy()
        return other

    def go_back(self, earlier: Self) -> None:
        """Become a copy that was taken earlier."""
        vars(self).update(vars(earlier))

    def adopt_better(self, other: Self) -> None:
        """Take the scenes in which a candidate with the same cache does better."""
        scenes: Integers = np.flatnonzero(other.scene_rates > self.scene_rates)
        self.beamformers[scenes] = other.beamformers[scenes]
        self.shares[scenes], self.cluster_rates[scenes] = other.shares[scenes], other.cluster_rates[scenes]

    def _begin(self, beamformers: Complexes) -> None:
        self.beamformers, self.shares = beamformers, np.ones(self.scaled.entry.shape)
        self.cluster_rates = np.zeros((len(beamformers), len(self.scaled.bounds) - 1))


def relative_gain(before: float, after: float) -> float:
    """The change as a part of the larger value; 0 if both are 0."""
    return (after - before) / max(before, after, 1e-300)
