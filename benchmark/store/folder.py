"""Taking a result folder for one writer, and writing to it atomically."""

import errno
import itertools
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from benchmark.errors import InputError, windows_remedy
from benchmark.store.layout import LOCK_FILE, PARTIAL, ROWS_FOLDER, RUN_FILE
from benchmark.store.manifest import read_manifest

# A folder with only these is empty: a run that was killed at once left them, or a file browser did.
_NOT_CONTENT = {LOCK_FILE, f".{RUN_FILE}{PARTIAL}", ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep"}


def new_folder(suite_name: str) -> Path:
    """Create a folder under results/ that is named after the suite and the time."""
    stem = re.sub(r"[^\w.-]+", "-", suite_name)[:40].strip(".-") or "run"
    stem += f"-{datetime.now():%Y%m%d-%H%M%S}"
    with writing_to(Path("results")):
        Path("results").mkdir(exist_ok=True)
        for number in itertools.count(1):
            folder = Path("results", stem if number == 1 else f"{stem}-{number}")
            with suppress(FileExistsError):
                folder.mkdir()
                break
    return folder


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Hold `folder` against other writers. It must be new, empty or an earlier run's.

    The lock is the operating system's, so it ends with the process however that ends.
    """
    lock = FileLock(folder / LOCK_FILE, blocking=False)
    with writing_to(folder):
        _refuse_foreign(folder)
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another run is writing to {folder}. Wait until it ends, or give --out another folder."
            ) from None
    try:
        with writing_to(folder):
            for leftover in [*folder.glob(f".*{PARTIAL}"), *(folder / ROWS_FOLDER).glob(f".*{PARTIAL}")]:
                leftover.unlink()
        yield
    finally:
        lock.release()


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turn a failure to write into advice."""
    try:
        yield
    except OSError as error:
        remedy = windows_remedy(error, f"repeat the command with --out {folder}")
        remedy = remedy or "Choose a folder that you can write to with --out."
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = (
                f"Finished rows are kept: free some disk space, then repeat the command with --out {folder}"
            )
        raise InputError(f"cannot write to {folder}: {error.strerror or error}. {remedy}") from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content becomes `path` whole, or not at all."""
    partial = path.with_name(f".{path.name}{PARTIAL}")
    try:
        with partial.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _refuse_foreign(folder: Path) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --out a new or empty folder.")
    if (folder / RUN_FILE).exists():
        try:
            read_manifest(folder)
        except InputError as error:
            raise InputError(
                f"{error} It was left as it is; to start afresh, give --out a new folder."
            ) from None
    elif others := sorted({path.name for path in folder.iterdir()} - _NOT_CONTENT):
        raise InputError(
            f"{folder} holds files that are not a run's results, such as {others[0]}, and was left as it is. "
            "Give --out a new or empty folder."
        )
