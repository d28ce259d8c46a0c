"""Lane arithmetic, blocks and linear algebra against NumPy."""

from collections import namedtuple

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solvers.kernels import algebra, lanes
from solvers.kernels.blocks import block_of, load, pack, store, unpack
from solvers.kernels.elementary import exp, log
from solvers.kernels.lanes import LANES
from tests.networks import gaussian

Numbers = namedtuple("Numbers", "z x complexes reals")
Matrices = namedtuple("Matrices", "a v adjoint transpose product back factor half solved mixed figures")


@numba.njit(error_model="numpy")
def arithmetic(storage):
    n = block_of(storage, 0)
    a, b, x, y, out, real = n.z[0], n.z[1], n.x[0], n.x[1], n.complexes, n.reals
    out[0], out[1], out[2], out[3], out[4] = a + b, x - a, a * b, a / x, 2 * lanes.conj(a) - 1.5
    out[5], out[6] = lanes.add_product(a, b, a), lanes.add_product(a, x, lanes.minus(b))
    out[7] = lanes.where(x < y, a, lanes.as_complex(y))
    real[0], real[1], real[2] = lanes.add_inner(x, a, b), lanes.real(a), 1.0 / lanes.sqrt(x)
    real[3], real[4], real[5] = log(x), exp(y), lanes.spread(3)
    real[6], real[7] = lanes.larger(lanes.sqrt(x - 1.0), y), lanes.smaller(lanes.sqrt(x - 1.0), y)
    return lanes.every(x >= x), lanes.every(x > x), lanes.every(x > 1.0)


@numba.njit(error_model="numpy")
def linear_algebra(storage, matrices, rows, solved, first, shift, shapes):
    for block in range(len(storage.a)):
        m = block_of(storage, block)
        load(matrices, rows, block, m.a)
        algebra.adjoint(m.a, m.adjoint)
        algebra.apply(m.a, m.v, m.product, shapes[0])
        algebra.apply(m.adjoint, m.product, m.back, shapes[1])
        algebra.gram(m.adjoint, m.transpose, first, len(m.a), m.factor, shapes[1])
        algebra.cholesky(m.factor, lanes.spread(shift))
        algebra.forward(m.factor, m.half)
        algebra.scale(m.solved, 1.0, m.half)
        algebra.backward(m.factor, m.solved)
        store(m.solved, rows, block, solved)
        m.figures[0] = algebra.inner(m.v, m.solved)
        algebra.combine(m.mixed, 2.0, m.v, m.figures[0], m.half)
        algebra.normalise(m.mixed, 7.0)


def test_lane_arithmetic():
    rng = np.random.default_rng(0)
    z, reals = (
        gaussian(rng, (LANES, 2)),
        np.column_stack([np.linspace(0.2, 6, LANES), rng.uniform(0, 2, LANES)]),
    )
    numbers = Numbers(*map(pack, (z, reals, np.zeros((LANES, 8), complex), np.zeros((LANES, 8)))))
    assert arithmetic(numbers) == (True, False, False)
    (a, b), (x, y) = z.T, reals.T
    expected = a + b, x - a, a * b, a / x, 2 * a.conj() - 1.5, a + b * a, a - x * b, np.where(x < y, a, y)
    assert_allclose(unpack(numbers.complexes, LANES).T, expected, rtol=1e-13)
    with np.errstate(invalid="ignore"):
        extremes = np.fmax(np.sqrt(x - 1), y), np.fmin(np.sqrt(x - 1), y)
    expected = x + (a.conj() * b).real, a.real, x**-0.5, np.log(x), np.exp(y), np.full(LANES, 3), *extremes
    assert_allclose(unpack(numbers.reals, LANES).T, expected, rtol=1e-13)


@pytest.mark.parametrize("scenes", [1, 8, 9])
@pytest.mark.parametrize("part", [np.real, np.asarray])
def test_blocks_are_aligned_and_unpack_to_what_was_packed(scenes, part):
    array = part(gaussian(np.random.default_rng(0), (scenes, 3, 2)))
    blocks = pack(array)
    assert blocks.ctypes.data % 64 == 0
    assert_array_equal(unpack(blocks, scenes), array)


