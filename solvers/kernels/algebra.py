"""Dense linear algebra on lanes. A set of vectors is stored as the rows of a matrix."""

from solvers.kernels.blocks import flat
from solvers.kernels.jit import kernel, kernel_inline
from solvers.kernels.lanes import (
    ComplexLanes,
    LaneArray,
    RealLanes,
    add_inner,
    add_product,
    as_complex,
    conj,
    larger,
    minus,
    real,
    spread,
    sqrt,
    where,
)

# The shapes of a matrix whose zeros a product may skip.
DENSE, LOWER, UPPER = range(3)


@kernel_inline
def _tile(
    a0: LaneArray, a1: LaneArray, b0: LaneArray, b1: LaneArray, conjugate: bool
) -> tuple[ComplexLanes, ...]:
    """Four dot products over the length of `a0`: 16 multiply-adds for 8 loads, in chains that overlap."""
    p00 = p01 = p10 = p11 = as_complex(0.0)
    for m in range(len(a0)):
        x, y = (conj(b0[m]), conj(b1[m])) if conjugate else (b0[m], b1[m])
        p00 = add_product(p00, a0[m], x)
        p01 = add_product(p01, a0[m], y)
        p10 = add_product(p10, a1[m], x)
        p11 = add_product(p11, a1[m], y)
    return p00, p01, p10, p11


@kernel
def apply(matrix: LaneArray, vectors: LaneArray, out: LaneArray, shape: int) -> None:
    """out[c] = matrix · vectors[c]."""
    for i in range(0, len(matrix), 2):
        j = min(i + 1, len(matrix) - 1)
        first, last = i if shape == UPPER else 0, j + 1 if shape == LOWER else matrix.shape[1]
        a0, a1 = matrix[i][first:last], matrix[j][first:last]
        for c in range(0, len(vectors), 2):
            d = min(c + 1, len(vectors) - 1)
            b0, b1 = vectors[c][first:], vectors[d][first:]
            out[c, i], out[d, i], out[c, j], out[d, j] = _tile(a0, a1, b0, b1, False)


@kernel
def gram(a: LaneArray, b: LaneArray, first: int, last: int, out: LaneArray, shape: int) -> None:
    """The lower triangle of a[:, first:last] · b[:, first:last]ᵀ, where `a` is DENSE or UPPER."""
    for i in range(0, len(a), 2):
        j, start = min(i + 1, len(a) - 1), max(first, i) if shape == UPPER else first
        a0, a1 = a[i][start:last], a[j][start:last]
        for c in range(0, i + 1, 2):
            d = min(c + 1, len(a) - 1)
            out[i, c], out[i, d], out[j, c], out[j, d] = _tile(a0, a1, b[c][start:], b[d][start:], False)


@kernel
def adjoint(matrix: LaneArray, out: LaneArray) -> None:
    """out = matrixᴴ."""
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            out[j, i] = conj(matrix[i, j])


@kernel
def cholesky(a: LaneArray, shift: RealLanes) -> None:
    """Replace the lower triangle of a semidefinite `a` by L, where L Lᴴ = a + shift·I.

    The diagonal holds 1/Lᵢᵢ. No pivot can lie below `shift`, so one that does by rounding is raised.
    """
    n = len(a)
    for c in range(0, n, 2):
        d = min(c + 1, n - 1)
        b0, b1 = a[c][:c], a[d][:c]
        p00, _, p10, p11 = _tile(b0, b1, b0, b1, True)
        first = 1.0 / sqrt(larger(real(a[c, c]) - real(p00), 0.0) + shift)
        if d > c:
            link = (a[d, c] - p10) * first
            second = 1.0 / sqrt(larger(add_inner(real(a[d, d]) - real(p11), minus(link), link), 0.0) + shift)
            a[d, c], a[d, d], link = link, as_complex(second), minus(conj(link))
            for i in range(c + 2, n, 2):
                j = min(i + 1, n - 1)
                p00, p01, p10, p11 = _tile(a[i][:c], a[j], b0, b1, True)
                p00, p10 = (a[i, c] - p00) * first, (a[j, c] - p10) * first
                p01, p11 = add_product(a[i, d] - p01, p00, link), add_product(a[j, d] - p11, p10, link)
                a[i, c], a[j, c], a[i, d], a[j, d] = p00, p10, p01 * second, p11 * second
        a[c, c] = as_complex(first)


