"""MATLAB v5 to v7, through SciPy, one top-level variable at a time."""

import math
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from io import BytesIO
from pathlib import Path
from typing import Any, cast

import numpy as np
from scipy.io import loadmat, matlab, whosmat
from scipy.sparse import issparse

from benchmark.capacity import check_reading_size
from benchmark.channels import contents
from benchmark.channels.contents import Array, Cells, Contents, Node, Shape, Struct, describe
from benchmark.channels.matlab_damage import COMPLEX_FLAG, COMPRESSED, check_variable
from benchmark.errors import InputError

_HEADER_BYTES = 128
_NUMERIC = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
_NOT_NUMERIC = {"char": contents.TEXT, "logical": contents.LOGICAL}
_OPAQUE_CLASS = 17
# Up to this size a variable is cut out for SciPy, which would pass over all earlier ones to find it.
_MAX_COPIED_BYTES = 2**20


@contextmanager
def open_matlab(file: Path) -> Iterator[Contents]:
    """Plain arrays are described from their headers. Cells and structs have to be loaded for that."""

    @lru_cache(maxsize=1)
    def load(name: str, size: int, start: int, end: int, typed: bool = False) -> Any:
        check_reading_size(name, size)
        with file.open("rb") as stream:
            header = stream.read(_HEADER_BYTES)
            stream.seek(start)
            check_variable(stream, _byte_order(header))
        return load_variable(file, name, header, start, end, typed)

    roots: dict[str, Callable[[], Node]] = {}
    for name, shape, kind, is_complex, size, start, end in _headers(file):
        if name in roots:
            raise InputError(f"it holds two variables named {name}. Save it again with one of them.")
        roots[name] = partial(_root, shape, kind, is_complex, partial(load, name, size, start, end))
    try:
        yield Contents("MATLAB v5 to v7", roots, is_matlab=True)
    finally:
        load.cache_clear()


def load_variable(file: Path, name: str, header: bytes, start: int, end: int, typed: bool = False) -> Any:
    """The variable between these bytes. `typed` gives MATLAB's own types, but loses imaginary parts."""
    with file.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        source: Any = stream
        if end - start <= _MAX_COPIED_BYTES:
            stream.seek(start)
            source = BytesIO(header + stream.read(end - start))
        value = loadmat(source, variable_names=[name], mat_dtype=typed)[name]
    if isinstance(value, str):  # SciPy returns the error's text in place of the variable.
        raise ValueError(value)
    return value


def describe_sparse(matrix: Any) -> Node:
    """A SciPy sparse matrix, which is made full on loading."""
    if matrix.format == "csc":
        matrix.check_format(full_check=True)  # A damaged index would be written to unchecked.
    if 0 in matrix.shape:
        return contents.EMPTY
    return Array(matrix.shape, matrix.dtype.kind == "c", matrix.toarray, is_sparse=True)


def _headers(file: Path) -> Iterator[tuple[str, Shape, str, bool, int, int, int]]:
    """Each variable's name, shape, class, whether it is complex, its unpacked size, its start and its end.

    SciPy's `whosmat` reports only the first three and stops at a MATLAB object, such as a string or a
    table. So the file's elements are walked here, and it is shown the start of one at a time.
    """
    total = file.stat().st_size
    with file.open("rb") as stream:
        header = stream.read(_HEADER_BYTES)
        order = _byte_order(header)
        while tag := stream.read(8):
            element_type, length = struct.unpack(f"{order}II", tag)
            position, end = stream.tell() - len(tag), stream.tell() + length
            if end > total:
                raise InputError(
                    f"it is truncated: a variable runs to byte {end:,}, and the file ends at {total:,}. "
                    "Copy or save it again."
                )
            start = stream.read(min(length, 4096))
            start = (
                zlib.decompressobj().decompress(start, 4096) if element_type == COMPRESSED else tag + start
            )
            _, size, _, _, flags = struct.unpack_from(f"{order}5I", start)
            if flags & 0xFF == _OPAQUE_CLASS:
                yield _object_name(start[24:], order), (1, 1), "object", False, size, position, end
            else:
                name, shape, kind = whosmat(cast(Any, BytesIO(header + start)))[0]
                if name != "__function_workspace__":
                    yield name, shape, kind, bool(flags & COMPLEX_FLAG), size, position, end
            stream.seek(end)


def _byte_order(header: bytes) -> str:
    return "<" if header[-2:] == b"IM" else ">"


def _object_name(element: bytes, order: str) -> str:
    first, second = struct.unpack_from(f"{order}II", element)
    packed = first >> 16  # Up to four bytes share the tag's eight.
    return (element[4 : 4 + packed] if packed else element[8 : 8 + second]).decode("latin-1")


def _root(shape: Shape, kind: str, is_complex: bool, load: Callable[..., Any]) -> Node:
    if kind == "sparse":
        return describe_sparse(load())
    if kind in ("cell", "struct"):
        return _node(load(), cache(partial(load, typed=True)))
    if kind not in _NUMERIC:
        return _NOT_NUMERIC.get(kind, contents.OBJECT)
    return Array(shape, is_complex, load) if math.prod(shape) else contents.EMPTY


def _node(value: Any, typed: Callable[[], Any]) -> Node:
    """`typed` loads the same again, for the bytes that could be either small numbers or true and false."""
    if issparse(value):
        return contents.LOGICAL if cast(Any, value).dtype == np.uint8 else describe_sparse(value)
    if isinstance(value, matlab.MatlabOpaque | matlab.MatlabFunction):
        return contents.OBJECT
    if not isinstance(value, np.ndarray) or value.size == 0:
        return contents.EMPTY

    def inner(place: int, field: str | None = None) -> Node:
        def item(array: Any) -> Any:
            found = array[np.unravel_index(place, array.shape, order="F")]
            return found if field is None else found[field]

        return _node(item(value), lambda: item(typed()))

    if names := value.dtype.names:
        structs = [Struct({name: inner(place, name) for name in names}) for place in range(value.size)]
        return structs[0] if len(structs) == 1 else Cells(value.shape, structs)
    if value.dtype.hasobject:
        return Cells(value.shape, [inner(place) for place in range(value.size)])
    if value.dtype == np.uint8 and value.max() <= 1 and typed().dtype == bool:
        return contents.LOGICAL
    return describe(value.shape, value.dtype, lambda: value)
