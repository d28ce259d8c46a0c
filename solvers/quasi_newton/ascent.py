"""A candidate solution, and the rounds that improve its beamformers."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from solvers.kernels.algebra import DENSE, LOWER, UPPER
from solvers.kernels.threads import team, thread_count
from solvers.model.arrays import Complexes, Flags, Integers, Reals
from solvers.model.scaling import FILE_SIZE, POWER, Scaled
from solvers.quasi_newton.lbfgs import Climb, ascend
from solvers.quasi_newton.workspace import Layout, Work, allocate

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

    A group is a cluster or, for the max-min rate, the whole network: the stations that share one minimum.

    Attributes:
        shares: (scenes, stations), the λₖ: how much each station holds its group back. Further columns
            have the shares of the loads in power.py.
        rates: (scenes, groups) in nats, as the last round left them; infinite where nothing is needed.
        importance: (scenes, groups).
        copies: how often `repeated` has listed each scene.
    """

    beamformers: Complexes
    shares: Reals
    rates: Reals
    copies = 1

    def __init__(
        self, scaled: Scaled, cache: Reals, beamformers: Complexes, beside: Self | None = None
    ) -> None:
        """Candidates on one network climb in turn, so one made `beside` another uses its working memory."""
        self.scaled, self._scenes, self._threads = scaled, np.arange(len(beamformers)), thread_count(scaled)
        self.layout, self.importance, self._urgency = _grouped(scaled)
        if beside is not None and len(beside._work.channels) >= self._threads:
            self._work: Work = beside._work
        else:
            self._work = allocate(scaled, self.importance.shape[1], self._threads, _MEMORY)
        self._shared_samples = bool((np.diff(scaled.sample) == 0).any())
        self._needed: Flags | None = None
        self._begin(beamformers)
        self.set_cache(cache)

    @property
    def scene_values(self) -> Reals:
        """(scenes,): the objective of each by itself."""
        return self.scaled.objective.scene_values(self.rates, self.importance)

    @property
    def value(self) -> float:
        """The objective."""
        return self.scaled.objective.value(self.rates, self.importance, self.scaled.probability)

    def rates_alone(self) -> Reals:
        """(scenes, clusters): a rough rate for each cluster, if it had all the power and no interference."""
        scaled, (_, streams, stations, rx, _) = self.scaled, self.scaled.sizes
        parts = scaled.channels.reshape(len(scaled.channels), stations, -1).view(np.float64)
        sizes, used = np.diff(scaled.bounds), min(streams, rx)
        gains = np.einsum("skm,skm->sk", parts, parts)[scaled.sample] / (rx * used * sizes.repeat(sizes))
        rates = used * np.log1p(POWER * gains)
        paces = np.where(self._weights > 0, self._weights * rates, np.inf)
        return np.minimum.reduceat(paces, scaled.bounds[:-1], axis=1) * scaled.importance

    def set_cache(self, cache: Reals) -> None:
        """Change the cache. The rates follow in the next round."""
        missing = FILE_SIZE - cache
        weights = np.divide(FILE_SIZE, missing, out=np.zeros_like(cache), where=missing > 0)
        self.cache, self._weights = cache, weights[self.scaled.entry] * self._urgency
        if not self._weights.all():
            needed = np.logical_or.reduceat(self._weights, self.scaled.bounds[:-1], axis=1)
            self._needed = None if needed.all() else needed.repeat(self.scaled.sizes[1], axis=1)[:, :, None]
        self._mute()
        # Scenes with one sample and the same weights are one problem, which is solved for the first of them.
        self._distinct = self._twin = self._scenes
        if self._shared_samples:
            keys = np.column_stack([self.scaled.sample, self._weights, self.importance])
            rows = keys.view(f"V{keys[0].nbytes}").ravel()
            _, self._distinct, group = np.unique(rows, return_index=True, return_inverse=True)
            self._twin = self._distinct[group]

    def climb(self, rounds: Sequence[Round]) -> None:
        """Improve the beamformers."""
        scaled, scenes = self.scaled, self._distinct
        schedule, results = np.array(rounds, dtype=float), (self.beamformers, self.shares, self.rates)
        given = scaled.channels, self.layout, scaled.sample[scenes], scenes, schedule, _STEPS
        with team(self._threads) as crew:
            ascend(Climb(*given, self._weights, self.importance, *results), self._work, crew)
        if len(scenes) < len(self._scenes):
            self.beamformers, self.shares = self.beamformers[self._twin], self.shares[self._twin]
            self.rates = self.rates[self._twin]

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

    def repeated(self, copies: int) -> Self:
        """A candidate with all scenes so many times over, each copy a sample of its own."""
        if copies == 1:
            return self
        scenes = np.tile(self._scenes, copies)
        scaled = self.scaled.subset(scenes)
        scaled = replace(scaled, channels=scaled.channels[scaled.sample], sample=np.arange(len(scenes)))
        wide = type(self)(scaled, self.cache, self.beamformers[scenes], beside=self)
        wide.copies = copies
        return wide

    def copy(self) -> Self:
        """A candidate that goes on from here by itself."""
        other = self.restarted(self.beamformers.copy())
        other.shares, other.rates = self.shares.copy(), self.rates.copy()
        return other

    def go_back(self, earlier: Self) -> None:
        """Become a copy that was taken earlier."""
        vars(self).update(vars(earlier))

    def adopt_better(self, other: Self) -> None:
        """Take the scenes in which a candidate with the same cache, or a copy within it, does better."""
        values = other.scene_values.reshape(-1, len(self._scenes))
        scenes: Integers = np.flatnonzero(values.max(axis=0) > self.scene_values)
        theirs = values.argmax(axis=0)[scenes] * len(self._scenes) + scenes
        self.beamformers[scenes] = other.beamformers[theirs]
        self.shares[scenes], self.rates[scenes] = other.shares[theirs], other.rates[theirs]

    def _begin(self, beamformers: Complexes) -> None:
        self.beamformers, self.shares = beamformers, np.ones((len(beamformers), self._work.shares.shape[1]))
        self.rates = np.zeros(self.importance.shape)
        self._mute()

    def _mute(self) -> None:
        """A cluster that needs nothing gets no power. It then has no gradient either, and stays so."""
        if self._needed is not None:
            self.beamformers *= self._needed


def _grouped(scaled: Scaled) -> tuple[Layout, Reals, Reals]:
    """The layout, the groups' importance, and a (scenes, stations) factor on wₖ that is 0 in an outage."""
    bounds, importance = scaled.bounds, scaled.importance
    channels = scaled.antenna_limits, *((DENSE, DENSE) if scaled.basis is None else (LOWER, UPPER))
    own = importance.repeat(np.diff(bounds), axis=1)
    if scaled.objective.exponent > -math.inf:
        return (
            Layout(bounds, bounds, scaled.objective.exponent, *channels),
            importance,
            np.sign(own),
        )
    whole = np.sign(importance.max(axis=1, keepdims=True))
    return (
        Layout(bounds, bounds[[0, -1]], 1.0, *channels),
        whole,
        np.divide(1, own, out=np.zeros_like(own), where=own > 0),
    )


def relative_gain(before: float, after: float) -> float:
    """The change as a part of the larger value; 0 if both are 0."""
    return (after - before) / max(before, after, 1e-300)