@kernel
def forward(factor: LaneArray, vectors: LaneArray) -> None:
    """Multiply each vector by L⁻¹, where `factor` comes from `cholesky`."""
    for i in range(0, len(factor), 2):
        j = min(i + 1, len(factor) - 1)
        for c in range(0, len(vectors), 2):
            x, y = vectors[c], vectors[min(c + 1, len(vectors) - 1)]
            p0, q0, p1, q1 = _tile(factor[i][:i], factor[j], x, y, False)
            p0, q0 = (x[i] - p0) * real(factor[i, i]), (y[i] - q0) * real(factor[i, i])
            if j > i:
                link = minus(factor[j, i])
                p1, q1 = add_product(x[j] - p1, link, p0), add_product(y[j] - q1, link, q0)
                x[j], y[j] = p1 * real(factor[j, j]), q1 * real(factor[j, j])
            x[i], y[i] = p0, q0


@kernel
def backward(factor: LaneArray, vectors: LaneArray) -> None:
    """Multiply each vector by L⁻ᴴ."""
    for j in range(len(factor) - 1, -1, -2):
        i = max(j - 1, 0)
        for c in range(0, len(vectors), 2):
            x, y = vectors[c], vectors[min(c + 1, len(vectors) - 1)]
            p1, q1 = x[j] * real(factor[j, j]), y[j] * real(factor[j, j])
            if i < j:
                link, a0, a1 = minus(conj(factor[j, i])), factor[i][:i], factor[j]
                p0 = add_product(x[i], link, p1) * real(factor[i, i])
                q0 = add_product(y[i], link, q1) * real(factor[i, i])
                x[i], y[i] = p0, q0
                for m in range(len(a0)):
                    u, v = minus(conj(a0[m])), minus(conj(a1[m]))
                    p, q = add_product(x[m], v, p1), add_product(y[m], v, q1)
                    x[m], y[m] = add_product(p, u, p0), add_product(q, u, q0)
            x[j], y[j] = p1, q1


@kernel_inline
def inner(a: LaneArray, b: LaneArray) -> RealLanes:
    """Re⟨a, b⟩ of two arrays of one size."""
    return _inner(flat(a), flat(b))


@kernel_inline
def combine(out: LaneArray, p: RealLanes, a: LaneArray, q: RealLanes, b: LaneArray) -> None:
    """out = p·a + q·b, for real p and q. `out` may be `a` or `b`."""
    _combine(flat(out), spread(p), flat(a), spread(q), flat(b))


@kernel_inline
def scale(out: LaneArray, p: RealLanes, a: LaneArray) -> None:
    """out = p·a, for a real p."""
    combine(out, p, a, 0.0, a)


@kernel_inline
def normalise(a: LaneArray, power: float) -> None:
    """Scale `a` to the squared norm `power`, unless it is zero."""
    size = inner(a, a)
    scale(a, where(size > 1e-300, sqrt(power / size), 0.0), a)


@kernel
def _inner(a: LaneArray, b: LaneArray) -> RealLanes:
    # Separate sums, since one would wait on its own latency.
    s0 = s1 = s2 = s3 = spread(0.0)
    whole = len(a) // 4
    for i in range(whole):
        s0 = add_inner(s0, a[4 * i], b[4 * i])
        s1 = add_inner(s1, a[4 * i + 1], b[4 * i + 1])
        s2 = add_inner(s2, a[4 * i + 2], b[4 * i + 2])
        s3 = add_inner(s3, a[4 * i + 3], b[4 * i + 3])
    for i in range(4 * whole, len(a)):
        s0 = add_inner(s0, a[i], b[i])
    return (s0 + s1) + (s2 + s3)


@kernel
def _combine(out: LaneArray, p: RealLanes, a: LaneArray, q: RealLanes, b: LaneArray) -> None:
    for i in range(len(out)):
        out[i] = add_product(p * a[i], q, b[i])
