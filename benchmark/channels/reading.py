"""A file's channels as one array, (samples, stations, rx, tx)."""

import hashlib
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmark.capacity import COMPLEX_BYTES, check_reading_size
from benchmark.channels.axes import (
    AXES,
    PART,
    SHAPE_HINT,
    Names,
    arrange,
    count_drops,
    dimensions_text,
    fit_shape,
    list_orders,
    merged_shape,
    parse_axes,
    reshaped,
)
from benchmark.channels.contents import Array, Contents, Shape, shape_text, trimmed
from benchmark.channels.formats import opened
from benchmark.channels.nesting import find, variables
from benchmark.channels.patterns import Source, files_of, is_joined, source_name, unnumbered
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
    shape: Shape | None = None


@dataclass(frozen=True)
class Stored:
    """Values in the file's own order. `advice` says where a missing imaginary part may be.

    `shape` has a length for each of the `names`. Where files are joined, it is that of the whole.
    """

    variable: str
    shape: Shape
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
    file: Source,
    *,
    variable: str | None = None,
    imag_variable: str | None = None,
    axes: str | None = None,
    conjugate: bool = False,
    shape: Sequence[int] | None = None,
) -> Complexes:
    """Read-only channels (samples, stations, rx, tx). The keywords are the keys of `[channels]`.

    Raises InputError, naming the file, where it is unreadable or could be read in more than one way.
    """
    reading = Reading(variable, imag_variable, axes, conjugate, tuple(shape) if shape else None)
    _, (read,) = read_file(file, [reading])
    for notice in read.warnings:
        warnings.warn(notice, stacklevel=2)
    return read.channels


def read_file(source: Source, readings: Sequence[Reading]) -> tuple[str, list[Arranged]]:
    """The SHA-256, and the channels that each of the `readings` finds in that very content.

    Joined files have the SHA-256 of their own ones, in order.
    """
    files = files_of(source)
    count = len(files) if is_joined(source) else None
    digests: list[str] = []
    parts: list[list[Stored]] = [[] for _ in readings]
    for file in files:
        with _unchanged(file), opened(file) as contents:
            for reading, part in zip(readings, parts, strict=True):
                part.append(load_stored(contents, reading, count, (files[0], part[0]) if part else None))
            with file.open("rb") as stream:
                digests.append(hashlib.file_digest(stream, "sha256").hexdigest())
        # Whatever else the reader had to load is freed here, before the channels are allocated.
        del contents
    sha256 = digests[0] if count is None else hashlib.sha256(" ".join(digests).encode()).hexdigest()
    name = source_name(source)
    with naming(source if isinstance(source, Path) else name):
        return sha256, [as_channels(name, _stack(parts.pop(0)), reading.conjugate) for reading in readings]


def whole_shape(contents: Contents, name: str, array: Array, reading: Reading, files: int | None) -> Shape:
    """The lengths that `axes` names: those of `array`, after an axis for any joined `files`."""
    shape = array.shape if files is None else (files, *array.shape)
    if reading.shape is None:
        return shape
    if contents.axes:
        raise InputError("shape is for a plain matrix, but this table's columns give its axes. Remove shape.")
    joins = (files is not None) + ("*" in name and name not in contents.roots)
    return reshaped(name, shape, joins, reading.shape, parse_axes(reading.axes or ""))


