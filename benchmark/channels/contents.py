"""What a file holds, described without its values: arrays, inside cells and structs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Shape = tuple[int, ...]

_PAIRS = (("r", "i"), ("re", "im"), ("real", "imag"), ("real", "imaginary"))


@dataclass(frozen=True, slots=True)
class Array:
    """Numbers that `load` reads. The shape is the one that the user saw when saving them."""

    shape: Shape
    is_complex: bool
    load: Callable[[], NDArray[Any]]
    is_sparse: bool = False


@dataclass(frozen=True, slots=True)
class Unusable:
    """Something that cannot be read as channels.

    Attributes:
        reason: completes a sentence that begins with the variable's name.
        like: the channels that it may have been meant to hold, so that no other is taken in its place.
        instead: the name of the part of it that is most like channels, where its parts are of several kinds.
    """

    reason: str
    like: tuple[Shape, bool] | None = None
    instead: str | None = None


@dataclass(frozen=True, slots=True)
class Struct:
    """One MATLAB struct."""

    fields: Mapping[str, "Node"]


@dataclass(frozen=True, slots=True)
class Cells:
    """A MATLAB cell array or struct array, with its items in MATLAB's column-major order."""

    shape: Shape
    items: Sequence["Node"]


Node: TypeAlias = Array | Unusable | Struct | Cells


@dataclass(frozen=True)
class Contents:
    """An open file.

    Attributes:
        format: the format's name, for people.
        roots: the top-level variables, each described on demand.
        is_matlab: trailing axes of length 1 may have been dropped.
        is_named: variables have names; false where the format holds one array.
        axes: the axis order, where the file states it.
        warnings: what opening the file found, without its name.
    """

    format: str
    roots: Mapping[str, Callable[[], Node]]
    is_matlab: bool = False
    is_named: bool = True
    axes: str | None = None
    warnings: tuple[str, ...] = ()


EMPTY = Unusable("is empty")
TEXT = Unusable("holds text, not numbers")
LOGICAL = Unusable("holds true and false, not numbers")
OBJECT = Unusable("is a MATLAB object, which only MATLAB can open; save its numbers as a plain array")


def describe(shape: Shape, dtype: np.dtype[Any], load: Callable[[], NDArray[Any]]) -> Array | Unusable:
    """Stored values of any type. Pairs of real and imaginary fields become complex numbers."""
    if 0 in shape:
        return EMPTY
    if dtype.kind in "iufc":
        return Array(shape, dtype.kind == "c", load)
    if dtype.names is None:
        return {"b": LOGICAL, "S": TEXT, "U": TEXT}.get(dtype.kind, Unusable("does not hold numbers"))
    fields = {name.lower(): name for name in dtype.names if dtype[name].kind in "iuf"}
    for real, imag in _PAIRS:
        if len(dtype.names) == 2 and fields.keys() == {real, imag}:
            return Array(shape, True, lambda: _join(load(), fields[real], fields[imag]))  # noqa: B023
    return Unusable(
        f"has the fields {', '.join(dtype.names)}; complex values need r and i, re and im, or real and imag",
        like=(shape, False),
    )


def shape_text(shape: Shape) -> str:
    """A shape such as `100 × 4 × 16`."""
    return " × ".join(map(str, shape)) or "one number"


def trimmed(shape: Shape) -> Shape:
    """Without the trailing axes of length 1, which MATLAB may drop."""
    return trimmed(shape[:-1]) if shape[-1:] == (1,) else shape


def _join(pairs: NDArray[Any], real: str, imag: str) -> NDArray[Any]:
    values = np.empty(pairs.shape, np.result_type(pairs[real], pairs[imag], np.complex64))
    values.real, values.imag = pairs[real], pairs[imag]
    return values
