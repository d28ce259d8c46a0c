"""Starting beamformers."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.algebra import (
    DENSE,
    UPPER,
    adjoint,
    apply,
    backward,
    cholesky,
    forward,
    gram,
    normalise,
    scale,
)
from solvers.kernels.blocks import block_count, block_of, complex_blocks, load, real_blocks, store
from solvers.kernels.jit import kernel, kernel_entry
from solvers.kernels.lanes import LaneArray, add_product, as_complex, conj, minus
from solvers.kernels.threads import for_blocks, team, thread_count
from solvers.model.arrays import Complexes, Integers, Reals
from solvers.model.scaling import POWER, Scaled

# Added to the wanted signal's matrix, whose trace is about 1, so that it has a direction for every stream.
_RIDGE = 1e-6


class _StartTask(NamedTuple):
    channels: Complexes
    adjoint_shape: int
    bounds: Integers
    samples: Integers
    places: Integers
    shifts: Reals
    iterations: int
    beamformers: Complexes


class _StartMemory(NamedTuple):
    channels: LaneArray
    adjoint: LaneArray
    transpose: LaneArray
    total: LaneArray
    leakage: LaneArray
    heard: LaneArray
    beamformers: LaneArray
    product: LaneArray
    shift: LaneArray


def ones_start(scaled: Scaled) -> Complexes:
    """Line 1 of Algorithm 3. It has rank one."""
    clusters, streams, _, _, dimension = scaled.sizes
    shape = len(scaled.sample), clusters * streams, dimension
    return np.full(shape, np.sqrt(POWER / (shape[1] * dimension)), dtype=np.complex128)


def leakage_start(
    scaled: Scaled, loading: float | Reals = 1.0, iterations: int = 12, seed: int = 0
) -> Complexes:
    """Equal power on the directions with the best ratio of wanted signal to leakage and noise.

    For cluster g these are the leading generalised eigenvectors of Σ_{k∈g} HₖᴴHₖ/‖Hₖ‖² against
    Σ_{k∉g} HₖᴴHₖ + loading·K·N/P·I. They are found by subspace iteration from random vectors, so a few
    `iterations` give a random start that still leaks little. With several loadings, each serves an equal run
    of the samples, from random vectors of its own.
    """
    clusters, streams, stations, rx, n = scaled.sizes
    rows, columns = stations * rx, clusters * streams
    threads = thread_count(scaled)
    work = _StartMemory(
        channels=complex_blocks(threads, rows, n),
        adjoint=complex_blocks(threads, n, rows),
        transpose=complex_blocks(threads, n, rows),
        total=complex_blocks(threads, n, n),
        leakage=complex_blocks(threads, n, n),
        heard=complex_blocks(threads, streams, rows),
        beamformers=complex_blocks(threads, columns, n),
        product=complex_blocks(threads, streams, n),
        shift=real_blocks(threads, 1),
    )
    # Scenes of one sample have the same start.
    samples, of_scene = np.unique(scaled.sample, return_inverse=True)
    copies = np.size(loading)
    guess = np.random.default_rng(seed).standard_normal((copies, columns, 2 * n)).view(np.complex128)
    out = guess.repeat(len(samples) // copies, axis=0)
    shifts, places = np.repeat(loading, len(samples) // copies) * (rows / POWER), np.arange(len(samples))
    shape = DENSE if scaled.basis is None else UPPER
    task = _StartTask(scaled.channels, shape, scaled.bounds, samples, places, shifts, iterations, out)
    with team(threads) as crew:
        _leakage(task, work, crew)
    return out if len(out) == len(of_scene) else out[of_scene]


@kernel_entry
def _leakage(task: _StartTask, storage: _StartMemory, crew: Integers) -> None:
    for_blocks(_leakage_block, crew, block_count(len(task.samples)), (task, storage))


@kernel
def _leakage_block(thread: int, block: int, task: _StartTask, storage: _StartMemory) -> None:
    work = block_of(storage, thread)
    load(task.channels, task.samples, block, work.channels)
    load(task.beamformers, task.places, block, work.beamformers)
    load(task.shifts, task.places, block, work.shift)
    _leading_directions(work, task)
    store(work.beamformers, task.places, block, task.beamformers)


@kernel
def _leading_directions(work: _StartMemory, task: _StartTask) -> None:
    h, bounds, streams = work.channels, task.bounds, len(work.product)
    rx = len(h) // bounds[-1]
    adjoint(h, work.adjoint)
    for m in range(len(work.adjoint)):
        for r in range(len(h)):
            work.transpose[m, r] = conj(work.adjoint[m, r])
    gram(work.adjoint, work.transpose, 0, len(h), work.total, task.adjoint_shape)
    for g in range(len(bounds) - 1):
        first, last = bounds[g] * rx, bounds[g + 1] * rx
        gram(work.adjoint, work.transpose, first, last, work.leakage, task.adjoint_shape)
        for i in range(len(work.leakage)):
            for j in range(i + 1):
                work.leakage[i, j] = work.total[i, j] - work.leakage[i, j]
        cholesky(work.leakage, work.shift[0])
        for row in range(first, last, rx):
            normalise(h[row : row + rx], 1.0)

        v = work.beamformers[g * streams : (g + 1) * streams]
        for _ in range(task.iterations):
            backward(work.leakage, v)
            _wanted(h[first:last], v, work.heard, work.product)
            forward(work.leakage, work.product)
            _orthonormalise(work.product, v)
        backward(work.leakage, v)
        for c in range(streams):
            normalise(v[c], POWER / len(work.beamformers))


@kernel
def _wanted(own: LaneArray, vectors: LaneArray, heard: LaneArray, out: LaneArray) -> None:
    """Multiply each vector by ownᴴ·own, with the ridge."""
    apply(own, vectors, heard, DENSE)
    scale(out, _RIDGE, vectors)
    for c in range(len(out)):
        for r in range(len(own)):
            for m in range(out.shape[1]):
                out[c, m] = add_product(out[c, m], conj(own[r, m]), heard[c, r])


@kernel
def _orthonormalise(vectors: LaneArray, out: LaneArray) -> None:
    for c in range(len(vectors)):
        for m in range(vectors.shape[1]):
            out[c, m] = vectors[c, m]
        for earlier in range(c):
            overlap = as_complex(0.0)
            for m in range(vectors.shape[1]):
                overlap = add_product(overlap, conj(out[earlier, m]), out[c, m])
            for m in range(vectors.shape[1]):
                out[c, m] = add_product(out[c, m], minus(overlap), out[earlier, m])
        normalise(out[c], 1.0)
