"""A file's channels as one array, (samples, stations, rx, tx)."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmark.capacity import COMPLEX_BYTES, check_reading_size
from benchmark.channels.axes import (
    AXES,
    PART,
    Names,
    arrange,
    dimensions_text,
    fit_shape,
    list_orders,
    merged_shape,
    parse_axes,
)
from benchmark.channels.contents import Array, Contents, shape_text
from benchmark.channels.formats import opened
from benchmark.channels.nesting import find, variables
from benchmark.channels.selection import choose, imaginary_partner, usable
from benchmark.errors import InputError, naming
from solvers.model.arrays import Complexes, read_only


@dataclass(frozen=True)
class Stored:
    """Values in the file's own order. `advice` says where a missing imaginary part may be."""

    values: NDArray[Any]
    imaginary: NDArray[Any] | None
    names: Names
    advice: str | None


def read_channels(
    file: Path,
    *,
    variable: str | None = None,
    imag_variable: str | None = None,
    axes: str | None = None,
    conjugate: bool = False,
) -> Complexes:
    """Read-only channels (samples, stations, rx, tx). The keywords are the keys of `[channels]`.

    Raises InputError, naming the file, where it is unreadable or could be read in more than one way.
    """
    with opened(file) as contents:
        stored = load_stored(file, contents, variable, imag_variable, axes)
    # Whatever else the reader had to load is freed here, before the channels are allocated.
    del contents
    with naming(file):
        return as_channels(file, stored, conjugate)


def load_stored(
    file: Path, contents: Contents, variable: str | None, imag_variable: str | None, axes: str | None
) -> Stored:
    """Check the choice of variable and axes, and the size, and only then load the values."""
    name, array = choose(contents, variable, imag_variable)
    imaginary = None if imag_variable is None else _imaginary(contents, name, array, imag_variable)
    is_complex = array.is_complex or imaginary is not None
    stated = contents.axes or axes
    if stated is None:
        raise InputError(
            f"{name} is {shape_text(array.shape)}, and the file does not say which axis is which. "
            f"Set axes under [channels].{list_orders(array.shape, is_complex)}"
        )
    names = parse_axes(stated)
    shape = fit_shape(name, array.shape, is_complex, names, contents.is_matlab)
    merged = merged_shape(shape, names)
    check_reading_size(f"{name} ({shape_text(array.shape)})", COMPLEX_BYTES * math.prod(merged))
    if "tx" in names[len(array.shape) :] and merged[3] == 1 < merged[2]:
        warnings.warn(
            f"{file}: {name} is {shape_text(array.shape)}, which has fewer axes than axes names, so it was "
            f"read as {dimensions_text(merged)}. If that is wrong, leave out the axis that it lacks.",
            stacklevel=3,
        )
    advice = None if is_complex or PART in names else _where_imaginary(contents, name, array)
    values = array.load().reshape(shape)
    return Stored(values, None if imaginary is None else imaginary.load().reshape(shape), names, advice)


def as_channels(file: Path, stored: Stored, conjugate: bool = False) -> Complexes:
    """The stored values, arranged and checked."""
    channels = arrange(stored.values, stored.imaginary, stored.names)
    _check_values(channels)
    if not channels.imag.any():
        advice = stored.advice or "Check that it was not lost on saving."
        warnings.warn(f"{file}: the channels are real-valued, with no imaginary part. {advice}", stacklevel=3)
    if conjugate:
        np.conjugate(channels, out=channels)
    return read_only(channels)


def _imaginary(contents: Contents, name: str, real: Array, imag_variable: str) -> Array:
    if not contents.is_named:
        raise InputError(f"a {contents.format} file holds one array. Remove imag_variable.")
    imaginary = usable(imag_variable, find(contents, imag_variable))
    if name == imag_variable:
        raise InputError(f"variable and imag_variable are both {name}. Name the two parts.")
    if real.is_complex or imaginary.is_complex:
        raise InputError(
            f"{name if real.is_complex else imag_variable} is complex already. Remove imag_variable, or "
            "name two real arrays."
        )
    if real.shape != imaginary.shape:
        raise InputError(
            f"the real part {name} is {shape_text(real.shape)}, but the imaginary part {imag_variable} is "
            f"{shape_text(imaginary.shape)}. Name two arrays of one shape."
        )
    return imaginary


def _where_imaginary(contents: Contents, name: str, array: Array) -> str | None:
    if partner := imaginary_partner(name, dict(variables(contents))):
        return f'If {partner} holds it, set imag_variable = "{partner}".'
    if 2 in array.shape:
        return "If an axis of length 2 holds both parts, call it part in axes."
    return None


def _check_values(channels: Complexes) -> None:
    finite = np.isfinite(channels)
    if not finite.all():
        first = np.unravel_index(finite.argmin(), channels.shape)
        where = ", ".join(f"{axis} {index + 1}" for axis, index in zip(AXES, first, strict=True))
        raise InputError(
            f"the channels hold NaN or infinity in {finite.size - finite.sum():,} of {finite.size:,} "
            f"entries, first at {where} (counted from 1). Drop those samples, or write 0 for a blocked link."
        )
    if not channels.any():
        raise InputError("the channels are all zero. Check the variable, and the script that wrote it.")