def load_stored(
    contents: Contents, reading: Reading, files: int | None = None, first: tuple[Path, Stored] | None = None
) -> Stored:
    """Check the choice of variable and axes, and the size, and only then load the values.

    Where this is one of several joined `files`, it must be like the `first` of them.
    """
    name, array = choose(contents, reading.variable, reading.imag_variable)
    if first is not None:
        _check_alike(name, array, *first)
    partner = reading.imag_variable
    imaginary = None if partner is None else _imaginary(contents, name, array, partner)
    is_complex = array.is_complex or imaginary is not None
    whole = whole_shape(contents, name, array, reading, files)
    label = name if files is None else f"{name}, joined from {files:,} file{'s' * (files != 1)},"
    if (stated := _stated_axes(contents, reading.axes, files)) is None:
        raise InputError(
            f"{label} is {shape_text(whole)}, and the file does not say which axis is which. "
            f"Set axes under [channels].{SHAPE_HINT * (len(whole) == 2 and reading.shape is None)}"
            f"{list_orders(whole, is_complex, contents.is_matlab)}"
        )
    names = parse_axes(stated)
    shape = fit_shape(label, whole, is_complex, names, contents.is_matlab and reading.shape is None)
    merged = merged_shape(shape, names)
    if first is None:
        check_reading_size(f"{label} ({shape_text(whole)})", COMPLEX_BYTES * math.prod(merged))
    elif names != first[1].names:
        raise InputError(f"only one of it and {first[0].name} is a table. Join files of one kind.")
    notices = contents.warnings
    if "tx" in names[len(whole) :] and merged[3] == 1 < max(merged[2], 1 if files is None else merged[1]):
        notices += (
            f"{label} is {shape_text(whole)}, which has fewer axes than axes names, so it was "
            f"read as {dimensions_text(merged)}. If that is wrong, leave out the axis that it lacks.",
        )
    advice = None if is_complex or PART in names or first else _where_imaginary(contents, name, array)
    values = array.load().reshape(array.shape)
    imaginary_values = None if imaginary is None else imaginary.load().reshape(array.shape)
    return Stored(name, shape, values, imaginary_values, names, advice, notices)


def as_channels(name: str, stored: Stored, conjugate: bool = False) -> Arranged:
    """The stored values, arranged and checked. `name` is the file's, for warnings."""
    imaginary = None if stored.imaginary is None else stored.imaginary.reshape(stored.shape)
    channels = arrange(stored.values.reshape(stored.shape), imaginary, stored.names)
    _check_values(channels)
    notices = stored.warnings
    if not channels.imag.any():
        advice = stored.advice or "Check that it was not lost on saving."
        notices += (f"the channels are real-valued, with no imaginary part. {advice}",)
    if conjugate:
        np.conjugate(channels, out=channels)
    drops = count_drops(stored.shape, stored.names)
    return Arranged(read_only(channels), drops, tuple(f"{name}: {notice}" for notice in notices))


def _stated_axes(contents: Contents, axes: str | None, files: int | None) -> str | None:
    if contents.axes is None or files is None:
        return contents.axes or axes
    if not (names := parse_axes(axes or "")):
        raise InputError(
            'joined tables do not say what each file is. Set axes = "sample" for a file per drop, or '
            'axes = "station" for a file per station.'
        )
    return f"{names[0]},{contents.axes}"


def _check_alike(name: str, array: Array, file: Path, first: Stored) -> None:
    if unnumbered(name) != unnumbered(first.variable):
        raise InputError(
            f"its channels would be {name}, but those of {file.name} are {first.variable}. Set variable, or "
            "leave one of the files out."
        )
    if trimmed(array.shape) != trimmed(first.values.shape):
        raise InputError(
            f"the joined files are of unequal shape: {name} is {shape_text(array.shape)} here, and "
            f"{shape_text(first.values.shape)} in {file.name}. Leave one out, or give all one shape."
        )


def _stack(parts: list[Stored]) -> Stored:
    first = parts[0]
    if len(parts) == 1:
        return first
    shape = first.values.shape
    imaginary = [part.imaginary.reshape(shape) for part in parts if part.imaginary is not None]
    stacked = replace(
        first,
        values=np.stack([part.values.reshape(shape) for part in parts]),
        imaginary=np.stack(imaginary) if imaginary else None,
        warnings=tuple(dict.fromkeys(notice for part in parts for notice in part.warnings)),
    )
    parts.clear()
    return stacked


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
