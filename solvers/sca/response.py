"""Equation (18): the beamformers that minimise the Lagrangian, for blocks of scenes on threads."""

from typing import NamedTuple

from solvers.kernels.algebra import DENSE, apply, backward, cholesky, combine, forward, gram, inner, scale
from solvers.kernels.blocks import block_of, complex_blocks, load, real_blocks, store
from solvers.kernels.jit import kernel
from solvers.kernels.lanes import LaneArray, add_inner, add_product, as_complex, conj, spread
from solvers.model.arrays import Complexes, Integers, Reals
from solvers.model.scaling import Scaled
from solvers.sca.surrogate import Surrogate


class ResponseMemory(NamedTuple):
    """One thread's memory; with K stations, d streams each, C in all, and n dimensions."""

    adjoint: LaneArray  # (n, K·d): Φᴴ
    weighted: LaneArray  # (n, K·d): (λΦ)ᵀ
    system: LaneArray  # (n, n): the factor of Q = (ρ₂ + δ)I + Σλₖ ΦₖᴴΦₖ
    beamformers: LaneArray  # (C, n)
    spare: LaneArray  # (C, n)
    residuals: LaneArray  # (C, K·d): ΦV − R
    whitened: LaneArray  # (d, n)
    multipliers: LaneArray  # (K + 1,)
    figures: LaneArray  # (K + 1,)
    distance: LaneArray  # (1,)
    rho: LaneArray  # (1,): ρ₂


class Response(NamedTuple):
    """Flat arrays with K + 1 entries for each scene, which belong to its λₖ and then its δ; and the rest."""

    multipliers: Reals
    values: Reals  # hₖ(V), then ‖V‖²
    curvatures: Reals  # V's part in the diagonal of the dual Hessian, negated
    distances: Reals  # (scenes,): ‖V − V⁰‖²
    beamformers: Complexes  # (scenes, C, n)
    scenes: Integers  # 0, 1, 2, …
    bounds: Integers


def allocate(scaled: Scaled, threads: int) -> ResponseMemory:
    """Storage for `threads` threads."""
    clusters, d, stations, _, n = scaled.sizes
    rows, columns = stations * d, clusters * d
    return ResponseMemory(
        adjoint=complex_blocks(threads, n, rows),
        weighted=complex_blocks(threads, n, rows),
        system=complex_blocks(threads, n, n),
        beamformers=complex_blocks(threads, columns, n),
        spare=complex_blocks(threads, columns, n),
        residuals=complex_blocks(threads, columns, rows),
        whitened=complex_blocks(threads, d, n),
        multipliers=real_blocks(threads, stations + 1),
        figures=real_blocks(threads, stations + 1),
        distance=real_blocks(threads, 1),
        rho=real_blocks(threads, 1),
    )


@kernel
def respond(
    thread: int,
    block: int,
    surrogates: Surrogate,
    storage: ResponseMemory,
    out: Response,
    rho: Reals,
    curvatures: bool,
) -> None:
    """From `out.multipliers` and each scene's ρ₂, fill in the rest of `out` for one block."""
    work = block_of(storage, thread)
    surrogate = block_of(surrogates, block)
    load(out.multipliers, out.scenes, block, work.multipliers)
    load(rho, out.scenes, block, work.rho)
    _minimise(work, surrogate, out.bounds)
    _evaluate(work, surrogate, out.bounds)
    store(work.beamformers, out.scenes, block, out.beamformers)
    store(work.figures, out.scenes, block, out.values)
    store(work.distance, out.scenes, block, out.distances)
    if curvatures:
        _curvatures(work, surrogate)
        store(work.figures, out.scenes, block, out.curvatures)


@kernel
def _minimise(work: ResponseMemory, surrogate: Surrogate, bounds: Integers) -> None:
    stations, streams, _ = surrogate.targets.shape
    v, phi, rho = work.beamformers, surrogate.factors, work.rho[0]
    for row in range(len(phi)):
        weight = work.multipliers[row // streams]
        for m in range(phi.shape[1]):
            work.adjoint[m, row], work.weighted[m, row] = conj(phi[row, m]), weight * phi[row, m]
    gram(work.adjoint, work.weighted, 0, len(phi), work.system, DENSE)
    cholesky(work.system, rho + work.multipliers[stations])
    scale(v, rho, surrogate.centre)
    for g in range(len(bounds) - 1):
        for k in range(bounds[g], bounds[g + 1]):
            for c in range(streams):
                column = v[g * streams + c]
                for i in range(c + 1):
                    target = work.multipliers[k] * surrogate.targets[k, c, i]
                    for m in range(len(column)):
                        column[m] = add_product(column[m], target, conj(phi[k * streams + i, m]))
    forward(work.system, v)
    backward(work.system, v)


@kernel
def _evaluate(work: ResponseMemory, surrogate: Surrogate, bounds: Integers) -> None:
    stations, streams, _ = surrogate.targets.shape
    residuals = work.residuals
    apply(surrogate.factors, work.beamformers, residuals, DENSE)
    for g in range(len(bounds) - 1):
        for k in range(bounds[g], bounds[g + 1]):
            total = surrogate.constants[k]
            for i in range(streams):
                for c in range(streams):
                    residuals[g * streams + c, k * streams + i] -= surrogate.targets[k, c, i]
                for c in range(len(residuals)):
                    total = add_inner(total, residuals[c, k * streams + i], residuals[c, k * streams + i])
            work.figures[k] = total
    work.figures[stations] = inner(work.beamformers, work.beamformers)
    combine(work.spare, 1.0, work.beamformers, -1.0, surrogate.centre)
    work.distance[0] = inner(work.spare, work.spare)


@kernel
def _curvatures(work: ResponseMemory, surrogate: Surrogate) -> None:
    """2·tr(GₖᴴQ⁻¹Gₖ) for each station, where Gₖ = Φₖᴴ(ΦₖV − R), and then 2·tr(VᴴQ⁻¹V)."""
    stations, streams, _ = surrogate.targets.shape
    rows, residuals = work.whitened, work.residuals
    for k in range(stations):
        for i in range(streams):
            for m in range(rows.shape[1]):
                rows[i, m] = conj(surrogate.factors[k * streams + i, m])
        forward(work.system, rows)
        total = spread(0.0)
        for i in range(streams):
            for j in range(streams):
                left = right = as_complex(0.0)
                for m in range(rows.shape[1]):
                    left = add_product(left, conj(rows[i, m]), rows[j, m])
                for c in range(len(residuals)):
                    right = add_product(
                        right, residuals[c, k * streams + i], conj(residuals[c, k * streams + j])
                    )
                total = add_inner(total, left, right)
        work.figures[k] = 2.0 * total
    scale(work.spare, 1.0, work.beamformers)
    forward(work.system, work.spare)
    work.figures[stations] = 2.0 * inner(work.spare, work.spare)
