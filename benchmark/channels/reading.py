"""A file's channels as one array, (samples, stations, rx, tx)."""

import hashlib
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
    count_drops,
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
class Reading:
    """One way to read a file: the keys of `[channels]` that say how."""

    variable: str | None = None
    imag_variable: str | None = None
    axes: str | None = None
    conjugate: bool = False


@dataclass(frozen=True)
class Stored:
    """Values in the file's own order. `advice` says where a missing imaginary part may be."""

    values: NDArray[Any]
    imaginary: NDArray[Any] | None
    names: Names
    advice: str | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Arranged:
    """Read-only channels (samples, stations, rx, tx), whose samples make `drops` runs of equal length.

    The `warnings` are stored in runs that people share, so they name the file without its folder.
    """

    channels: Complexes
    drops: int
    warnings: tuple[str, ...]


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
    _, (read,) = read_file(file, [Reading(variable, imag_variable, axes, conjugate)])
    for notice in read.warnings:
        warnings.warn(notice, stacklevel=2)
    return read.channels


def read_file(file: Path, readings: Sequence[Reading]) -> tuple[str, list[Arranged]]:
    """The file's SHA-256, and the channels that each of the `readings` finds in that very content."""
    with _unchanged(file), opened(file) as contents:
        stored = [load_stored(contents, r.variable, r.imag_variable, r.axes) for r in readings]
        with file.open("rb") as stream:
            sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
    # Whatever else the reader had to load is freed here, before the channels are allocated.
    del contents
    with naming(file):
        return sha256, [as_channels(file, stored.pop(0), reading.conjugate) for reading in readings]


def load_stored(
    contents: Contents, variable: str | None, imag_variable: str | None, axes: str | None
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
    notices = contents.warnings
    if "tx" in names[len(array.shape) :] and merged[3] == 1 < merged[2]:
        notices += (
            f"{name} is {shape_text(array.shape)}, which has fewer axes than axes names, so it was "
            f"read as {dimensions_text(merged)}. If that is wrong, leave out the axis that it lacks.",
        )
    advice = None if is_complex or PART in names else _where_imaginary(contents, name, array)
    values = array.load().reshape(shape)
    imaginary_values = None if imaginary is None else imaginary.load().reshape(shape)
    return Stored(values, imaginary_values, names, advice, notices)


def as_channels(file: Path, stored: Stored, conjugate: bool = False) -> Arranged:
    """The stored values, arranged and checked."""
    channels = arrange(stored.values, stored.imaginary, stored.names)
    _check_values(channels)
    notices = stored.warnings
    if not channels.imag.any():
        advice = stored.advice or "Check that it was not lost on saving."
        notices += (f"the channels are real-valued, with no imaginary part. {advice}",)
    if conjugate:
        np.conjugate(channels, out=channels)
    drops = count_drops(stored.values.shape, stored.names)
    return Arranged(read_only(channels), drops, tuple(f"{file.name}: {notice}" for notice in notices))


@contextmanager
def _unchanged(file: Path) -> Iterator[None]:
    """Refuse a file that is written or replaced meanwhile. That also explains any damage that was met.

    A private copy would need no check, but a file may be far larger than the variable that is read.
    """
    before = _stamp(file)
    try:
        yield
    finally:
        if _stamp(file) != before:
            raise InputError(
                f"{file}: it changed while it was being read. Wait until it is saved, and repeat the command."
            )


def _stamp(file: Path) -> tuple[int, ...] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns) if file.is_file() else None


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
