"""The smoothed sum-rate of a block of scenes, its gradient and its preconditioner; see docs/methods.md.

Xₖ = σI + Σ_g HₖV_gV_gᴴHₖᴴ, Yₖ is the same without k's own cluster, and rₖ = log det Xₖ − log det Yₖ.
The noise σ is in proportion to ‖V‖², so the rates ignore V's scale and the power constraint is gone.
"""

import math

from solvers.kernels.algebra import apply, backward, cholesky, combine, forward, gram
from solvers.kernels.elementary import exp, log
from solvers.kernels.jit import kernel
from solvers.kernels.lanes import (
    LaneArray,
    RealLanes,
    add_product,
    as_complex,
    conj,
    larger,
    minus,
    real,
    smaller,
    spread,
    where,
)
from solvers.model.arrays import Integers
from solvers.quasi_newton.workspace import Work


@kernel
def measure(work: Work, bounds: Integers, heard: LaneArray, noise: RealLanes) -> None:
    """From `heard` = H V: the factors of each Xₖ and Yₖ, and the stations' and clusters' rates."""
    clusters, rx = len(bounds) - 1, work.covariances.shape[2]
    streams = len(heard) // clusters
    for g in range(clusters):
        slowest = spread(math.inf)
        for k in range(bounds[g], bounds[g + 1]):
            x, y = work.covariances[k, 0], work.covariances[k, 1]
            for a in range(rx):
                for b in range(a + 1):
                    own = others = as_complex(0.0)
                    for c in range(len(heard)):
                        p, q = heard[c, k * rx + a], conj(heard[c, k * rx + b])
                        if g * streams <= c < (g + 1) * streams:
                            own = add_product(own, p, q)
                        else:
                            others = add_product(others, p, q)
                    x[a, b], y[a, b] = own + others, others
            cholesky(x, noise)
            cholesky(y, noise)
            ratio = spread(1.0)
            for a in range(rx):
                ratio *= real(y[a, a]) / real(x[a, a])
            work.rates[k] = 2.0 * log(ratio)
            slowest = smaller(_paced(work.weights[k], work.rates[k]), slowest)
        work.cluster_rates[g] = slowest


@kernel
def smoothed(work: Work, bounds: Integers) -> RealLanes:
    """After `measure`: f = −Σ_g τ_g log Σ_{k∈g} μₖ exp(−wₖrₖ/τ_g), and each station's share λₖ of its sum."""
    value = spread(0.0)
    for g in range(len(bounds) - 1):
        slowest, total = work.cluster_rates[g], spread(0.0)
        for k in range(bounds[g], bounds[g + 1]):
            # Clipped, since smaller terms change nothing and subnormal ones are slow.
            lead = larger((slowest - _paced(work.weights[k], work.rates[k])) / work.smoothing[g], -100.0)
            work.shares[k] = work.multipliers[k] * exp(lead)
            total += work.shares[k]
        for k in range(bounds[g], bounds[g + 1]):
            work.shares[k] = work.shares[k] / total
        value += slowest - work.smoothing[g] * log(total)
    return value


@kernel
def differentiate(work: Work, bounds: Integers, noise: float) -> RealLanes:
    """After `smoothed`: set `work.gradient` to ∂f/∂conj(V) at σ = noise·‖V‖², and return the price δ.

    Cluster g's part is Σₖ λₖwₖ Hₖᴴ(Xₖ⁻¹ − [k∉g]·Yₖ⁻¹)HₖV_g − δV_g.
    """
    clusters, rx = len(bounds) - 1, work.covariances.shape[2]
    streams, price = len(work.heard) // clusters, spread(0.0)
    for g in range(clusters):
        for k in range(bounds[g], bounds[g + 1]):
            own, others = work.slopes[k, 0], work.slopes[k, 1]
            _scaled_inverse(work.covariances[k, 0], work.shares[k] * work.weights[k], own)
            _scaled_inverse(work.covariances[k, 1], work.shares[k] * work.weights[k], others)
            for a in range(rx):
                for b in range(rx):
                    others[a, b] = own[a, b] - others[a, b]
                price -= real(others[a, a])
            for c in range(len(work.heard)):
                slope = own if g * streams <= c < (g + 1) * streams else others
                for a in range(rx):
                    total = as_complex(0.0)
                    for b in range(rx):
                        total = add_product(total, slope[b, a], work.heard[c, k * rx + b])
                    work.trial[c, k * rx + a] = total
    price = price * noise
    apply(work.adjoint, work.trial, work.gradient)
    combine(work.gradient, 1.0, work.gradient, minus(price), work.beamformers)
    return price


@kernel
def precondition(work: Work, bounds: Integers, price: RealLanes) -> None:
    """After `differentiate`: factor a model of each cluster's Hessian.

    It is δI + Σ_{k∉g} λₖwₖHₖᴴ(Yₖ⁻¹ − Xₖ⁻¹)Hₖ + Σ_{k∈g} λₖwₖHₖᴴXₖ⁻¹Hₖ.
    """
    rx = work.covariances.shape[2]
    _weigh_channels(work, 0.0, -1.0)
    gram(work.adjoint, work.weighted, 0, len(work.channels), work.leakage)
    _weigh_channels(work, 1.0, 1.0)
    for g in range(len(bounds) - 1):
        factor = work.factors[g]
        gram(work.adjoint, work.weighted, bounds[g] * rx, bounds[g + 1] * rx, factor)
        for i in range(len(factor)):
            for j in range(i + 1):
                factor[i, j] += work.leakage[i, j]
        # The price is 0 where no cluster can be served.
        cholesky(factor, larger(price, 1e-100))


@kernel
def _paced(weight: RealLanes, rate: RealLanes) -> RealLanes:
    """How fast a station completes its file."""
    return where(weight > 0.0, weight * rate, math.inf)


@kernel
def _scaled_inverse(factor: LaneArray, weight: RealLanes, out: LaneArray) -> None:
    for a in range(len(out)):
        for b in range(len(out)):
            out[a, b] = as_complex(weight if a == b else spread(0.0))
    forward(factor, out)
    backward(factor, out)


@kernel
def _weigh_channels(work: Work, own: float, others: float) -> None:
    """`work.weighted` = (W H)ᵀ, where each station's block of W is that mix of its two slopes."""
    stations, _, rx, _ = work.slopes.shape
    for k in range(stations):
        for a in range(rx):
            for m in range(len(work.weighted)):
                work.weighted[m, k * rx + a] = as_complex(0.0)
            for b in range(rx):
                slope = own * work.slopes[k, 0, b, a] + others * work.slopes[k, 1, b, a]
                for m in range(len(work.weighted)):
                    total = work.weighted[m, k * rx + a]
                    work.weighted[m, k * rx + a] = add_product(total, slope, work.channels[k * rx + b, m])
