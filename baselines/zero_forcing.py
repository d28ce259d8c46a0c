"""Zero forcing between multicast clusters, also called block diagonalisation."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np

from baselines.beamforming import (
    TINY,
    DistinctScenes,
    SceneBatch,
    as_shares,
    beamforming_memory,
    eigenpairs,
    leading_directions,
    unit_norm,
    whitened,
)
from solvers import Backend, Point, Problem, Traits
from solvers.model.arrays import Complexes, Reals, adjoint_of
from solvers.model.objectives import MAX_MIN, OBJECTIVES
from solvers.model.scaling import rescale
from solvers.quasi_newton import QuasiNewton

# Large, since each batch calls the one-cluster solver for each cluster.
_BATCH_ENTRIES = 1_000_000
# An amplitude below this part of the largest is rounding: channels are rescaled to a relative 1e-9.
_NOTHING = 1e-7
# The best directions depend a little on the power split, so a quick pass comes before the thorough one.
_PASSES = QuasiNewton(search=False), QuasiNewton()
# The power split ends after so many steps, or when no step moves a cluster's share of the power this far.
_SPLIT_STEPS, _SETTLED = 200, 1e-7
# `Problem` takes amplitudes up to 1e7 times the noise's, which a beam's gain could exceed.
_LOUDEST = 1e6


@dataclass(frozen=True)
class ZeroForcing:
    """Each cluster sends in the null space of the others' channels, or is regularised where there is none."""

    traits: ClassVar[Traits] = Traits(
        objectives=tuple(OBJECTIVES), libraries=("numba",), memory=beamforming_memory
    )

    def iterate(self, problem: Problem) -> Iterator[Point]:
        """Yield the closed form at equal power, then with the power split, then after each pass."""
        scenes = DistinctScenes(rescale(problem))
        directions = np.zeros(scenes.beamformer_shape, dtype=np.complex128)
        powers, value = as_shares(np.sign(scenes.importance)), np.zeros(len(directions))

        def point() -> Point:
            return scenes.point(directions * np.sqrt(powers)[:, :, None, None])

        for at, batch in scenes.batches(_BATCH_ENTRIES):
            for g, (basis, channels) in enumerate(_subspaces(batch)):
                directions[at, g] = unit_norm(leading_directions(channels, problem.streams) @ basis, 2)
        yield point()
        for at, batch in scenes.batches(_BATCH_ENTRIES):
            powers[at], value[at] = _power_split(batch, directions[at])
        yield point()
        # One antenna that is a cluster by itself has its best direction already.
        passes = _PASSES if problem.channels[0, :, :, 0].size > powers.shape[1] else ()
        for solver in passes:
            for at, batch in scenes.batches(_BATCH_ENTRIES):
                found = _best_directions(batch, powers[at], problem.streams, solver)
                split, values = _power_split(batch, found)
                better = values > value[at]
                for kept, new in (directions, found), (powers, split), (value, values):
                    kept[at[better]] = new[better]
            yield point()


def _subspaces(batch: SceneBatch) -> Iterator[tuple[Complexes, Complexes]]:
    """For each cluster, the (scenes, m, dimension) vectors that it may mix, and its channels in those terms.

    One pseudo-inverse serves all clusters: H⁺y reaches cluster g alone if y is on g's rows and HH⁺y = y.
    Where that leaves a station nothing, the cluster takes its columns of (HᴴH + K·N·I)⁻¹Hᴴ instead. The
    vectors are orthonormal in the norm of power plus leakage over K·N.
    """
    scenes, _, rx, n = batch.channels.shape
    channels = batch.channels * batch.counts[:, :, None, None]
    rows, unit_rows = channels.reshape(scenes, -1, n), unit_norm(channels, 2).reshape(scenes, -1, n)
    loading = np.maximum(rx * batch.counts.sum(axis=1), 1)[:, None, None]
    inverse, regularised = np.linalg.pinv(unit_rows, _NOTHING), None
    for first, last in pairwise(batch.bounds):
        own = slice(first * rx, last * rx)
        kept, targets = np.linalg.eigh(unit_rows[:, own] @ inverse[:, :, own])
        targets = targets * (kept > 1 - _NOTHING)[:, None]
        vectors = inverse[:, :, own] @ targets
        reached = np.linalg.norm(targets.reshape(scenes, last - first, -1), axis=2) > _NOTHING
        stuck = (batch.counts[:, first:last] & ~reached).any(axis=1)
        if stuck.any():
            if regularised is None:
                left, gains, right = np.linalg.svd(rows, full_matrices=False)
                regularised = adjoint_of(left * (gains[:, None] / (gains[:, None] ** 2 + loading)) @ right)
            vectors[stuck] = regularised[stuck, :, own]
        leaked = rows @ vectors
        leaked[:, own] = 0
        norms, mixes = eigenpairs(adjoint_of(vectors) @ vectors + adjoint_of(leaked) @ leaked / loading)
        rank = max(1, int(mixes.any(axis=(0, 1)).sum()))
        basis = vectors @ (mixes / np.sqrt(norms)[:, None])[:, :, :rank]
        yield basis.swapaxes(1, 2), (rows[:, own] @ basis).reshape(scenes, last - first, rx, rank)


