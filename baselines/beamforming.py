"""What the rivals that find beamformers alone share: scenes in batches, at unit noise and power."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers import Point, Problem
from solvers.model.arrays import Complexes, Flags, Integers, Reals, adjoint_of
from solvers.model.objectives import Objective
from solvers.model.rates import WHOLE
from solvers.model.scaling import FILE_SIZE, POWER, Scaled

# What divides in place of 0. Its square is still a normal number.
TINY = 1e-150
# A direction with less than this part of the strongest one's power is rounding.
_RANK = 1e-13


@dataclass(frozen=True, eq=False)
class SceneBatch:
    """Some scenes. Their beamformers have the shape (scenes, clusters, streams, dimension).

    Attributes:
        channels: (scenes, stations, rx, dimension), sorted by cluster.
        weights: (scenes, stations), F / (F − C); 0 where a station's rate does not count.
        importance: (scenes, clusters), as in `Objective`; 0 where a cluster cannot or need not be served.
        bounds: cluster g has the stations from bounds[g] up to bounds[g + 1].
    """

    channels: Complexes
    weights: Reals
    importance: Reals
    bounds: Integers
    objective: Objective

    @cached_property
    def cluster(self) -> Integers:
        """(stations,): each one's cluster."""
        return np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))

    @cached_property
    def counts(self) -> Flags:
        """(scenes, stations): whose rate counts."""
        return self.weights > 0

    @cached_property
    def served(self) -> Flags:
        """(scenes, clusters): whose rate counts."""
        return self.importance > 0

    def least(self, values: Reals) -> Reals:
        """Each cluster's least of the (scenes, stations) `values` that count; 0 if none does."""
        least = np.minimum.reduceat(np.where(self.counts, values, np.inf), self.bounds[:-1], axis=1)
        return np.where(self.served, least, 0.0)

    def values(self, station_rates: Reals) -> Reals:
        """(scenes,): the objective of each by itself."""
        return self.objective.scene_values(self.least(self.weights * station_rates), self.importance)

    def slopes(self, cluster_rates: Reals) -> Reals:
        """(scenes, clusters), summing to 1: the objective's slope in each rate. Not for max-min."""
        relative = np.maximum(as_shares(cluster_rates), 1e-9)
        return as_shares(self.importance * relative ** (self.objective.exponent - 1))

    def heard(self, beamformers: Complexes) -> Complexes:
        """(scenes, stations, rx, clusters, streams): HₖV_g."""
        scenes, stations, rx, n = self.channels.shape
        product = self.channels.reshape(scenes, -1, n) @ beamformers.reshape(scenes, -1, n).swapaxes(1, 2)
        return product.reshape(scenes, stations, rx, *beamformers.shape[1:3])


