"""One thread's memory for a block of scenes."""

from typing import NamedTuple

from solvers.kernels.blocks import complex_blocks, real_blocks
from solvers.kernels.lanes import LaneArray
from solvers.model.arrays import Integers, Reals
from solvers.model.scaling import Scaled


class Layout(NamedTuple):
    """Which stations share a signal and which a minimum, as bounds like those of `Scaled`.

    The objective is a mean of the groups' minima, with the power `exponent`. `limits` are those of
    the antennas, or empty. The shapes are those of the channels, as `apply` takes them.
    """

    clusters: Integers
    groups: Integers
    exponent: float
    limits: Reals
    shape: int
    adjoint_shape: int


class Work(NamedTuple):
    """With K stations of N antennas, R = K·N rows, G clusters, C streams in all, n dimensions and L loads."""

    channels: LaneArray  # (R, n)
    adjoint: LaneArray  # (n, R)
    weighted: LaneArray  # (n, R)
    beamformers: LaneArray  # (C, n)
    direction: LaneArray  # (C, n)
    gradient: LaneArray  # (C, n)
    heard: LaneArray  # (C, R): H V
    heard_direction: LaneArray  # (C, R)
    trial: LaneArray  # (C, R)
    covariances: LaneArray  # (K, 2, N, N): the factors of Xₖ and Yₖ
    slopes: LaneArray  # (K, 2, N, N): Xₖ⁻¹ and Xₖ⁻¹ − Yₖ⁻¹, transposed and times the pull
    leakage: LaneArray  # (n, n)
    factors: LaneArray  # (G, n, n): the preconditioner
    moves: LaneArray  # (memory + 1, C, n)
    changes: LaneArray  # (memory + 1, C, n)
    curvatures: LaneArray  # (memory + 1, 2)
    weights: LaneArray  # (K,): wₖ, or 0 for a station that needs nothing
    multipliers: LaneArray  # (K + L,): μₖ, then ν
    shares: LaneArray  # (K + L,): λₖ, then each load's share
    pulls: LaneArray  # (K,): ∂f/∂rₖ
    rates: LaneArray  # (K,): rₖ
    loads: LaneArray  # (3, L): of V, of V with the direction, and of the direction
    prices: LaneArray  # (L,)
    importance: LaneArray  # (groups,)
    slowest: LaneArray  # (groups,): the smallest wₖrₖ; infinite if no station needs anything
    levels: LaneArray  # (groups,): the same, smoothed
    smoothing: LaneArray  # (groups,): τ


def allocate(scaled: Scaled, groups: int, threads: int, memory: int) -> Work:
    """Storage for `threads` threads, whose L-BFGS remembers `memory` steps."""
    clusters, streams, stations, rx, n = scaled.sizes
    rows, columns, loads = stations * rx, clusters * streams, len(scaled.antenna_limits) + 1
    return Work(
        channels=complex_blocks(threads, rows, n),
        adjoint=complex_blocks(threads, n, rows),
        weighted=complex_blocks(threads, n, rows),
        beamformers=complex_blocks(threads, columns, n),
        direction=complex_blocks(threads, columns, n),
        gradient=complex_blocks(threads, columns, n),
        heard=complex_blocks(threads, columns, rows),
        heard_direction=complex_blocks(threads, columns, rows),
        trial=complex_blocks(threads, columns, rows),
        covariances=complex_blocks(threads, stations, 2, rx, rx),
        slopes=complex_blocks(threads, stations, 2, rx, rx),
        leakage=complex_blocks(threads, n, n),
        factors=complex_blocks(threads, clusters, n, n),
        moves=complex_blocks(threads, memory + 1, columns, n),
        changes=complex_blocks(threads, memory + 1, columns, n),
        curvatures=real_blocks(threads, memory + 1, 2),
        weights=real_blocks(threads, stations),
        multipliers=real_blocks(threads, stations + loads),
        shares=real_blocks(threads, stations + loads),
        loads=real_blocks(threads, 3, loads),
        prices=real_blocks(threads, loads),
        rates=real_blocks(threads, stations),
        pulls=real_blocks(threads, stations),
        importance=real_blocks(threads, groups),
        slowest=real_blocks(threads, groups),
        levels=real_blocks(threads, groups),
        smoothing=real_blocks(threads, groups),
    )
