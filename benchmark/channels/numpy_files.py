"""NumPy's .npy and .npz. Headers are read first, and nothing is unpickled."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from benchmark.channels.contents import Contents, Node, Unusable, describe
from benchmark.errors import InputError

_Opener = Callable[[], IO[bytes]]


@contextmanager
def open_npy(file: Path) -> Iterator[Contents]:
    """A file of one array."""
    array = partial(_describe, lambda: file.open("rb"), file.stat().st_size)
    yield Contents("NumPy .npy", {"the array": array}, is_named=False)


@contextmanager
def open_npz(file: Path) -> Iterator[Contents]:
    """A zip archive of arrays."""
    with zipfile.ZipFile(file) as archive:
        roots = {
            member.filename.removesuffix(".npy"): partial(
                _describe, partial(archive.open, member), member.file_size
            )
            for member in archive.infolist()
            if member.filename.endswith(".npy") and not member.filename.startswith("__MACOSX/")
        }
        if not roots and archive.namelist():
            raise InputError(f"it is a zip archive without NumPy arrays. {_remedy(archive.namelist())}")
        yield Contents("NumPy .npz", roots)


def _remedy(members: list[str]) -> str:
    if "xl/workbook.xml" in members or "content.xml" in members:
        return "It looks like a spreadsheet: save the sheet as CSV."
    if any(name.endswith(".pkl") for name in members):
        return (
            "It looks like a PyTorch file, which is never unpickled: use "
            "numpy.save(file, tensor.detach().cpu().numpy())."
        )
    return "Unpack it, and name the channel file inside."


def _describe(opener: _Opener, size: int) -> Node:
    with opener() as stream:
        major, _ = npy.read_magic(stream)
        shape, _, dtype = (npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(stream)
        stored = size - stream.tell()
    if dtype.hasobject:
        return Unusable(
            "holds Python objects, such as a dict or arrays of unequal shape, which are never unpickled; "
            "save one rectangular array of numbers",
            like=(shape, True),
        )
    expected = math.prod(shape) * dtype.itemsize
    if stored < expected:
        raise InputError(
            f"it is truncated: an array of shape {shape} takes {expected:,} bytes, and {stored:,} are there. "
            "Copy or save it again."
        )
    if stored > expected:
        raise InputError(
            "more data follows its first array, as when numpy.save is called several times on one file. "
            "Stack the arrays and save them once."
        )
    return describe(shape, dtype, partial(_load, opener))


def _load(opener: _Opener) -> NDArray[Any]:
    with opener() as stream:
        return npy.read_array(stream, allow_pickle=False)
