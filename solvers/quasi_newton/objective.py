"""The smoothed objective of a block of scenes, its gradient and its preconditioner; see docs/methods.md.

Xₖ = σI + Σ_g HₖV_gV_gᴴHₖᴴ, Yₖ is the same without k's own cluster, and rₖ = log det Xₖ − log det Yₖ.
The noise σ is in proportion to ‖V‖², so the rates ignore V's scale and the power constraint is gone.
Station k's pull πₖ is the objective's slope in rₖ.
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
from solvers.quasi_newton.power import charge
from solvers.quasi_newton.workspace import Layout, Work


@kernel
def measure(work: Work, layout: Layout, heard: LaneArray, noise: RealLanes) -> None:
    """From `heard` = H V: the factors of each Xₖ and Yₖ, and the stations' and groups' rates."""
    bounds, clusters, rx = layout.clusters, len(layout.clusters) - 1, work.covariances.shape[2]
    streams = len(heard) // clusters
    for g in range(clusters):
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
    for g in range(len(work.slowest)):
        work.slowest[g] = spread(math.inf)
        for k in range(layout.groups[g], layout.groups[g + 1]):
            work.slowest[g] = smaller(_paced(work.weights[k], work.rates[k]), work.slowest[g])


@kernel
def smoothed(work: Work, layout: Layout) -> RealLanes:
    """After `measure`: the power mean f of the groups' levels, and each station's share and pull."""
    groups, exponent = layout.groups, layout.exponent
    total, count = spread(0.0), spread(1e-300)
    for g in range(len(work.levels)):
        level = _level(work, g, groups[g], groups[g + 1])
        work.levels[g] = level = level if exponent == 1 else larger(level, 1e-30)
        importance = where(work.slowest[g] < math.inf, work.importance[g], 0.0)
        total += importance * (level if exponent == 1 else log(level) if exponent == 0 else 1.0 / level)
        count += importance
    value = total if exponent == 1 else exp(total / count) if exponent == 0 else count / larger(total, 1e-300)
    for g in range(len(work.levels)):
        slope, ratio = work.importance[g], value / work.levels[g]
        if exponent != 1:
            slope = where(
                work.slowest[g] < math.inf, slope / count * (ratio if exponent == 0 else ratio * ratio), 0.0
            )
        for k in range(groups[g], groups[g + 1]):
            work.pulls[k] = work.shares[k] * work.weights[k] * slope
    return value


@kernel
def _level(work: Work, g: int, first: int, last: int) -> RealLanes:
    """−τ log Σₖ μₖ exp(−wₖrₖ/τ) over a group's stations. Each one's share λₖ of that sum is set too."""
    is_needed, total = work.slowest[g] < math.inf, spread(0.0)
    slowest = where(is_needed, work.slowest[g], 1.0)
    for k in range(first, last):
        # Clipped, since smaller terms change nothing and subnormal ones are slow.
        lead = larger((slowest - _paced(work.weights[k], work.rates[k])) / work.smoothing[g], -100.0)
        work.shares[k] = work.multipliers[k] * exp(lead)
        total += work.shares[k]
    total = where(is_needed, total, 1.0)
    for k in range(first, last):
        work.shares[k] = work.shares[k] / total
    return slowest - work.smoothing[g] * log(total)


@kernel
def differentiate(work: Work, layout: Layout, noise: float) -> RealLanes:
    """After `smoothed`: set `work.gradient` to ∂f/∂conj(V) at σ = noise·‖V‖², and return the price δ.

    Cluster g's part is Σₖ πₖ Hₖᴴ(Xₖ⁻¹ − [k∉g]·Yₖ⁻¹)HₖV_g − δV_g. With limits, each antenna has its own δ.
    """
    bounds, clusters, rx = layout.clusters, len(layout.clusters) - 1, work.covariances.shape[2]
    streams, price = len(work.heard) // clusters, spread(0.0)
    for g in range(clusters):
        for k in range(bounds[g], bounds[g + 1]):
            own, others = work.slopes[k, 0], work.slopes[k, 1]
            _scaled_inverse(work.covariances[k, 0], work.pulls[k], own)
            _scaled_inverse(work.covariances[k, 1], work.pulls[k], others)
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
    apply(work.adjoint, work.trial, work.gradient, layout.adjoint_shape)
    if len(layout.limits):
        charge(work, layout.limits, price)
    else:
        combine(work.gradient, 1.0, work.gradient, minus(price), work.beamformers)
    return price


@kernel
def precondition(work: Work, layout: Layout, price: RealLanes) -> None:
    """After `differentiate`: factor a model of each cluster's Hessian.

    It is δI + Σ_{k∉g} πₖHₖᴴ(Yₖ⁻¹ − Xₖ⁻¹)Hₖ + Σ_{k∈g} πₖHₖᴴXₖ⁻¹Hₖ.
    """
    bounds, rx = layout.clusters, work.covariances.shape[2]
    _weigh_channels(work, 0.0, -1.0)
    gram(work.adjoint, work.weighted, 0, len(work.channels), work.leakage, layout.adjoint_shape)
    if len(work.prices) > 1:
        # An antenna with room to spare has no price, but a long step would overload it.
        mean = spread(0.0)
        for m in range(len(work.leakage)):
            work.leakage[m, m] += work.prices[m]
            mean += work.prices[m] / len(work.leakage)
        price = 0.1 * mean
    _weigh_channels(work, 1.0, 1.0)
    for g in range(len(bounds) - 1):
        factor = work.factors[g]
        gram(work.adjoint, work.weighted, bounds[g] * rx, bounds[g + 1] * rx, factor, layout.adjoint_shape)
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
