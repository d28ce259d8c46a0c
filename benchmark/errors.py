"""The error that commands report in one message, with exit status 2, and what Windows's own errors mean."""

import errno
import io
import platform
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TextIO

_WINDOWS_NAME_TOO_LONG = 206
# That of a folder. A file's path may have 12 characters more.
_WINDOWS_LONGEST_PATH = 247


class InputError(ValueError):
    """Something that the user gave is wrong. The message names the cause and the remedy."""


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put `place`, such as a file, in front of every InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the `known` words, or else lists them."""
    choices = list(known)
    nearest = get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(choices)}."


def windows_remedy(error: OSError, then: str = "repeat the command") -> str | None:
    """The advice for a failure to write that only Windows has, whose own message does not give the cause."""
    name, code = error.filename2 or error.filename, getattr(error, "winerror", None)
    if platform.system() != "Windows" or not name:
        return None
    path = Path(name)
    if isinstance(error, PermissionError) and path.is_file():
        return f"{path} is read-only, or open in a program such as Excel. Close it, then {then}"
    is_long = isinstance(error, FileNotFoundError) and len(str(path.absolute())) > _WINDOWS_LONGEST_PATH
    if is_long or code == _WINDOWS_NAME_TOO_LONG:
        return "The path is too long for Windows. Use a folder with a shorter one, or enable long paths."
    return None


@contextmanager
def pipe_errors() -> Iterator[None]:
    """Around a write to a pipe. Where the reader has gone, Windows reports an invalid argument."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.EINVAL:
            raise BrokenPipeError(errno.EPIPE, "Broken pipe") from None
        raise


class _Pipe(io.FileIO):
    def write(self, data: Any, /) -> int:
        with pipe_errors():
            return super().write(data)


def with_pipe_errors(stream: TextIO) -> TextIO:
    """A standard stream that raises BrokenPipeError on every system."""
    if not isinstance(stream, io.TextIOWrapper) or stream.isatty():
        return stream
    pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=True)
