"""From a file's axis order to (samples, stations, rx, tx)."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmark.channels.contents import Shape, shape_text
from benchmark.errors import InputError, suggestion
from solvers.model.arrays import Complexes

AXES = ("sample", "station", "rx", "tx")
PART = "part"

Names = tuple[str, ...]

SHAPE_HINT = " If its rows hold several axes, give their lengths as shape."

# Common orders by their number of axes, those of Sionna, DeepMIMO and QuaDRiGa among them.
_COMMON = {
    1: ["tx"],
    2: ["station,tx", "tx,station", "sample,tx", "rx,tx"],
    3: [
        *("sample,station,tx", "sample,tx,station", "station,tx,sample", "tx,station,sample"),
        *("station,rx,tx", "rx,tx,station", "sample,rx,tx"),
    ],
    4: [
        *("sample,station,rx,tx", "rx,tx,station,sample", "station,rx,tx,sample", "sample,rx,tx,station"),
        *("station,sample,rx,tx", "sample,station,tx,rx", "tx,rx,station,sample", "rx,tx,sample,station"),
        "sample,station,tx,sample",
    ],
    5: ["sample,station,rx,tx,sample", "station,rx,tx,sample,sample", "tx,station,rx,tx,sample"],
    6: ["station,rx,tx,tx,sample,sample", "station,tx,rx,tx,sample,sample"],
    7: ["sample,station,rx,tx,tx,sample,sample"],
}


def parse_axes(axes: str) -> Names:
    """The names in text such as `sample,station,tx`."""
    names = tuple(re.findall(r"[^\s,;()\[\]]+", axes.lower()))
    for name in names:
        if name not in (*AXES, PART):
            raise InputError(
                f"axes has the unknown name {name!r}. {suggestion(name, (*AXES, PART))} "
                "A name may repeat, so subcarriers and time steps can count as sample."
            )
    if names.count(PART) > 1:
        raise InputError("axes has part more than once. Only one axis can hold the real and imaginary part.")
    return names


def reshaped(name: str, stored: Shape, joins: int, shape: Shape, names: Names | None) -> Shape:
    """The lengths that the key `shape` gives to matrices that are joined along the first `joins` axes.

    It describes one matrix, or else the joined whole if it has a length for each of the `names`.
    """
    if min(shape) < -1 or 0 in shape or shape.count(-1) > 1:
        raise InputError(f"shape = {list(shape)} needs lengths of 1 or more. Only one may be -1.")
    if sum(length > 1 for length in stored[joins:]) > 2:
        raise InputError(f"shape is for a plain matrix, but {name} is {shape_text(stored)}. Remove shape.")
    known, one = abs(math.prod(shape)), math.prod(stored[joins:])

    def fits(size: int) -> bool:
        return size % known == 0 if -1 in shape else size == known

    is_whole = len(names) == len(shape) if names else not fits(one) and fits(math.prod(stored))
    if is_whole and one < math.prod(stored) and -1 in shape[1:] and (fits(one) or shape[0] != stored[0]):
        raise InputError(
            f"shape = {list(shape)} would mix the joined matrices. Give the shape of one of them, and name "
            "the axis that they make first in axes, such as sample."
        )
    kept = 0 if is_whole else joins
    if not fits(size := math.prod(stored[kept:])):
        raise InputError(
            f"shape = {list(shape)} takes {'a multiple of ' * (-1 in shape)}{known:,} numbers, but {name} is "
            f"{shape_text(stored[kept:])}, which makes {size:,}. Correct shape, or check that it is whole."
        )
    # A -1 would hide a lost column, or samples that run along the rows, whenever the total happens to fit.
    item = math.prod(shape[shape.index(-1) + 1 :]) if -1 in shape else 1
    row = next((length for length in reversed(stored[joins:]) if length > 1), 1)
    if row % item and item % row:
        raise InputError(
            f"shape = {list(shape)} takes {item:,} numbers at a time, but the rows of {name} have {row:,}. "
            "If each column is a sample, put -1 last. If the rows do run on, write the length in place of -1."
        )
    return stored[:kept] + tuple(size // known if length == -1 else length for length in shape)


def fit_shape(name: str, shape: Shape, is_complex: bool, names: Names, is_matlab: bool) -> Shape:
    """`shape` with one length per name. MATLAB adds and drops trailing axes of length 1 as it likes."""
    fitted = shape
    if is_matlab and all(length == 1 for length in shape[len(names) :]):
        fitted = (shape + (1,) * len(names))[: len(names)]
    if len(fitted) != len(names):
        raise InputError(
            f'axes = "{",".join(names)}" names {len(names)} axes, but {name} has {len(shape)}: '
            f"{shape_text(shape)}. Name each one, those of length 1 too."
            f"{SHAPE_HINT * (len(shape) == 2 < len(names))}{list_orders(shape, is_complex, is_matlab)}"
        )
    if PART in names and is_complex:
        raise InputError(f"axes has part, but {name} has its imaginary part already. Rename that axis.")
    if PART in names and (length := fitted[names.index(PART)]) != 2:
        raise InputError(
            f"the part axis must have length 2 (real, imaginary), but has length {length} in {name}, "
            f"which is {shape_text(shape)}. Check the order of axes."
        )
    return fitted


def merged_shape(shape: Shape, names: Names) -> Shape:
    """(samples, stations, rx, tx) of an array whose axes have these names."""
    return tuple(
        math.prod(length for length, name in zip(shape, names, strict=True) if name == axis) for axis in AXES
    )


def count_drops(shape: Shape, names: Names) -> int:
    """The length of the slowest sample axis, whose values are taken to be independent."""
    return shape[names.index("sample")] if "sample" in names else 1


def arrange(values: NDArray[Any], imaginary: NDArray[Any] | None, names: Names) -> Complexes:
    """A new array (samples, stations, rx, tx). Axes of one name are merged, the first varying slowest."""
    if PART in names:
        values, imaginary = np.moveaxis(values, names.index(PART), 0)[:, None]
        names = ("sample", *(name for name in names if name != PART))
    order = sorted(range(len(names)), key=lambda axis: AXES.index(names[axis]))
    channels = np.empty(merged_shape(values.shape, names), np.complex128)
    # Writing through a view with the axes still apart needs no copy in between.
    apart = channels.reshape([values.shape[axis] for axis in order])
    apart[...] = values.transpose(order)
    if imaginary is not None:
        apart.imag = imaginary.transpose(order)
    return channels


def likely_orders(shape: Shape, is_complex: bool, is_matlab: bool, first: str | None = None) -> list[Names]:
    """Common axis orders for this shape, the more plausible first. They are offered, never applied.

    `first` is the likely name of the first axis. MATLAB's habit is to have the samples last, and
    Python's to have them first and the antennas late.
    """
    orders = [tuple(order.split(",")) for order in _COMMON.get(len(shape), [])]
    samples_last = is_matlab and len(shape) > 2 and shape[-1] > max(shape[:-1])
    samples_first = not is_matlab and len(shape) > 2
    orders.sort(
        key=lambda names: (
            first not in (None, names[0]),
            _oddness(merged_shape(shape, names)) + (samples_first and names[0] in ("rx", "tx")),
            (samples_last and names[-1] != "sample") or (samples_first and names[0] != "sample"),
        )
    )
    if is_complex:
        return orders
    with_part = [
        (*names[:axis], PART, *names[axis:])
        for axis in reversed(range(len(shape)))
        if shape[axis] == 2 and (axis or not first)
        for names in likely_orders(shape[:axis] + shape[axis + 1 :], True, is_matlab, first)[:3]
    ]
    return with_part + orders


def list_orders(shape: Shape, is_complex: bool, is_matlab: bool, first: str | None = None) -> str:
    """Lines that offer each likely order with what it would mean."""
    lines = [
        f'\n  axes = "{",".join(names)}"  # {dimensions_text(merged_shape(shape, names))}'
        for names in likely_orders(shape, is_complex, is_matlab, first)
    ]
    return (
        f" Candidates (any order of {', '.join(AXES)} and {PART} is allowed):{''.join(lines)}"
        if lines
        else ""
    )


def dimensions_text(shape: Shape) -> str:
    """Such as `100 samples, 4 stations, 1 rx, 16 tx`."""
    samples, stations, rx, tx = shape
    return (
        f"{samples} sample{'s' * (samples != 1)}, {stations} station{'s' * (stations != 1)}, {rx} rx, {tx} tx"
    )


def _oddness(shape: Shape) -> int:
    samples, stations, rx, tx = shape
    unusual = (rx > tx, rx > 8, stations == 1, stations > tx, 1 < samples < stations)
    return sum(unusual) + 2 * sum((rx > 64, stations > 64, tx > 256))
