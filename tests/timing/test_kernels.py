"""The kernels' matrix product beside BLAS's, on one core. `extra_info` has the flop rates."""

import re
from collections import namedtuple

import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from solvers.kernels.algebra import DENSE, apply
from solvers.kernels.blocks import block_of, pack, unpack
from solvers.kernels.lanes import LANES
from tests.networks import gaussian

Operands = namedtuple("Operands", "matrix vectors out")
# The product H V of the paper's scenario.
ROWS, INNER, COLUMNS = 24, 20, 8


@numba.njit
def repeat_product(operands, times):
    block = block_of(operands, 0)
    for _ in range(times):
        apply(block.matrix, block.vectors, block.out, DENSE)


def note_flop_rate(benchmark, complex_multiplications):
    if benchmark.stats:
        benchmark.extra_info["gigaflops"] = 8e-9 * complex_multiplications / benchmark.stats["min"]


@pytest.mark.parametrize(
    "shape", [(1000, ROWS, INNER, COLUMNS), (10, 128, 128, 32)], ids=["small", "massive"]
)
def test_kernel_product(benchmark, shape):
    rng, (times, rows, inner, columns) = np.random.default_rng(0), shape
    matrix, vectors = gaussian(rng, (LANES, rows, inner)), gaussian(rng, (LANES, columns, inner))
    operands = Operands(pack(matrix), pack(vectors), pack(np.zeros((LANES, columns, rows), dtype=complex)))
    benchmark.group = "matrix product"
    benchmark.pedantic(repeat_product, (operands, times), rounds=20, warmup_rounds=1)
    note_flop_rate(benchmark, times * LANES * rows * inner * columns)
    np.testing.assert_allclose(unpack(operands.out, LANES), vectors @ matrix.swapaxes(1, 2))

    # x86 marks packed and scalar doubles with pd and sd; ARM with .2d and a plain d register.
    code = next(iter(apply.inspect_asm().values()))
    packed = re.findall(
        r"(?:madd|msub|mul)\w*pd\s+\S*\s*%([xyz]mm)|fml[as]\S*\s+v\d+\.(2d)|fml[as]\.(2d)", code
    )
    benchmark.extra_info["registers"] = sorted({"".join(found) for found in packed})
    assert len(packed) >= 16
    assert not re.search(r"(?:madd|msub|mul)\w*sd\s|fmadd\s+d", code)


@pytest.mark.parametrize(
    "shape",
    [(250, 32, ROWS, INNER, COLUMNS), (80, 1, 128, 128, 32), (1, 1, 512, 512, 512)],
    ids=["small", "massive", "large"],
)
def test_blas_product(benchmark, shape):
    """As for the kernel, the operands stay in the cache. Small ones are stacked, to spare Python calls."""
    times, count, rows, inner, columns = shape
    rng = np.random.default_rng(0)
    a, b = gaussian(rng, (count, rows, inner)), gaussian(rng, (count, inner, columns))
    product = np.zeros((count, rows, columns), dtype=complex)
    benchmark.group = "matrix product"
    with threadpool_limits(1):
        benchmark.pedantic(np.matmul, (a, b, product), rounds=20, iterations=times, warmup_rounds=1)
    note_flop_rate(benchmark, count * rows * inner * columns)
    benchmark.extra_info["blas"] = sorted({str(pool.get("architecture")) for pool in threadpool_info()})
    np.testing.assert_allclose(product[0, 0], (a[0, 0, :, None] * b[0]).sum(axis=0))
