"""One cluster with any antennas: rates are concave in the covariance W = VVᴴ, and lie below their tangents.

For any W₀ ⪰ 0 and shares λ ≥ 0, let A = Σ λₖ Hₖᴴ(I + HₖW₀Hₖᴴ)⁻¹Hₖ. Then

    t · Σ λₖmₖ  ≤  Σ λₖrₖ(W₀) − tr(AW₀) + λ_max(A).

A point is (W, t), and the barrier is −t / (μ t₀) − Σ ln(rₖ(W) − t·mₖ) − ln det W at tr W = 1, where t₀ is
the scale of t. A Hermitian matrix is stored as its real plus its imaginary part, which keeps its norm.
"""

import numpy as np

from solvers.bounds.barrier import Relaxation, rounding, solve_bordered
from solvers.bounds.demands import Demands
from solvers.model.arrays import Complexes, Reals, adjoint_of


def _packed(matrices: Complexes) -> Reals:
    return (matrices.real + matrices.imag).reshape(len(matrices), -1)


def _unpacked(entries: Reals, *shape: int) -> Complexes:
    square = entries.reshape(len(entries), *shape, shape[-1])
    return np.asarray(((1 + 1j) * square + (1 - 1j) * square.swapaxes(-1, -2)) / 2)


def _covariance(demands: Demands, point: Reals) -> Complexes:
    dimension = demands.channels.shape[3]
    return _unpacked(point[:, : dimension**2], dimension)


def _received(demands: Demands, covariance: Complexes) -> Complexes:
    """HₖWHₖᴴ."""
    count, _, _, dimension = demands.channels.shape
    left = demands.channels.reshape(count, -1, dimension) @ covariance
    return left.reshape(demands.channels.shape) @ adjoint_of(demands.channels)


def _modes(demands: Demands, covariance: Complexes) -> tuple[Reals, Complexes]:
    """The eigenvalues of HₖWHₖᴴ, and (scenes, stations, rx, dimension) roots of Hₖᴴ(I + HₖWHₖᴴ)⁻¹Hₖ."""
    powers, vectors = np.linalg.eigh(_received(demands, covariance))
    powers = np.maximum(powers, 0)
    return powers, adjoint_of(vectors) @ demands.channels / np.sqrt(1 + powers)[..., None]


def _unit(demands: Demands) -> Reals:
    """t₀: about what the weakest station could reach alone."""
    unit: Reals = (np.log1p(demands.gains) / demands.need).min(axis=1)
    return unit


def _start(demands: Demands) -> Reals:
    count, _, _, dimension = demands.channels.shape
    even = np.tile(np.eye(dimension).ravel() / dimension, (count, 1))
    return np.column_stack([even, -_unit(demands)])


def _barrier(demands: Demands, point: Reals, weight: Reals) -> Reals:
    covariance = _covariance(demands, point)
    rates = np.log1p(np.maximum(np.linalg.eigvalsh(_received(demands, covariance)), 0)).sum(axis=2)
    slack = np.column_stack([rates - point[:, -1:] * demands.need, np.linalg.eigvalsh(covariance)])
    height: Reals = -point[:, -1] / (weight * _unit(demands)) - np.log(np.maximum(slack, 0)).sum(axis=1)
    return height


def _newton(demands: Demands, point: Reals, weight: Reals) -> tuple[Reals, Reals, Reals]:
    """The step is L D Lᴴ, with W = LLᴴ. The multipliers are W after it, and the shares.

    With Gₖ = (I + HₖWHₖᴴ)^(-1/2) HₖL, the Hessian is the identity but for the terms GₖDGₖᴴ, their traces and
    the power. So the system is solved for one multiplier of each, and not for the entries of D.
    """
    count, stations, rx, dimension = demands.channels.shape
    covariance = _covariance(demands, point)
    root = np.asarray(np.linalg.cholesky(covariance))
    powers, whitened = _modes(demands, covariance)
    slack = np.log1p(powers).sum(axis=2) - point[:, -1:] * demands.need
    rows, spent = whitened.reshape(count, -1, dimension) @ root, adjoint_of(root) @ root
    blocks, entries = rows.reshape(whitened.shape), stations * rx * rx

    gram = (rows @ adjoint_of(rows)).reshape(count, stations, rx, stations, rx)
    products = gram[:, :, :, None, :, :, None] * gram.conj()[:, :, None, :, :, None, :]
    kernel = np.empty((count, entries + 1, entries + 1))
    kernel[:, :-1, :-1] = (products.real + products.imag.swapaxes(5, 6)).reshape(count, entries, entries)
    kernel[:, -1, :-1] = kernel[:, :-1, -1] = _packed(
        (rows @ spent).reshape(blocks.shape) @ adjoint_of(blocks)
    )
    kernel[:, -1, -1] = (_packed(spent) ** 2).sum(axis=1)
    # The unknowns: one for each entry of each GₖDGₖᴴ, one for the power, and the shares over μ t₀.
    traces = np.kron(np.eye(stations), np.eye(rx).ravel())
    spread = np.vstack([np.eye(entries + 1), np.pad(traces, ((0, 0), (0, 1)))])
    matrix = spread @ kernel @ spread.T
    diagonal = np.einsum("sii->si", matrix)
    diagonal += np.column_stack([np.repeat(slack, rx * rx, axis=1), np.zeros(count), slack**2])
    right = -np.column_stack([_packed(blocks @ adjoint_of(blocks)), np.ones(count)]) @ spread.T
    right[:, -stations:] += slack
    border = np.pad(demands.need, ((0, 0), (entries + 1, 0)))
    pull = 1 / (weight * _unit(demands))
    solution, fall = solve_bordered(matrix, border, right, pull)

    shares, combined = solution[:, -stations:], solution @ spread
    pushed = (_unpacked(combined[:, :-1], stations, rx) @ blocks).reshape(rows.shape)
    change = np.eye(dimension) + adjoint_of(rows) @ pushed + combined[:, -1, None, None] * spent
    step = np.column_stack([_packed(root @ change @ adjoint_of(root)), -fall])
    decrement = (
        (_packed(change) ** 2).sum(axis=1)
        + (np.repeat(slack, rx * rx, axis=1) * solution[:, :entries] ** 2).sum(axis=1)
        + ((1 - shares * slack) ** 2).sum(axis=1)
    )
    return step, decrement, np.column_stack([(point + step)[:, :-1], shares])


def _proven(demands: Demands, multipliers: Reals) -> Reals:
    """The tangents hold for any powers that are not negative, so errors in W₀ and in those cost no proof."""
    count, stations, _, dimension = demands.channels.shape
    shares, error = np.maximum(multipliers[:, -stations:], 0), rounding(demands)
    powers, whitened = _modes(demands, _covariance(demands, multipliers))
    offsets = ((1 + error) * np.log1p(powers) - powers / (1 + powers)).sum(axis=2)
    rows = (np.sqrt(shares)[..., None, None] * whitened).reshape(count, -1, dimension)
    norm = np.sqrt(np.linalg.eigvalsh(adjoint_of(rows) @ rows)[:, -1])
    norm += error * np.sqrt((shares * demands.gains).sum(axis=1))
    bound: Reals = ((shares * offsets).sum(axis=1) + norm**2) / (shares * demands.need).sum(axis=1)
    return bound


COVARIANCE = Relaxation(_start, _barrier, _newton, _proven)
