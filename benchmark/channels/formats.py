"""A file's format, told from its content and never from its extension."""

import csv
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from tokenize import TokenError
from zipfile import BadZipFile

from benchmark.channels.contents import Contents
from benchmark.channels.long_form import open_csv
from benchmark.channels.matlab_v4 import open_matlab_v4, parse_header
from benchmark.channels.numpy_files import open_npy, open_npz
from benchmark.channels.octave_text import open_octave_text
from benchmark.errors import InputError, naming
from benchmark.text import unicode_encoding

_FORMATS = ".npy, .npz, MATLAB, Octave text, HDF5 or CSV"
_OCTAVE_TEXT = re.compile(r"(?:[#%].*\n|\s)*?[#%] name: .*\n[#%] type: ")
_PICKLE = "it is a Python pickle, which is never opened because it can run code. Use numpy.save."
_PACKED = "it is compressed. Unpack it, and name the channel file inside."
_REFUSED = {
    b"Octave-1-": "it is in Octave's own binary format. Save it with save('-v7', …).",
    **dict.fromkeys((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"), _PICKLE),
    **dict.fromkeys((b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"), _PACKED),
    b"\xd0\xcf\x11\xe0": "it is an Excel workbook. Save the sheet as CSV.",
    b"version https://git-lfs": "it is a Git LFS pointer, not the data. Fetch the data with `git lfs pull`.",
}

# What the libraries raise on damaged bytes; none has one error type for that.
_DAMAGE = (
    *(ArithmeticError, AttributeError, EOFError, LookupError, OSError, RuntimeError, SyntaxError, TypeError),
    *(UnboundLocalError, ValueError, BadZipFile, TokenError, csv.Error, struct.error, zlib.error),
)


@contextmanager
def opened(file: Path) -> Iterator[Contents]:
    """The file's contents. Whatever goes wrong while it is open is an InputError that names it."""
    with naming(file):
        try:
            with _reader(file)(file) as contents:
                yield contents
        except InputError:
            raise
        except MemoryError:
            raise InputError("there is too little free memory to read it. Save fewer samples.") from None
        except _DAMAGE as error:
            raise InputError(f"it is truncated or damaged ({error}). Copy or save it again.") from None


def _reader(file: Path) -> Callable[[Path], AbstractContextManager[Contents]]:
    start = _first_bytes(file)
    if start.startswith(b"\x93NUMPY"):
        return open_npy
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return open_npz
    # h5py and SciPy are slow to import, so each waits for a file that needs it.
    if start[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        from benchmark.channels.matlab import open_matlab

        return open_matlab
    # HDF5's signature follows an optional user block, which is where MATLAB v7.3 has its header.
    if any(start.startswith(b"\x89HDF\r\n\x1a\n", offset) for offset in (0, *(512 << n for n in range(8)))):
        from benchmark.channels.hdf5 import open_hdf5

        return open_hdf5
    if start.startswith((b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file")):
        raise InputError("it is truncated or damaged: only a MATLAB header is left. Copy or save it again.")
    for signature, reason in _REFUSED.items():
        if start.startswith(signature):
            raise InputError(reason)
    if parse_header(start):
        return open_matlab_v4
    text = start.decode(unicode_encoding(start[:4096]), errors="replace")
    if _OCTAVE_TEXT.match(text[:4096].lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")):
        return open_octave_text
    if "\0" in text:
        raise InputError(f"it is damaged, or in a format that is not known. Save it as {_FORMATS}.")
    return open_csv


def _first_bytes(file: Path) -> bytes:
    try:
        if file.exists() and not file.is_file():
            raise InputError(f"it is a folder or a device, not a file. Name a {_FORMATS} file.")
        with file.open("rb") as stream:
            start = stream.read(2**17)
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}. Check the path and permissions.") from None
    if not start:
        raise InputError("the file is empty. Copy or save it again.")
    return start
