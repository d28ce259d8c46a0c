"""Running a kernel on several threads, which take its blocks as they become free.

Numba's own parallel loop waits for every thread, and so stalls when another program has a core. Here
the caller starts at once, and waits only for blocks that others have begun. A helper with nothing to do gives
way to any other thread, and soon sleeps. The kernel and its arguments reach the helpers by address.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from solvers.kernels.blocks import block_count
from solvers.kernels.jit import kernel, kernel_entry
from solvers.kernels.lanes import LANES
from solvers.model.arrays import Integers
from solvers.model.scaling import Scaled

_WORD = ir.IntType(64)
_TASK = ir.FunctionType(ir.VoidType(), [_WORD] * 3)
# A crew is an array of words. Those that threads write at once have a line of the processor's cache each.
_SPACING = 16
_THREADS, _GIVE_WAY, _JOBS, _BODY, _FRAME, _BLOCKS = range(6)
_OPEN, _INSIDE, _TAKEN = _SPACING, 2 * _SPACING, 3 * _SPACING
# In multiplications of one product H V. On less a thread gains little.
_WORK_PER_THREAD = 8000
# A helper sleeps after giving way so many times in a row, which takes about half a millisecond.
_PATIENCE = 2000


class _Pool:
    """The helpers, each asleep on its bell. They serve one caller at a time."""

    def __init__(self) -> None:
        self.lock, self.bells = threading.Lock(), list[threading.Lock]()
        self.crew = np.zeros(_TAKEN + _SPACING * numba.config.NUMBA_NUM_THREADS, dtype=np.int64)
        if sys.platform == "win32":
            give_way = ctypes.windll.kernel32.SwitchToThread
        else:
            give_way = ctypes.CDLL(None).sched_yield
        self.crew[_GIVE_WAY] = ctypes.cast(give_way, ctypes.c_void_p).value

    def wake(self, helpers: int) -> None:
        while len(self.bells) < helpers:
            self.bells.append(threading.Lock())
            threading.Thread(target=self._help, args=(len(self.bells),), daemon=True).start()
        for bell in self.bells[:helpers]:
            if bell.locked():
                bell.release()

    def _help(self, thread: int) -> None:
        while self.bells[thread - 1].acquire():
            _serve(self.crew, thread, _PATIENCE)


_POOL, _ALONE = _Pool(), np.ones(1, dtype=np.int64)
if sys.platform != "win32":
    os.register_at_fork(after_in_child=lambda: _Pool.__init__(_POOL))


@contextmanager
def team(threads: int) -> Iterator[Integers]:
    """The crew for a kernel that calls `for_blocks`."""
    if not _serve.signatures:  # type: ignore[attr-defined]
        # Loaded in the warm-up, whose problem is too small for a second thread.
        _serve(_ALONE, 0, 0)
    if threads == 1:
        yield _ALONE
        return
    with _POOL.lock:
        _POOL.crew[_THREADS] = threads
        _POOL.wake(threads - 1)
        yield _POOL.crew


def thread_count(scaled: Scaled) -> int:
    """The threads to use: the harness's limit, as far as there is work for them."""
    clusters, streams, stations, rx, n = scaled.sizes
    blocks = block_count(len(scaled.sample))
    worthwhile = blocks * LANES * stations * rx * n * clusters * streams // _WORK_PER_THREAD
    count: int = max(1, min(numba.get_num_threads(), blocks, worthwhile))
    return count


@intrinsic  # type: ignore[untyped-decorator]
def for_blocks(typing_context: Any, body: Any, crew: Any, blocks: Any, arguments: Any) -> Any:
    """Call `body(thread, block, *arguments)` for each block, with the `crew` that `team` gave."""
    inner = typing_context.resolve_function_type(body, (types.int64, types.int64, *arguments), {})
    outer = typing_context.resolve_function_type(
        types.Dispatcher(_fan_out), (types.int64, types.int64, crew, types.int64), {}
    )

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

    return types.none(body, crew, types.int64, arguments), lower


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
def _give_way(typing_context: Any, function: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.call(builder.inttoptr(values[0], ir.FunctionType(ir.IntType(32), []).as_pointer()), [])
        return context.get_dummy_value()

    return types.none(types.int64), lower


@intrinsic  # type: ignore[untyped-decorator]
def _add(typing_context: Any, words: Any, index: Any, amount: Any) -> Any:
    """Add to a word atomically, and return what it was."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(words)(context, builder, values[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [values[1]]), values[2], "seq_cst")

    return types.int64(words, types.int64, types.int64), lower


@kernel
def _work(crew: Integers, thread: int) -> None:
    """A thread runs its own blocks, whose data it still has in its cache, and then helps the others."""
    threads = crew[_THREADS]
    for turn in range(threads):
        owner = (thread + turn) % threads
        while True:
            block = owner + threads * _add(crew, _TAKEN + owner * _SPACING, 1)
            if block >= crew[_BLOCKS]:
                break
            _run(crew[_BODY], crew[_FRAME], thread, block)


@kernel
def _fan_out(body: int, frame: int, crew: Integers, blocks: int) -> None:
    if crew[_THREADS] == 1:
        for block in range(blocks):
            _run(body, frame, 0, block)
        return
    crew[_BODY], crew[_FRAME], crew[_BLOCKS], crew[_JOBS] = body, frame, blocks, crew[_JOBS] + 1
    for thread in range(crew[_THREADS]):
        crew[_TAKEN + thread * _SPACING] = 0
    _add(crew, _OPEN, crew[_JOBS])
    _work(crew, 0)
    _add(crew, _OPEN, -crew[_JOBS])
    while _add(crew, _INSIDE, 0):
        _give_way(crew[_GIVE_WAY])


@kernel_entry
def _serve(crew: Integers, thread: int, patience: int) -> None:
    """Join each job that opens. A job's words change only while it is closed and nobody is inside."""
    last = idle = 0
    while idle < patience:
        job = _add(crew, _OPEN, 0)
        if job in (0, last):
            idle += 1
            _give_way(crew[_GIVE_WAY])
            continue
        _add(crew, _INSIDE, 1)
        if _add(crew, _OPEN, 0) == job and thread < crew[_THREADS]:
            _work(crew, thread)
            idle = 0
        _add(crew, _INSIDE, -1)
        last = job
