"""Numba types that hold one number for each of four or eight scenes, and their arithmetic.

A scene's matrices are too small for a compiler to vectorise well, but all scenes do the same arithmetic.
So a kernel is written as if for one scene, on these types, and each operation becomes a vector instruction.
LLVM splits the vectors on processors with narrower registers. No operation mixes lanes, so a scene's result
does not depend on its neighbours.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# As many as one register holds with AVX-512 or AVX2. With more, a product's sums would spill into memory.
LANES = (
    8
    if "+avx512f" in (get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES)
    else 4
)

# In annotations: these exist only inside compiled code.
RealLanes: TypeAlias = Any
ComplexLanes: TypeAlias = Any
LaneArray: TypeAlias = Any

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.ArrayType(VECTOR, 2)
_BITS = ir.VectorType(ir.IntType(1), LANES)


class LanesType(types.Type):  # type: ignore[misc]
    """Reals; complex numbers, as a vector of real and one of imaginary parts; or flags."""


REAL, COMPLEX, MASK = LanesType("real lanes"), LanesType("complex lanes"), LanesType("mask lanes")


@register_model(LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, {REAL: VECTOR, COMPLEX: _PAIR, MASK: _BITS}[kind])


def call(builder: Any, name: str, *vectors: Any) -> Any:
    """Call LLVM's built-in function `name` on vectors."""
    signature = ir.FunctionType(VECTOR, [VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, vectors)


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """One vector for a real value, and two for a complex one. A plain number goes to every lane."""
    if kind == COMPLEX:
        return [builder.extract_value(value, 0), builder.extract_value(value, 1)]
    if isinstance(kind, LanesType):
        return [value]
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return [builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))]


def _lowering(emit: Callable[..., list[Any]]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Loops over lanes are vectorised already. Unrolling them gains nothing, and doubles the compile time.
        builder.function.attributes.add("optsize")
        operands = [_parts(context, builder, *pair) for pair in zip(signature.args, values, strict=True)]
        result = emit(builder, *operands)
        return cgutils.pack_array(builder, result) if len(result) == 2 else result[0]

    return lower


def _widest(*kinds: Any) -> LanesType:
    return COMPLEX if COMPLEX in kinds else REAL


def _operator(operations: list[Any], emit: Callable[..., list[Any]], result: Any = None) -> None:
    def typer(a: Any, b: Any) -> Any:
        ours = isinstance(a, LanesType) or isinstance(b, LanesType)
        return (result or _widest(a, b)) if ours else None

    for operation in operations:
        type_callable(operation)(lambda context: typer)
        for kinds in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
            lower_builtin(operation, *kinds)(_lowering(emit))


def function(emit: Callable[..., list[Any]], result: Any = None) -> Any:
    """A function of lanes, from `emit(builder, *operands)`. By default it is complex if an operand is."""

    def typed(*kinds: Any) -> Any:
        return (result or _widest(*kinds))(*kinds), _lowering(emit)

    by_arity = {
        1: lambda context, a: typed(a),
        2: lambda context, a, b: typed(a, b),
        3: lambda context, a, b, c: typed(a, b, c),
    }
    return intrinsic(by_arity[emit.__code__.co_argcount - 1])


def _add(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return [builder.fadd(x, y) for x, y in zip(a, b, strict=False)] + a[len(b) :] + b[len(a) :]


def _negate(builder: Any, a: list[Any]) -> list[Any]:
    return [builder.fneg(x) for x in a]


def _add_product(builder: Any, total: list[Any], a: list[Any], b: list[Any]) -> list[Any]:
    parts = dict(enumerate(total))
    for i, x in enumerate(a):
        for j, y in enumerate(b):
            factor, part = builder.fneg(x) if i + j == 2 else x, (i + j) % 2
            fused = part in parts
            parts[part] = (
                call(builder, "fmuladd", factor, y, parts[part]) if fused else builder.fmul(factor, y)
            )
    return list(parts.values())


def _add_inner(builder: Any, total: list[Any], a: list[Any], b: list[Any]) -> list[Any]:
    for x, y in zip(a, b, strict=True):
        total = [call(builder, "fmuladd", x, y, total[0])]
    return total


def _where(builder: Any, mask: list[Any], a: list[Any], b: list[Any]) -> list[Any]:
    return [builder.select(mask[0], x, y) for x, y in zip(a, b, strict=True)]


def _compare(sign: str) -> Callable[..., list[Any]]:
    return lambda builder, a, b: [builder.fcmp_ordered(sign, a[0], b[0])]


def _extreme(sign: str) -> Any:
    return function(lambda builder, a, b: _where(builder, _compare(sign)(builder, a, b), a, b))


_operator([operator.add, operator.iadd], _add)
_operator([operator.sub, operator.isub], lambda builder, a, b: _add(builder, a, _negate(builder, b)))
_operator([operator.mul, operator.imul], lambda builder, a, b: _add_product(builder, [], a, b))
_operator([operator.truediv], lambda builder, a, b: [builder.fdiv(x, *b) for x in a])
_operator([operator.lt], _compare("<"), MASK)
_operator([operator.gt], _compare(">"), MASK)
_operator([operator.ge], _compare(">="), MASK)

spread = function(lambda builder, a: a)  # A plain number in every lane.
as_complex = function(lambda builder, a: [a[0], VECTOR(None)], COMPLEX)
real = function(lambda builder, a: a[:1], REAL)
conj = function(lambda builder, a: [a[0], builder.fneg(a[1])])
minus = function(_negate)
add_product = function(_add_product)  # total + a b, fused.
add_inner = function(_add_inner, REAL)  # total + Re(conj(a) b), fused.
sqrt = function(lambda builder, a: [call(builder, "sqrt", *a)])
where = function(_where)
# Where the first operand is NaN, these two give the second.
larger, smaller = _extreme(">"), _extreme("<")
every = function(
    lambda builder, a: [
        builder.icmp_signed("==", builder.bitcast(*a, ir.IntType(LANES)), ir.IntType(LANES)(-1))
    ],
    types.boolean,
)
