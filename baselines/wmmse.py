"""The weighted minimum mean-square error method, with shares for the stations of a multicast cluster."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.linalg.blas import zherk
from scipy.linalg.lapack import zposv

from baselines.beamforming import (
    TINY,
    DistinctScenes,
    SceneBatch,
    as_shares,
    beamforming_memory,
    unit_norm,
    whitened,
)
from solvers import Point, Problem, Traits
from solvers.model.arrays import Complexes, Reals
from solvers.model.objectives import MAX_MIN, OBJECTIVES
from solvers.model.scaling import rescale

# A batch takes all the steps up to the next point, and at this size stays in the processor's cache.
_BATCH_ENTRIES = 60_000
# Scoring a point costs about a step, so points thin out until they are this many steps apart.
_MOST_STEPS = 25
# A scene has converged when this many steps have not raised its value by this part.
_PATIENCE, _GAIN = 200, 1e-4
# A share that reached 0 could never come back.
_LEAST_SHARE = 1e-4
# From this dimension on, Hermitian routines on one scene at a time beat general ones on a batch.
_LARGE = 12
# This part of its trace keeps a matrix definite where the noise is lost in rounding.
_RIDGE = 1e-15
# Low rates are compared in a unit of this many times themselves, or their shares would hardly move.
_LOW = 4.0
# Whole clusters swing harder than stations do, so under max-min their slopes take shorter steps.
_CLUSTER_PACE = 0.5


@dataclass(frozen=True)
class Wmmse:
    """Weighted MMSE: receivers, weights and beamformers in turn, from the leakage start."""

    traits: ClassVar[Traits] = Traits(
        objectives=tuple(OBJECTIVES), libraries=("numba",), memory=beamforming_memory
    )

    def iterate(self, problem: Problem) -> Iterator[Point]:
        """Yield the start, then each scene's best so far, with the diagnostic `steps`."""
        from solvers.kernels.starts import leakage_start

        scenes = DistinctScenes(rescale(problem))
        served = scenes.importance > 0
        start = leakage_start(scenes.scaled).reshape(scenes.beamformer_shape)
        best = unit_norm(start * served[:, :, None, None], 3)
        yield scenes.point(best)
        counts = scenes.weights > 0
        sizes = np.add.reduceat(counts, scenes.scaled.bounds[:-1], axis=1, dtype=np.float64)
        even = counts / np.maximum(sizes, 1).repeat(np.diff(scenes.scaled.bounds), axis=1)
        latest, all_shares, all_slopes = best.copy(), even, as_shares(scenes.importance)
        value, to_beat, gained_at = np.zeros((3, len(best)))
        streams = min(problem.streams, problem.channels.shape[2])
        taken, running = 0, np.asarray(served.any(axis=1))
        while running.any():
            steps = min(2 + taken // 4, _MOST_STEPS)
            for at, batch in scenes.batches(_BATCH_ENTRIES, running):
                beamformers, shares, slopes = latest[at], all_shares[at], all_slopes[at]
                for _ in range(steps):
                    rates, matched, whitening = _receivers(batch, beamformers)
                    values = batch.values(rates)
                    better = values > value[at]
                    best[at[better]], value[at[better]] = beamformers[better], values[better]
                    shares, slopes, prices = _reweighted(batch, rates, shares, slopes, streams)
                    beamformers = _transmitters(batch, prices, matched, whitening)
                latest[at], all_shares[at], all_slopes[at] = beamformers, shares, slopes
            taken += steps
            gained = value > to_beat
            to_beat[gained], gained_at[gained] = (1 + _GAIN) * value[gained], taken
            running &= taken - gained_at < _PATIENCE
            # The last step's beamformers are not yet valued.
            yield replace(scenes.point(best), diagnostics={"steps": taken - 1})


def _receivers(batch: SceneBatch, beamformers: Complexes) -> tuple[Reals, Complexes, Complexes]:
    """The rates in nats, then (UW)ᴴ and an E with EᴴE = UWUᴴ, both (streams, rx, scenes, stations).

    With the signal S and the covariance Y of all else, W = I + SᴴY⁻¹S and UW = Y⁻¹S. Unlike I − UᴴS, these
    do not cancel at high power.
    """
    heard = batch.heard(beamformers)
    own = slice(None), np.arange(len(batch.cluster)), slice(None), batch.cluster
    signal = np.ascontiguousarray(heard[own].transpose(2, 3, 1, 0))
    heard[own] = 0
    others = heard.reshape(*heard.shape[:3], -1)
    inverse_root, _ = whitened(np.einsum("skac,skbc->absk", others, others.conj()))
    clean = np.einsum("absk,bdsk->adsk", inverse_root, signal)
    matched = np.einsum("adsk,absk->dbsk", clean.conj(), inverse_root)
    whitening, rates = whitened(np.einsum("adsk,aesk->desk", clean.conj(), clean), matched)
    return rates, matched, whitening


def _reweighted(
    batch: SceneBatch, rates: Reals, shares: Reals, slopes: Reals, streams: int
) -> tuple[Reals, Reals, Reals]:
    """The stations' next shares λ, the clusters' next slopes, and the prices c for the beamformers."""
    downloads = batch.weights * rates
    slowest, lightest = batch.least(downloads), batch.least(batch.weights)
    # A nearly full station's rate is huge, and must not pass for its cluster's.
    means = np.add.reduceat(shares * downloads, batch.bounds[:-1], axis=1)
    means = np.minimum(means, 2 * slowest + lightest)
    due = means[:, batch.cluster] / np.maximum(batch.weights, 1)
    shares, ahead = (_within_clusters(batch, each) for each in _shifted(shares, rates, due, streams))
    if batch.objective.name == MAX_MIN:
        level = (slopes * means).sum(axis=1) / np.maximum((slopes * batch.importance).sum(axis=1), TINY)
        lightest = np.maximum(lightest, 1)
        due = level[:, None] * batch.importance / lightest
        shifted = _shifted(slopes, means / lightest, due, streams, _CLUSTER_PACE)
        slopes, slopes_ahead = (as_shares(each * batch.served) for each in shifted)
    else:
        # Half way, since a fair objective's slopes would overshoot.
        slopes = slopes_ahead = as_shares(np.sqrt(slopes * batch.slopes(means)))
    return shares, slopes, slopes_ahead[:, batch.cluster] * ahead * batch.weights


def _shifted(shares: Reals, rates: Reals, due: Reals, streams: int, pace: float = 1.0) -> tuple[Reals, Reals]:
    """The shares after an exponentiated-gradient step towards the `rates` that are `due`, and a little later.

    Beamformers follow the shares with a lag, so that the two circle the optimum unless prices look ahead.
    """
    unit = np.clip(_LOW * due, TINY, streams)
    factor = np.exp(np.clip((due - rates) / unit, -3, 3))
    shifted = np.maximum(shares * factor**pace, _LEAST_SHARE)
    return shifted, shifted * factor


def _within_clusters(batch: SceneBatch, shares: Reals) -> Reals:
    """Summing to 1 over the stations of a cluster that count."""
    counted = shares * batch.counts
    sums = np.add.reduceat(counted, batch.bounds[:-1], axis=1)
    scaled: Reals = counted / np.maximum(sums, TINY)[:, batch.cluster]
    return scaled


def _transmitters(batch: SceneBatch, prices: Reals, matched: Complexes, whitening: Complexes) -> Complexes:
    """V_g = (Σ cHᴴUWUᴴH + Σ c tr(UWUᴴ)·I)⁻¹ Σ_{k∈g} cHᴴUW for the `prices` c, at full power."""
    scenes, stations, rx, n = batch.channels.shape
    clusters, streams = batch.importance.shape[1], len(matched)
    noise = (prices * (whitening.real**2 + whitening.imag**2).sum(axis=(0, 1))).sum(axis=1, keepdims=True)
    prices = prices / np.maximum(noise, TINY)
    filters = np.ascontiguousarray((whitening * np.sqrt(prices)).transpose(2, 3, 0, 1))
    rows = (filters * batch.channels if rx == 1 else filters @ batch.channels).reshape(scenes, -1, n)
    mixing = np.zeros((scenes, clusters, streams, stations, rx), dtype=np.complex128)
    mixing[:, batch.cluster, :, np.arange(stations)] = (matched * prices).transpose(3, 2, 0, 1)
    wanted = mixing.reshape(scenes, -1, stations * rx) @ batch.channels.reshape(scenes, -1, n)
    return unit_norm(_ridge_solution(rows, wanted).conj().reshape(scenes, clusters, streams, n), 3)


def _ridge_solution(rows: Complexes, wanted: Complexes) -> Complexes:
    """`wanted`·(I + rowsᴴ·rows)⁻¹ for each scene."""
    n = rows.shape[2]
    if n < _LARGE:
        matrices = rows.swapaxes(1, 2) @ rows.conj()
        diagonals = matrices.reshape(len(rows), -1)[:, :: n + 1]
        diagonals += 1 + _RIDGE * diagonals.real.sum(axis=1, keepdims=True)
        return np.asarray(np.linalg.solve(matrices, wanted.swapaxes(1, 2)).swapaxes(1, 2), np.complex128)
    for scene, part in enumerate(rows):
        matrix = zherk(1.0, part.T, lower=1)
        diagonal = matrix.T.reshape(-1)[:: n + 1]
        diagonal += 1 + _RIDGE * diagonal.real.sum()
        wanted[scene] = zposv(matrix, wanted[scene].T, lower=1, overwrite_a=1, overwrite_b=1)[1].T
    return wanted