def _best_directions(batch: SceneBatch, powers: Reals, streams: int, solver: Backend) -> Complexes:
    """Each cluster's best beamformers in its subspace, were it alone with its power, scaled to the norm 1."""
    directions = np.zeros((*powers.shape, streams, batch.channels.shape[3]), dtype=np.complex128)
    # A cluster that the split has turned off gets a chance to come back.
    powers = np.maximum(powers, 0.01 / powers.shape[1])
    for g, (basis, channels) in enumerate(_subspaces(batch)):
        channels *= np.sqrt(powers[:, g, None, None, None])
        channels /= np.maximum(abs(channels).max(axis=(1, 2, 3), keepdims=True) / _LOUDEST, 1)
        weights = batch.weights[:, batch.cluster == g]
        solvable = batch.served[:, g] & (channels.any(axis=(2, 3)) == (weights > 0)).all(axis=1)
        for kind in np.unique(weights[solvable], axis=0):
            alike, counts = solvable & (weights == kind).all(axis=1), kind > 0
            held, used = 1 - kind[counts].min() / kind[counts], min(streams, basis.shape[1])
            alone = Problem(
                channels[alike][:, counts],
                [g] * len(held),
                1,
                1,
                1,
                held.sum(),
                streams=used,
                fixed_cache=held,
            )
            (last,) = deque(solver.iterate(alone), maxlen=1)
            directions[alike, g, :used] = last.beamformers[:, 0].swapaxes(1, 2) @ basis[alike]
    return unit_norm(directions, 2)


def _power_split(batch: SceneBatch, directions: Complexes) -> tuple[Reals, Reals]:
    """The (scenes, clusters) powers, and each scene's value, by an ascent that counts any interference."""
    heard = batch.heard(directions)
    covariances = np.einsum("skagd,skbgd->abskg", heard, heard.conj(), order="C")
    own = ..., np.arange(len(batch.cluster)), batch.cluster
    signal = covariances[own]
    covariances[own] = 0
    powers, length = as_shares(np.sign(batch.importance)), np.ones((len(heard), 1))
    value, pull = _value_and_pull(batch, signal, covariances, powers)
    for _ in range(_SPLIT_STEPS):
        trial = as_shares(powers * np.exp(np.clip(length * pull, -3, 3)))
        if abs(trial - powers).max() < _SETTLED:
            break
        trial_value, trial_pull = _value_and_pull(batch, signal, covariances, trial)
        better = trial_value > value
        powers[better], value[better], pull[better] = trial[better], trial_value[better], trial_pull[better]
        length *= np.where(better, 1.3, 0.4)[:, None]
    return powers, value


def _value_and_pull(
    batch: SceneBatch, signal: Complexes, leakage: Complexes, powers: Reals
) -> tuple[Reals, Reals]:
    """Each scene's value, and for each cluster the logarithm of a factor by which its power should grow.

    That is what more power gains over what it costs the others, by each cluster's slowest station. For
    max-min it is how far the cluster lags.
    """
    interference = np.einsum("abskg,sg->absk", leakage, powers)
    without, log_without = whitened(interference)
    with_own, log_with = whitened(interference + signal * powers[:, batch.cluster])
    rates = np.maximum(log_with - log_without, 0)
    downloads = batch.weights * rates
    slowest = batch.least(downloads)
    if batch.objective.name == MAX_MIN:
        levels = as_shares(slowest / np.maximum(batch.importance, TINY))
        gain, cost = (powers * levels).sum(axis=1, keepdims=True), levels
    else:
        binding = batch.counts & (downloads == slowest[:, batch.cluster])
        ties = np.maximum(np.add.reduceat(binding * 1.0, batch.bounds[:-1], axis=1), 1)
        prices = (batch.slopes(slowest) / ties)[:, batch.cluster] * batch.weights * binding
        after, before = (np.einsum("cask,cbsk->bask", root.conj(), root) for root in (with_own, without))
        harm = prices * (before - after)
        gain = np.add.reduceat(prices * (after * signal).sum(axis=(0, 1)).real, batch.bounds[:-1], axis=1)
        cost = np.einsum("absk,abskg->sg", harm, leakage).real + np.einsum("aask->s", harm).real[:, None]
    pull = np.log(np.maximum(gain, TINY)) - np.log(np.maximum(cost, TINY))
    return batch.values(rates), pull * batch.served
