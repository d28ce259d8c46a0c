"""Running a kernel on Numba's threads.

A `prange` loop around a large kernel takes half a minute to compile, since Numba analyses every argument and
optimises the whole kernel several times over. So there is one small `prange` loop, which takes the kernel and
its arguments by address.
"""

import threading
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from solvers.kernels.blocks import block_count
from solvers.kernels.jit import kernel
from solvers.model.arrays import Integers
from solvers.model.scaling import Scaled

_WORD = ir.IntType(64)
_TASK = ir.FunctionType(ir.VoidType(), [_WORD] * 3)
# Each thread's counter has a line of the processor's cache to itself.
_SPACING = 16
# In vector multiplications of one product H V. On less a thread gains little, and on a busy machine waiting
# for it can take many times as long as the work.
_WORK_PER_THREAD = 1000

# Held by Python around a kernel that calls `for_blocks`. Without OpenMP or TBB, as on macOS, Numba aborts the
# process when two Python threads start parallel loops at once.
LAUNCH_LOCK = threading.Lock()


def thread_count(scaled: Scaled) -> int:
    """The threads to use: the harness's limit, as far as there is work for them."""
    clusters, streams, stations, rx, n = scaled.sizes
    blocks = block_count(len(scaled.sample))
    worthwhile = blocks * stations * rx * n * clusters * streams // _WORK_PER_THREAD
    count: int = max(1, min(numba.get_num_threads(), blocks, worthwhile))
    return count


@intrinsic  # type: ignore[untyped-decorator]
def for_blocks(typing_context: Any, body: Any, threads: Any, blocks: Any, arguments: Any) -> Any:
    """Call `body(thread, block, *arguments)` for each block, on `threads` threads."""
    inner = typing_context.resolve_function_type(body, (types.int64, types.int64, *arguments), {})
    outer = typing_context.resolve_function_type(types.Dispatcher(_fan_out), (types.int64,) * 4, {})

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shared = cgutils.unpack_tuple(builder, values[3])
        frame = cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, shared))
        task = ir.Function(builder.module, _TASK, builder.module.get_unique_name("task"))
        task.linkage = "internal"
        inside = ir.IRBuilder(task.append_basic_block())
        loaded = inside.load(inside.inttoptr(task.args[0], frame.type))
        _call(
            context, inside, body.dispatcher, inner, [*task.args[1:], *cgutils.unpack_tuple(inside, loaded)]
        )
        inside.ret_void()
        addresses = [builder.ptrtoint(task, _WORD), builder.ptrtoint(frame, _WORD)]
        _call(context, builder, _fan_out, outer, [*addresses, *values[1:3]])
        return context.get_dummy_value()

    return types.none(body, types.int64, types.int64, arguments), lower


def _call(context: Any, builder: Any, dispatcher: Any, signature: Any, values: list[Any]) -> None:
    compiled = dispatcher.overloads[signature.args]
    context.add_linking_libs([compiled.library])
    context.call_internal_no_propagate(builder, compiled.fndesc, signature, values)


@intrinsic  # type: ignore[untyped-decorator]
def _run(typing_context: Any, task: Any, frame: Any, thread: Any, block: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.call(builder.inttoptr(values[0], _TASK.as_pointer()), values[1:])
        return context.get_dummy_value()

    return types.none(*[types.int64] * 4), lower


@intrinsic  # type: ignore[untyped-decorator]
def _take(typing_context: Any, counters: Any, index: Any) -> Any:
    """Add 1 to a counter atomically, and return what it was."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(counters)(context, builder, values[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [values[1]]), _WORD(1), "monotonic")

    return types.int64(counters, types.int64), lower


@kernel
def _work(task: int, frame: int, thread: int, threads: int, blocks: int, taken: Integers) -> None:
    """A thread runs its own blocks, whose data it still has in its cache, and then helps the others."""
    for turn in range(threads):
        owner = (thread + turn) % threads
        while True:
            block = owner + threads * _take(taken, owner * _SPACING)
            if block >= blocks:
                break
            _run(task, frame, thread, block)


@numba.njit(parallel=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)  # type: ignore[untyped-decorator]
def _fan_out(task: int, frame: int, threads: int, blocks: int) -> None:
    taken = np.empty(threads * _SPACING, dtype=np.int64)
    for thread in range(threads):
        taken[thread * _SPACING] = 0
    if threads == 1:
        _work(task, frame, 0, threads, blocks, taken)
    else:
        for thread in numba.prange(threads):
            _work(task, frame, numba.int64(thread), threads, blocks, taken)