class DistinctScenes:
    """A problem's scenes under the uniform or the fixed cache, with those that pose the same task merged."""

    def __init__(self, scaled: Scaled) -> None:
        missing = 1 - scaled.start[scaled.entry] / FILE_SIZE
        tasks = np.column_stack([scaled.sample, missing, scaled.importance])
        _, first, self._of_scene = np.unique(tasks, axis=0, return_index=True, return_inverse=True)
        self._whole, self.scaled, missing = scaled, scaled.subset(first), missing[first]
        clusters, streams, stations, _, dimension = scaled.sizes
        self.beamformer_shape = len(first), clusters, streams, dimension
        needs = missing > WHOLE
        entries = scaled.channels.reshape(len(scaled.channels), stations, -1)
        silent = ~np.asarray(entries.any(axis=2))[self.scaled.sample]
        starts = scaled.bounds[:-1]
        served = np.logical_or.reduceat(needs, starts, 1) & ~np.logical_or.reduceat(needs & silent, starts, 1)
        self.importance: Reals = self.scaled.importance * served
        counts = needs & np.repeat(self.importance > 0, np.diff(scaled.bounds), axis=1)
        self.weights: Reals = counts / np.maximum(missing, WHOLE)

    def batches(self, entries: int, among: Flags | None = None) -> Iterator[tuple[Integers, SceneBatch]]:
        """The scenes `among` these, or all, with their places, in batches of about so many `entries`."""
        scaled = self.scaled
        clusters, streams, stations, rx, n = scaled.sizes
        chosen = np.arange(len(scaled.sample)) if among is None else np.flatnonzero(among)
        size = max(1, entries // (stations * max(rx, streams) * max(n, clusters * max(rx, streams))))
        for first in range(0, len(chosen), size):
            at = chosen[first : first + size]
            channels = scaled.channels[scaled.sample[at]].reshape(-1, stations, rx, n) * np.sqrt(POWER)
            yield (
                at,
                SceneBatch(channels, self.weights[at], self.importance[at], scaled.bounds, scaled.objective),
            )

    def point(self, beamformers: Complexes) -> Point:
        """In the user's units, for all of the problem's scenes."""
        rows = (beamformers * np.sqrt(POWER)).reshape(len(beamformers), -1, beamformers.shape[-1])
        return self._whole.point(self._whole.start, rows[self._of_scene])


def beamforming_memory(problem: Problem) -> int:
    """Bytes for a few copies of the channels and of the beamformers. Batches add a constant."""
    return 4 * problem.channels.nbytes + 6 * 16 * int(np.prod(problem.beamformer_shape))


def as_shares(values: Reals) -> Reals:
    """Scaled to sum to 1 along the last axis, unless all are 0."""
    shares: Reals = values / np.maximum(values.sum(axis=-1, keepdims=True), TINY)
    return shares


def unit_norm(array: Complexes, axes: int) -> Complexes:
    """Scaled to the norm 1 over its last so many `axes`, unless all are 0."""
    flat = array.reshape(*array.shape[:-axes], -1)
    norm = np.sqrt(np.einsum("...i,...i->...", flat, flat.conj()).real)[..., None]
    unit: Complexes = (flat * (1 / np.maximum(norm, TINY))).reshape(array.shape)
    return unit


def eigenpairs(matrices: Complexes) -> tuple[Reals, Complexes]:
    """Of positive semidefinite matrices, largest first, with a zero vector where the value is rounding."""
    values, vectors = np.linalg.eigh(matrices)
    kept = values > _RANK * values[..., -1:]
    return np.maximum(values, TINY)[..., ::-1], (vectors * kept[..., None, :])[..., ::-1]


def leading_directions(channels: Complexes, streams: int) -> Complexes:
    """(scenes, streams, dimension): the leading eigenvectors of Σ HₖᴴHₖ/‖Hₖ‖², sharing a power of 1.

    `channels` is (scenes, stations, rx, dimension). A stream that would reach nobody gets no power.
    """
    scenes, n = len(channels), channels.shape[-1]
    rows = unit_norm(channels, 2).reshape(scenes, -1, n)
    if rows.shape[1] < n:
        vectors = adjoint_of(rows) @ eigenpairs(rows @ adjoint_of(rows))[1][..., :streams]
    else:
        vectors = eigenpairs(adjoint_of(rows) @ rows)[1][..., :streams]
    directions = np.zeros((scenes, streams, n), dtype=np.complex128)
    directions[:, : vectors.shape[2]] = unit_norm(vectors.swapaxes(1, 2), 1)
    return unit_norm(directions, 2)


def whitened(excess: Complexes, right: Complexes | None = None) -> tuple[Complexes, Reals]:
    """L⁻¹·`right`, or L⁻¹, and log det LLᴴ, where LLᴴ = I + `excess`.

    The matrices' axes come first, since they are short and NumPy is fastest along the last.
    """
    size = len(excess)
    identity = np.broadcast_to(np.eye(size).reshape(size, size, *[1] * (excess.ndim - 2)), excess.shape)
    rows: Complexes = np.concatenate([excess, identity if right is None else right], axis=1)
    log_det: Reals = np.zeros(excess.shape[2:])
    for i in range(size):
        above_one = np.maximum(rows[i, i].real, 0)
        log_det += np.log1p(above_one)
        rows[i, i + 1 :] *= 1 / np.sqrt(1 + above_one)
        rows[i + 1 :, i + 1 :] -= rows[i, i + 1 : size, None].conj() * rows[i, None, i + 1 :]
    return rows[:, size:], log_det
