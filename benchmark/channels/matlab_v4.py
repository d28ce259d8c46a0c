"""MAT version 4, which holds only matrices, through SciPy."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from benchmark.capacity import check_reading_size
from benchmark.channels import contents
from benchmark.channels.contents import Array, Contents, Node
from benchmark.errors import InputError

_HEADER_BYTES = 20
# By the tens of a matrix's type code. Its thousands give the byte order, and its units the kind.
_ENTRY_BYTES = (8, 4, 4, 2, 2, 1)
_FULL, _TEXT, _SPARSE = range(3)
_MAX_NAME_BYTES = 4096


def parse_header(start: bytes) -> tuple[int, tuple[int, int], bool, int, int] | None:
    """A matrix's kind, shape, whether it is complex, and the bytes of its name and values.

    The format has no signature, so this is also what tells it from others.
    """
    for thousands, order in enumerate("<>" if len(start) >= _HEADER_BYTES else ""):
        code, rows, columns, imaginary, name = struct.unpack_from(f"{order}5I", start)
        precision, kind = divmod(code - 1000 * thousands, 10)
        if 0 <= precision < 6 and kind <= _SPARSE and imaginary <= 1 and 0 < name <= _MAX_NAME_BYTES:
            size = rows * columns * _ENTRY_BYTES[precision] * (1 + (imaginary and kind != _SPARSE))
            return kind, (rows, columns), bool(imaginary), name, size
    return None


@contextmanager
def open_matlab_v4(file: Path) -> Iterator[Contents]:
    """The headers are walked here, since SciPy follows a damaged length wherever it leads."""
    from benchmark.channels.matlab import describe_sparse, load_variable

    def load(name: str, start: int, end: int) -> Any:
        check_reading_size(name, end - start)
        return load_variable(file, name, b"", start, end)

    def node(kind: int, shape: tuple[int, int], is_complex: bool, values: Callable[[], Any]) -> Node:
        if 0 in shape or kind == _TEXT:
            return contents.TEXT if kind == _TEXT else contents.EMPTY
        return Array(shape, is_complex, values) if kind == _FULL else describe_sparse(values())

    roots: dict[str, Callable[[], Node]] = {}
    total = file.stat().st_size
    with file.open("rb") as stream:
        while (start := stream.tell()) < total:
            if not (header := parse_header(stream.read(_HEADER_BYTES))):
                raise ValueError(f"there is no valid matrix at byte {start:,}")
            kind, shape, is_complex, name_bytes, size = header
            name = stream.read(name_bytes).strip(b"\0").decode("latin-1")
            if (end := start + _HEADER_BYTES + name_bytes + size) > total:
                raise ValueError(f"a matrix runs to byte {end:,}, and the file ends at {total:,}")
            if name in roots:
                raise InputError(f"it holds two variables named {name}. Save it again with one of them.")
            roots[name] = partial(node, kind, shape, is_complex, partial(load, name, start, end))
            stream.seek(end)
    yield Contents("MATLAB v4", roots)
