"""Single-antenna stations: the dual of the semidefinite relaxation.

The value t needs the SINR γₖ = exp(t·mₖ) − 1. Take prices π > 0 that sum to 1, and for each cluster

    Z_g = Y_g − Σ_{k∈g} πₖ hₖᴴhₖ / γₖ,    Y_g = I + Σ_{k∉g} πₖ hₖᴴhₖ.

Summing the SINR constraints at these prices shows that t is out of reach if every Z_g is positive definite.
A point is (π, ln t), and the barrier is ln t / μ − Σ ln det Z_g − Σ ln πₖ.
"""

import numpy as np

from solvers.bounds.barrier import Relaxation, rounding, solve_bordered
from solvers.bounds.demands import Demands
from solvers.model.arrays import Complexes, Integers, Reals, adjoint_of

# Above this squared Newton decrement for the prices alone, t waits for them.
_OFF_CENTRE = 1.0


def whitening(demands: Demands, prices: Reals) -> Complexes:
    """(scenes, clusters, dimension, dimension): triangular T with TᴴY_g T = I.

    Y_g is never formed, since at a high signal-to-noise ratio its identity would be rounded away.
    """
    others = np.sqrt(prices[:, None] * ~demands.members)[..., None] * demands.channels[:, None, :, 0]
    dimension = others.shape[3]
    noise = np.broadcast_to(np.eye(dimension), (*others.shape[:2], dimension, dimension))
    return np.asarray(np.linalg.inv(np.linalg.qr(np.concatenate([others, noise], axis=2), mode="r")))


def _own_rows(demands: Demands, point: Reals, whiten: Complexes) -> Complexes:
    """(scenes, clusters, most stations, dimension): F with TᴴZ_g T = I − FᴴF, padded with zeros."""
    members = demands.members
    first: Integers = np.argsort(~members, axis=1, kind="stable")[:, : members.sum(axis=1).max()]
    scale = np.sqrt(point[:, :-1] / np.expm1(np.exp(point[:, -1:]) * demands.need))
    rows = (scale[..., None] * demands.channels[:, :, 0])[:, first]
    own: Complexes = (rows * np.take_along_axis(members, first, axis=1)[..., None]) @ whiten
    return own


def _eigenvalues(rows: Complexes) -> Reals:
    """Those of FᴴF that need not be 0, in rising order."""
    wide = rows.shape[2] < rows.shape[3]
    return np.asarray(np.linalg.eigvalsh(rows @ adjoint_of(rows) if wide else adjoint_of(rows) @ rows))


def _start(demands: Demands) -> Reals:
    """The subtracted terms have equal traces, which sum to 1/2 at most."""
    gains = demands.gains
    value = (np.log1p(2 * gains.shape[1] * gains) / demands.need).min(axis=1, keepdims=True)
    prices = np.expm1(value * demands.need) / gains
    return np.column_stack([prices / prices.sum(axis=1, keepdims=True), np.log(value)])


def _barrier(demands: Demands, point: Reals, weight: Reals) -> Reals:
    height = np.full(len(point), np.inf)
    inside = np.flatnonzero((point[:, :-1] > 0).all(axis=1))
    demands, point = demands[inside], point[inside]
    whiten = whitening(demands, point[:, :-1])
    height[inside] = (
        point[:, -1] / weight[inside]
        + 2 * np.log(abs(np.einsum("sgii->sgi", whiten))).sum(axis=(1, 2))
        - np.log(np.maximum(1 - _eigenvalues(_own_rows(demands, point, whiten)), 0)).sum(axis=(1, 2))
        - np.log(point[:, :-1]).sum(axis=1)
    )
    return height


def _newton(demands: Demands, point: Reals, weight: Reals) -> tuple[Reals, Reals, Reals]:
    """A Gauss-Newton step, found in relative changes of π and t. The point is its own multipliers.

    The barrier is convex in the prices alone. So t moves only from near their centre, and never rises.
    """
    prices, rates, members = point[:, :-1], np.exp(point[:, -1:]) * demands.need, demands.members
    count, stations = prices.shape
    whiten = whitening(demands, prices)
    own, heard = _own_rows(demands, point, whiten), demands.channels[:, None, :, 0] @ whiten
    # hₖ Z_g⁻¹ hₗᴴ, by Woodbury's identity.
    cross = own @ adjoint_of(heard)
    inner = np.linalg.solve(np.eye(own.shape[2]) - own @ adjoint_of(own), cross)
    gram = heard @ adjoint_of(heard) + adjoint_of(cross) @ inner
    # How the coefficient of hₖᴴhₖ in Z_g follows ln πₖ, and ln t.
    by_price = prices[:, None] * np.where(members, -1 / np.expm1(rates)[:, None], 1)
    by_value = by_price * members * (rates / np.expm1(-rates))[:, None]
    squares, diagonal = gram.real**2 + gram.imag**2, np.einsum("sgkk->sgk", gram).real
    mixed = np.einsum("sgkl,sgl->sgk", squares, by_value)
    hessian = np.empty((count, stations + 1, stations + 1))
    hessian[:, :-1, :-1] = np.einsum("sgk,sgkl,sgl->skl", by_price, squares, by_price) + np.eye(stations)
    hessian[:, -1, :-1] = hessian[:, :-1, -1] = (by_price * mixed).sum(axis=1)
    hessian[:, -1, -1] = (by_value * mixed).sum(axis=(1, 2))
    downhill = np.column_stack(
        [1 + (by_price * diagonal).sum(axis=1), (by_value * diagonal).sum(axis=(1, 2)) - 1 / weight]
    )
    zeros = np.zeros(count)
    joint, _ = solve_bordered(hessian, np.column_stack([prices, zeros]), downhill, zeros)
    alone = np.column_stack([solve_bordered(hessian[:, :-1, :-1], prices, downhill[:, :-1], zeros)[0], zeros])
    falls = ((alone * downhill).sum(axis=1) < _OFF_CENTRE) & (joint[:, -1] < 0)
    step = np.where(falls[:, None], joint, alone)
    decrement = (step * downhill).sum(axis=1)
    # Far above an interference-limited value the barrier is nearly flat, and the step far too long.
    step /= np.maximum(-step[:, -1:], 1)
    step[:, :-1] *= prices
    return step, decrement, point


def _proven(demands: Demands, point: Reals) -> Reals:
    prices = np.maximum(point[:, :-1], 0)
    prices /= prices.sum(axis=1, keepdims=True)
    point = np.column_stack([prices, point[:, -1]])
    largest = _eigenvalues(_own_rows(demands, point, whitening(demands, prices)))[..., -1].max(axis=1)
    # This bounds the condition number of Y_g's factor, by which whitening magnifies rounding.
    condition = np.sqrt(demands.channels.shape[3] + (prices * demands.gains).sum(axis=1))
    return np.where(largest < 1 - rounding(demands) * condition, np.exp(point[:, -1]), np.inf)


PRICES = Relaxation(_start, _barrier, _newton, _proven)
