"""Semidefinite relaxation with Gaussian randomisation, for the max-min rate of single-antenna stations."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from baselines.beamforming import unit_norm
from solvers import Point, Problem, Traits
from solvers.bounds.barrier import follow_path
from solvers.bounds.demands import Demands, batches, distinct_scenes
from solvers.bounds.prices import PRICES, whitening
from solvers.model.arrays import Complexes, Reals, adjoint_of, as_count
from solvers.model.objectives import MAX_MIN
from solvers.model.problem import first_cache

_SCENES_PER_POINT = 16
# The program is posed this far below the dual's value, so that it can meet every station's demand.
_BACK_OFF = 1e-4
# Eigenvalues with less of a covariance's trace are the solver's rounding.
_RANK_TOLERANCE = 1e-6
# Every candidate gets a few steps of power control, and the best few get many.
_FIRST_STEPS, _FINALISTS, _LAST_STEPS = 8, 8, 300


@dataclass(frozen=True)
class Sdr:
    """Relax each VVᴴ to a covariance of any rank, solve for those, and take beamformers from them.

    The relaxation's dual gives its value, and a subspace for each cluster with no more dimensions than
    stations. So a scene takes one small semidefinite program, and no bisection. The cache stays as it is.

    Attributes:
        draws: Gaussian candidates for a scene in which a covariance has a higher rank than there are streams.
        seed: of those draws.
    """

    draws: int = 1000
    seed: int = 0

    def __post_init__(self) -> None:
        as_count("draws", self.draws, least=0)
        as_count("seed", self.seed, least=0)

    @property
    def traits(self) -> Traits:
        return Traits(declines=_declines, memory=self._memory, objectives=(MAX_MIN,), libraries=("cvxpy",))

    def iterate(self, problem: Problem) -> Iterator[Point]:
        """Yield matched filters, then a point whenever some more scenes are solved."""
        held = first_cache(problem)
        sample, need, which = distinct_scenes(problem, held)
        beamformers = _matched_filters(problem)[sample]
        yield Point(held, np.sqrt(problem.power) * beamformers[which])
        rng, program = np.random.default_rng(self.seed), cache(_program)
        for scenes, demands, basis in batches(problem, sample, need, _SCENES_PER_POINT):
            audible = demands.audible
            if not audible.any():
                continue
            scenes, demands, basis = scenes[audible], demands[audible], basis[audible]
            _, duals = follow_path(PRICES, demands)
            for number, scene in enumerate(scenes):
                one = demands[np.array([number])]
                roots = _covariance_roots(one, duals[number, :-1], np.exp(duals[number, -1]), program)
                best = _best_candidate(one, self._candidates(roots, problem.streams, rng))
                beamformers[scene] = 0
                beamformers[scene, np.unique(one.cluster), :, : best.shape[2]] = basis[number] @ best
            yield Point(held, np.sqrt(problem.power) * beamformers[which])

    def _candidates(self, roots: Complexes, streams: int, rng: np.random.Generator) -> Complexes:
        """(candidates, clusters, dimension, streams or fewer): the leading eigenvectors, then any draws."""
        leading, powers = roots[None, :, :, :streams], (abs(roots) ** 2).sum(axis=1)
        exact = powers[:, streams:].sum(axis=1) <= _RANK_TOLERANCE * powers.sum(axis=1)
        if exact.all():
            return leading
        real, imaginary = rng.standard_normal((2, self.draws, *powers.shape, streams))
        drawn = np.where(exact[:, None, None], leading, roots @ (real + 1j * imaginary))
        return np.concatenate([leading, drawn])

    def _memory(self, problem: Problem) -> int:
        """Copies of the beamformers, the duals' and the draws' arrays, and Clarabel's dense blocks."""
        scenes, clusters, tx, streams = problem.beamformer_shape
        stations, sizes = len(problem.clusters), np.minimum(np.bincount(problem.cluster_index), tx)
        arrays = scenes * tx * streams + 2 * _SCENES_PER_POINT * stations**2 + self.draws * stations * streams
        return 64 * clusters * arrays + 200 * sum(int(size) ** 4 for size in sizes)


def _declines(problem: Problem) -> str | None:
    if problem.objective != MAX_MIN:
        return f"Semidefinite relaxation applies to the objective {MAX_MIN}, not to {problem.objective}."
    if (rx := problem.channels.shape[2]) > 1:
        return f"Semidefinite relaxation applies to stations with one antenna, and these have {rx}."
    return None


def _matched_filters(problem: Problem) -> Complexes:
    """(samples, clusters, tx, streams): one stream along the sum of a cluster's channels, at equal power."""
    _, clusters, tx, streams = problem.beamformer_shape
    members = np.arange(clusters)[:, None] == problem.cluster_index
    beamformers = np.zeros((len(problem.channels), clusters, tx, streams), dtype=np.complex128)
    beamformers[..., 0] = members @ unit_norm(problem.channels.conj(), 2)[:, :, 0]
    return np.asarray(unit_norm(beamformers, 2) / np.sqrt(clusters))


