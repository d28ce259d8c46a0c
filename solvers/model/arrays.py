"""Array types, and the conversion of users' arguments to them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def as_reals(name: str, value: object) -> Reals:
    """A finite, read-only copy of the argument `name`."""
    return _convert(name, value, np.float64, kinds="iuf", wanted="real numbers")


def as_complexes(name: str, value: object) -> Complexes:
    """A finite, read-only complex copy of the argument `name`."""
    return _convert(name, value, np.complex128, kinds="iufc", wanted="numbers")


def as_number(name: str, value: object) -> float:
    """The argument `name` as one finite number."""
    array = as_reals(name, value)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, but has shape {array.shape}.")
    return float(array.item())


def as_count(name: str, value: object, least: int = 1) -> int:
    """The argument `name` as a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    """Refuse a `value` that is not among `choices`."""
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Lock `array` against writing, and return it."""
    array.flags.writeable = False
    return array


def _convert(name: str, value: object, dtype: type, kinds: str, wanted: str) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length. Give a rectangular array.") from None
    if array.dtype.kind not in kinds:
        found = repr(value) if array.ndim == 0 else f"values of type {array.dtype}"
        raise ValueError(f"{name} must hold {wanted}, not {found}.")
    finite = np.isfinite(array)
    if not finite.all():
        first = tuple(int(i) for i in np.unravel_index(np.argmin(finite), array.shape))
        where = f", first at index {first}" if first else ""
        raise ValueError(f"{name} holds NaN or infinity{where}. Give finite numbers.")
    # A locked array that owns its data cannot change under us, so problems may share it.
    shareable = array.flags.owndata and not array.flags.writeable
    return read_only(np.array(array, dtype=dtype, order="C", copy=None if shareable else True))


def adjoint_of(matrices: Complexes) -> Complexes:
    """The conjugate transpose of each matrix."""
    return matrices.conj().swapaxes(-1, -2)
