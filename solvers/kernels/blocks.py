"""Blocks with a scene in each lane: their storage, and moving scenes in and out of them."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

from solvers.kernels.jit import kernel, kernel_inline
from solvers.kernels.lanes import COMPLEX, LANES, REAL, LaneArray

_ALIGNMENT = 64


@register_jitable  # type: ignore[untyped-decorator]
def block_count(scenes: int) -> int:
    """How many blocks hold `scenes` scenes. The last one repeats its last scene to fill up."""
    return -(-scenes // LANES)


def real_blocks(*shape: int) -> NDArray[Any]:
    """Zeroed storage for real lanes. The first axis counts blocks, or threads where it is scratch space."""
    return _aligned(shape, np.dtype(np.float64))


def complex_blocks(*shape: int) -> NDArray[Any]:
    """The same for complex lanes. Its entries mean nothing to NumPy: read them with `unpack`."""
    return _aligned(shape, np.dtype(np.complex128))


def pack(array: NDArray[Any]) -> NDArray[Any]:
    """Blocks from an array whose first axis counts scenes."""
    blocks = block_count(len(array))
    padded = array[np.minimum(np.arange(blocks * LANES), len(array) - 1)]
    by_lane = np.moveaxis(padded.reshape(blocks, LANES, *array.shape[1:]), 1, -1)
    packed = _aligned(by_lane.shape[:-1], array.dtype)
    if np.iscomplexobj(array):
        parts = packed.view(np.float64)
        parts[..., :LANES], parts[..., LANES:] = by_lane.real, by_lane.imag
    else:
        packed[...] = by_lane
    return packed


def unpack(blocks: NDArray[Any], scenes: int) -> NDArray[Any]:
    """The inverse of `pack`."""
    if np.iscomplexobj(blocks):
        parts = blocks.view(np.float64)
        blocks = parts[..., :LANES] + 1j * parts[..., LANES:]
    return np.moveaxis(blocks, -1, 1).reshape(-1, *blocks.shape[1:-1])[:scenes]


def _aligned(shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
    size = math.prod(shape) * LANES * dtype.itemsize
    memory = np.zeros(size + _ALIGNMENT, dtype=np.uint8)
    first = -memory.ctypes.data % _ALIGNMENT
    return memory[first : first + size].view(dtype).reshape(*shape, LANES)


def _view(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    """A contiguous array at `address` that borrows its memory."""
    view = context.make_array(kind)(context, builder)
    strides = [context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(view, builder.bitcast(address, view.data.type), shape, strides, strides[-1], meminfo=None)
    return view._getvalue()


@intrinsic  # type: ignore[untyped-decorator]
def block_of(typing_context: Any, storage: Any, index: Any) -> Any:
    """Block `index` of each array in the named tuple `storage`, as arrays of lanes in a like tuple."""
    kinds = [types.Array(COMPLEX if a.dtype == types.complex128 else REAL, a.ndim - 2, "C") for a in storage]
    result = types.BaseTuple.from_types(kinds, storage.instance_class)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        views = []
        for stored, kind, value in zip(storage, kinds, cgutils.unpack_tuple(builder, values[0]), strict=True):
            array = context.make_array(stored)(context, builder, value)
            shape = cgutils.unpack_tuple(builder, array.shape)[1:-1]
            offset = builder.mul(values[1], context.get_constant(types.intp, LANES))
            for length in shape:
                offset = builder.mul(offset, length)
            views.append(_view(context, builder, kind, builder.gep(array.data, [offset]), shape))
        return context.make_tuple(builder, result, views)

    return result(storage, types.intp), lower


def _flattener(item: Any) -> Any:
    def flatten(typing_context: Any, array: Any) -> Any:
        kind = types.Array(item or array.dtype, 1, "C")

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            whole = context.make_array(array)(context, builder, values[0])
            each = context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))
            length = builder.sdiv(builder.mul(whole.nitems, whole.itemsize), each)
            return _view(context, builder, kind, whole.data, [length])

        return (kind(array), lower) if array.layout == "C" else None

    return intrinsic(flatten)


flat = _flattener(None)  # A contiguous array along one axis.
_floats = _flattener(types.float64)  # The plain numbers that it is stored as.


@kernel_inline
def load(array: NDArray[Any], rows: NDArray[np.int64], block: int, lanes: LaneArray) -> None:
    """Fill `lanes` with those rows of `array` that are block `block` of `rows`."""
    _load(_floats(array), rows, block, _floats(lanes))


@kernel_inline
def store(lanes: LaneArray, rows: NDArray[np.int64], block: int, array: NDArray[Any]) -> None:
    """The inverse of `load`."""
    _store(_floats(lanes), rows, block, _floats(array))


@kernel
def _load(array: NDArray[Any], rows: NDArray[np.int64], block: int, lanes: NDArray[Any]) -> None:
    size = len(lanes) // LANES
    for lane in range(LANES):
        row = array[rows[min(block * LANES + lane, len(rows) - 1)] * size :]
        for i in range(size):
            lanes[i * LANES + lane] = row[i]


@kernel
def _store(lanes: NDArray[Any], rows: NDArray[np.int64], block: int, array: NDArray[Any]) -> None:
    size = len(lanes) // LANES
    for lane in range(min(LANES, len(rows) - block * LANES)):
        row = array[rows[block * LANES + lane] * size :]
        for i in range(size):
            row[i] = lanes[i * LANES + lane]
