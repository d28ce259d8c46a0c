"""The one rescaling of a problem for the methods, and the way back to the user's units."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.model.arrays import Complexes, Integers, Reals
from solvers.model.objectives import OBJECTIVES, Objective
from solvers.model.point import Point
from solvers.model.problem import Problem, first_cache, importance

# The paper's step sizes and proximal weights suit these sizes only, with unit noise and rates in nats.
POWER = 40.0
FILE_SIZE = 100.0
# A change of units changes the last bits of every number, which a search can amplify to 0.1%. So they are
# rounded away: from channels to a relative 1e-9, which at 140 dB is still far below the noise.
_CHANNEL_BITS, _CACHE_BITS = 30, 46
# From this dimension on, triangular channels save more than the way back to the antennas costs.
_LARGE = 48


@dataclass(frozen=True, eq=False)
class Scaled:
    """A problem with unit noise, the power `POWER`, and files that all have the size `FILE_SIZE`.

    Stations are sorted by cluster. A cache is flat, with an entry per station and file in the user's order.
    Beamformers have the shape (scenes, clusters · streams, dimension): a row for each stream.

    Attributes:
        channels: (samples, stations · rx, dimension).
        basis: (samples, dimension, tx), the transmit vector of each dimension; None if they are antennas.
        bounds: (clusters + 1,); cluster g has the stations from bounds[g] up to bounds[g + 1].
        sample: (scenes,), each scene's channel sample.
        probability: (scenes,), summing to 1.
        entry: (scenes, stations), the cache entry that each station reads.
        cost: (entries,), the budget that a unit of each entry takes, since real files differ in size.
        limit: the most that an entry may hold.
        start: (entries,), the uniform cache, or the fixed one.
        importance: (scenes, clusters), as in `Objective`, with a mean of 1 where it is not 0.
    """

    problem: Problem
    channels: Complexes
    basis: Complexes | None
    bounds: Integers
    sample: Integers
    probability: Reals
    entry: Integers
    cost: Reals
    budget: float
    limit: float
    start: Reals
    importance: Reals

    @property
    def objective(self) -> Objective:
        return OBJECTIVES[self.problem.objective]

    @property
    def fixed(self) -> bool:
        """Whether the cache is given."""
        return self.problem.fixed_cache is not None

    @property
    def antenna_limits(self) -> Reals:
        """(tx,): in the unit of `POWER`. Empty where none can bind, and with a `basis`."""
        if self.problem.antenna_power is None or self.basis is not None or not limited(self.problem):
            return np.empty(0)
        return _round(np.minimum(self.problem.antenna_power / self.problem.power, 1) * POWER, _CHANNEL_BITS)

    @property
    def sizes(self) -> tuple[int, int, int, int, int]:
        """Clusters, streams per cluster, stations, antennas per station, and the dimension."""
        _, stations, rx, _ = self.problem.channels.shape
        return len(self.bounds) - 1, self.problem.streams, stations, rx, self.channels.shape[2]

    def subset(self, scenes: Integers) -> Self:
        """The same problem on some of its scenes."""
        probability = self.probability[scenes] / self.probability[scenes].sum()
        parts = {name: getattr(self, name)[scenes] for name in ("sample", "entry", "importance")}
        return replace(self, probability=probability, **parts)

    def point(self, cache: Reals, beamformers: Complexes, diagnostics: Mapping[str, ArrayLike] = {}) -> Point:
        """An iterate in the user's units, sharing no memory with its arguments."""
        problem = self.problem
        scenes, clusters, tx, streams = problem.beamformer_shape
        sent = self.to_antennas(beamformers).reshape(scenes, clusters, streams, tx)
        sent = sent.swapaxes(2, 3) * np.sqrt(problem.power / POWER)
        if problem.fixed_cache is not None:
            return Point(problem.fixed_cache, sent, diagnostics=diagnostics)
        held = cache / FILE_SIZE * problem.file_size[problem.cluster_index].ravel()
        return Point(held.reshape(problem.cache_shape), sent, diagnostics=diagnostics)

    def to_antennas(self, beamformers: Complexes) -> Complexes:
        """With a column for each antenna."""
        if (basis := self.basis) is None:
            return beamformers
        if len(beamformers) == len(basis):
            return beamformers @ basis
        # Scenes are ordered by sample.
        by_sample = np.split(beamformers, np.searchsorted(self.sample, np.arange(1, len(basis))))
        return np.concatenate([part @ vectors for part, vectors in zip(by_sample, basis, strict=True)])


def limited(problem: Problem) -> bool:
    """Whether the limit of some antenna can bind."""
    return problem.antenna_power is not None and bool(problem.antenna_power.min() < problem.power)


def rescale(problem: Problem, *, row_space: bool = True, triangular: bool = False) -> Scaled:
    """Rescale `problem`.

    Power outside the row space of a sample's channels reaches nobody. With `row_space`, and more transmit
    than receive antennas in all, beamformers are confined to it, so that spare antennas cost no time.
    With `triangular`, other large channels are turned likewise, for a method whose products skip zeros.
    """
    samples, stations, rx, tx = problem.channels.shape
    order = np.argsort(problem.cluster_index, kind="stable")
    cluster = problem.cluster_index[order]
    channels = problem.channels.take(order, axis=1)
    channels *= (np.sqrt(problem.power / POWER) / np.sqrt(problem.noise_power[order]))[:, None, None]
    _round(channels.view(np.float64), _CHANNEL_BITS)
    channels, basis = channels.reshape(samples, stations * rx, tx), None
    if row_space and (
        problem.streams <= stations * rx < tx or (triangular and _LARGE <= tx <= stations * rx)
    ):
        channels, basis = in_row_space(channels)
    size = problem.file_size[problem.cluster_index].ravel()
    start, limit = first_cache(problem).ravel() / size * FILE_SIZE, problem.max_cache_fraction * FILE_SIZE
    counts = importance(problem)
    return Scaled(
        problem=problem,
        channels=channels,
        basis=basis,
        bounds=np.searchsorted(cluster, np.arange(len(problem.file_size) + 1)).astype(np.int64),
        sample=np.array(problem.scenes.sample),
        probability=np.array(problem.scenes.probability),
        entry=np.ascontiguousarray(order * problem.file_size.shape[1] + problem.scenes.request[:, cluster]),
        cost=_round(size / size.mean(), _CACHE_BITS),
        budget=float(_round(np.array([problem.cache_budget / size.mean() * FILE_SIZE]), _CACHE_BITS)[0]),
        limit=limit,
        start=np.minimum(_round(start, _CACHE_BITS), limit),
        importance=_round(counts / counts[counts > 0].mean(), _CACHE_BITS) if counts.any() else counts,
    )


def in_row_space(channels: Complexes) -> tuple[Complexes, Complexes]:
    """The `channels` and the `basis` of a `Scaled`. Those channels are lower triangular."""
    # Hᵀ = Q R gives H = Rᵀ Qᵀ, so the vector conj(Q) v is heard as Rᵀ v.
    q, r = np.linalg.qr(channels.swapaxes(1, 2))
    return np.ascontiguousarray(r.swapaxes(1, 2)), np.conjugate(q, out=q).swapaxes(1, 2)


def _round(values: Reals, bits: int) -> Reals:
    """Round `values` to `bits` binary digits after the first, in place, and return them."""
    words, step = values.view(np.int64), 1 << (52 - bits)
    words += step // 2
    words &= -step
    return values