@pytest.mark.parametrize(
    ("scenes", "height", "n", "count", "first"),
    [(1, 1, 1, 1, 0), (8, 4, 4, 2, 0), (11, 7, 5, 3, 2), (17, 2, 9, 5, 1), (3, 3, 2, 4, 3)],
)
@pytest.mark.parametrize("shapes", [(algebra.DENSE, algebra.DENSE), (algebra.LOWER, algebra.UPPER)])
def test_linear_algebra(scenes, height, n, count, first, shapes):
    rng = np.random.default_rng(1)
    matrices, v = gaussian(rng, (scenes + 2, height, n)), gaussian(rng, (scenes, count, n))
    matrices = np.tril(matrices) if shapes[0] == algebra.LOWER else matrices
    rows = rng.permutation(scenes + 2)[:scenes]
    a, stored = matrices[rows], np.zeros((scenes + 2, count, n), complex)
    zeros = {"a": (height, n), "adjoint": (n, height), "product": (count, height), "factor": (n, n)}
    zeros["back"] = count, n
    arrays = {name: np.zeros((scenes, *shape), complex) for name, shape in zeros.items()}
    arrays |= {"v": v, "half": v, "solved": 0 * v, "mixed": 0 * v, "transpose": a.swapaxes(1, 2)}
    storage = Matrices(**{k: pack(x) for k, x in arrays.items()}, figures=pack(np.zeros((scenes, 1))))
    linear_algebra(storage, matrices, rows, stored, first, 0.3, shapes)
    found = Matrices(*(unpack(blocks, scenes) for blocks in storage))

    system = a[:, first:].conj().swapaxes(1, 2) @ a[:, first:] + 0.3 * np.eye(n)
    factor = np.linalg.cholesky(system)
    half, solved = (np.linalg.solve(matrix, v.swapaxes(1, 2)).swapaxes(1, 2) for matrix in (factor, system))
    inner = (v.conj() * solved).real.sum(axis=(1, 2), keepdims=True)
    mixed = 2 * v + inner * half
    assert_array_equal(found.adjoint, a.conj().swapaxes(1, 2))
    assert_allclose(found.product, v @ a.swapaxes(1, 2))
    assert_allclose(found.back, found.product @ a.conj())
    assert_allclose(np.tril(found.factor, -1), np.tril(factor, -1))
    assert_allclose(found.factor.diagonal(0, 1, 2), 1 / factor.diagonal(0, 1, 2))
    assert_allclose(found.half, half)
    assert_allclose(stored[rows], solved)
    assert not np.delete(stored, rows, axis=0).any()
    assert_allclose(found.figures, inner[:, 0])
    assert_allclose(found.mixed, mixed * np.sqrt(7) / np.linalg.norm(mixed, axis=(1, 2), keepdims=True))


Arguments = namedtuple("Arguments", "of_exp of_log")


@numba.njit
def exp_and_log(arguments):
    block = block_of(arguments, 0)
    for i in range(len(block.of_exp)):
        block.of_exp[i], block.of_log[i] = exp(block.of_exp[i]), log(block.of_log[i])


def test_exp_and_log_keep_double_precision_over_their_range():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(-100, 100, (LANES, 500)), 10 ** rng.uniform(-300, 300, (LANES, 500))
    y[0], y[1] = 1 + rng.uniform(-1e-9, 1e-9, 500), rng.uniform(0.3, 3, 500)
    y[2, :3] = 1, np.inf, np.nan
    arguments = Arguments(pack(x), pack(y))
    exp_and_log(arguments)
    np.testing.assert_allclose(unpack(arguments.of_exp, LANES), np.exp(x), rtol=1e-14)
    np.testing.assert_allclose(
        unpack(arguments.of_log, LANES), np.where(y < np.inf, np.log(y), np.nan), rtol=1e-14
    )