def _program(stations: int, sizes: tuple[int, ...]) -> tuple[Any, Any, list[Any]]:
    """Maximise the least of some linear forms in covariances of total trace 1: program, forms, unknowns.

    The real unknown [[A, B], [Bᵀ, C]] stands for the covariance A + C + i(Bᵀ − B).
    """
    import cvxpy as cp

    unknowns = [cp.Variable((2 * size, 2 * size), PSD=True) for size in sizes]
    entries = cp.hstack([cp.vec(unknown, order="C") for unknown in unknowns])
    forms, margin = cp.Parameter((stations, entries.size)), cp.Variable()
    constraints = [forms @ entries >= margin, sum(cp.trace(unknown) for unknown in unknowns) == 1]
    return cp.Problem(cp.Maximize(margin), constraints), forms, unknowns


def _covariance_roots(scene: Demands, prices: Reals, value: float, program: Any) -> Complexes:
    """(clusters, dimension, rank): each covariance's eigenvectors, scaled to be its root, the leading first.

    The forms are signal / γₖ − interference − power, where the power stands for the noise. In the coordinates
    that whiten the priced interference they keep a moderate size at any signal-to-noise ratio.
    """
    import cvxpy as cp

    channels, members = scene.channels[0, :, 0], scene.members
    targets = np.expm1((1 - _BACK_OFF) * value * scene.need[0])
    bases, blocks, signal = [], [], np.empty(len(channels))
    for own, whiten in zip(members, whitening(scene, prices[None])[0], strict=True):
        basis = whiten @ np.linalg.qr(adjoint_of(channels[own] @ whiten))[0] * np.sqrt(prices[own].sum())
        heard = channels @ basis
        signal[own] = (abs(heard[own]) ** 2).sum(axis=1) / targets[own]
        form = np.where(own, 1 / targets, -1)[:, None, None] * heard.conj()[:, :, None] * heard[:, None]
        form -= adjoint_of(basis) @ basis
        bases.append(basis)
        blocks.append(np.block([[form.real, -form.imag], [form.imag, form.real]]).reshape(len(form), -1))
    sizes = tuple(basis.shape[1] for basis in bases)
    posed, forms, unknowns = program(len(channels), sizes)
    forms.value = np.hstack(blocks) / signal[:, None]
    # Should Clarabel fail, the draws are even over each subspace.
    for unknown in unknowns:
        unknown.value = None
    with warnings.catch_warnings(action="ignore"), suppress(cp.SolverError):
        posed.solve(cp.CLARABEL, warm_start=False, max_threads=1, accept_unknown=True)
    roots = np.zeros((len(bases), channels.shape[1], max(sizes)), dtype=np.complex128)
    for root, basis, unknown, size in zip(roots, bases, unknowns, sizes, strict=True):
        fold = basis @ np.hstack([np.eye(size), 1j * np.eye(size)])
        powers, vectors = np.linalg.eigh(np.eye(2 * size) if unknown.value is None else unknown.value)
        left, lengths, _ = np.linalg.svd(fold @ vectors * np.sqrt(abs(powers)), full_matrices=False)
        root[:, :size] = (left * lengths)[:, :size]
    return roots


def _best_candidate(scene: Demands, candidates: Complexes) -> Complexes:
    """(clusters, dimension, streams): the best of `candidates` once each has its best split of unit power."""
    powers, directions = np.linalg.matrix_norm(candidates) ** 2, unit_norm(candidates, 2)
    gains = (abs(np.tensordot(directions, scene.channels[0, :, 0], (2, 1))) ** 2).sum(axis=2)
    powers, values = _split_power(scene, gains, powers, _FIRST_STEPS)
    best = np.argsort(-values, kind="stable")[:_FINALISTS]
    powers, values = _split_power(scene, gains[best], powers[best], _LAST_STEPS)
    return np.asarray(directions[best[values.argmax()]] * np.sqrt(powers[values.argmax(), :, None, None]))


def _split_power(scene: Demands, gains: Reals, powers: Reals, steps: int) -> tuple[Reals, Reals]:
    """The (candidates, clusters) powers and their values, for (candidates, clusters, stations) gains.

    Each step takes from every cluster most of the power that it has to spare at the present value, and scales
    all up again. The value never falls, and stops rising only at the best split.
    """
    members, need = scene.members, scene.need[0]
    own, other, cluster = (gains * members).sum(axis=1), gains * ~members, members.argmax(axis=0)
    needed = np.ones(powers.shape)
    for _ in range(steps):
        # Taking all of it could swing between two splits for ever.
        powers = np.maximum(powers * needed**0.8, 1e-100)
        powers /= powers.sum(axis=1, keepdims=True)
        sinr = np.maximum(powers[:, cluster] * own / (1 + np.einsum("cg,cgk->ck", powers, other)), 1e-200)
        values = (np.log1p(sinr) / need).min(axis=1)
        needed = ((np.expm1(values[:, None] * need) / sinr)[:, None] * members).max(axis=2)
        if needed.min() > 1 - 1e-7:
            break
    return powers, values
