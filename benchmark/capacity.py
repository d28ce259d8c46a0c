"""The stated limits on size, checked before anything large is allocated."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import psutil

from benchmark.errors import InputError

MAX_COUNTS = {
    "samples": 10_000_000,
    "stations": 10_000,
    "receive antennas": 1_024,
    "transmit antennas": 16_384,
    "files": 1_000_000,
    "scenes": 10_000_000,
}
# For a CSV file, and for one variable of a binary file as double-precision complex numbers.
MAX_BYTES = 32 * 2**30
COMPLEX_BYTES = 16

# Reading or drawing holds the channels twice, and a method keeps a rescaled copy.
_CHANNEL_COPIES = 3
# A method holds an iterate, a gradient and a history of steps.
_ITERATE_COPIES = 24
_OWN_CGROUPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def check_problem_size(
    samples: int, stations: int, rx: int, tx: int, clusters: int, streams: int, files: int, scenes: int
) -> None:
    """Refuse a problem that is past a stated limit, or that this machine's memory cannot hold."""
    channels = samples * stations * rx * tx
    received = scenes * stations * rx * (clusters * streams + rx)
    iterate = scenes * clusters * tx * streams + stations * files
    needed = COMPLEX_BYTES * (_CHANNEL_COPIES * (channels + received) + _ITERATE_COPIES * iterate)
    counts = (samples, stations, rx, tx, files, scenes)
    for (name, limit), count in zip(MAX_COUNTS.items(), counts, strict=True):
        if count > limit:
            raise InputError(
                f"The problem has {count:,} {name}, past the limit of {limit:,}, and would need about "
                f"{size_text(needed)} of memory. Use fewer {name}."
            )
    check_memory(
        f"A problem of {samples:,} samples ({scenes:,} scenes), {stations:,} stations and "
        f"{rx} × {tx} antennas",
        needed,
        "Use fewer samples, stations or antennas, or a lower max_scenes.",
    )


def check_reading_size(what: str, size: int) -> None:
    """Refuse to read `what`, of `size` bytes, if it is past the stated limit or this machine's memory."""
    remedy = "Save fewer samples or subcarriers to a file of their own."
    if size > MAX_BYTES:
        raise InputError(
            f"{what} takes {size_text(size)} of memory, past the limit of {size_text(MAX_BYTES)}. {remedy}"
        )
    check_memory(f"reading {what}", _CHANNEL_COPIES * size, remedy)


def check_memory(what: str, needed: int, remedy: str) -> None:
    """Refuse `what` if the `needed` bytes are more than this process may have."""
    memory = machine_memory()
    if needed > memory:
        raise InputError(
            f"{what} needs about {size_text(needed)} of memory, and this machine has "
            f"{size_text(memory)}. {remedy}"
        )


def machine_memory() -> int:
    """Bytes of physical memory, or the lower limit of a container, a batch job or `ulimit -v`."""
    limits = [psutil.virtual_memory().total]
    if sys.platform == "linux":
        for file in _cgroup_limits():
            with suppress(OSError, ValueError):  # Absent, or "max" where there is no limit.
                limits.append(int(file.read_text()))
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def _cgroup_limits() -> Iterator[Path]:
    """Where versions 2 and 1 keep the limits of this process's cgroup and of each one above it."""
    own = dict[str, str]()
    with suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own |= dict.fromkeys(controllers.split(","), path.lstrip("/"))
    for controller, file in ("", "memory.max"), ("memory", "memory.limit_in_bytes"):
        group = Path(own.get(controller, ""))
        yield from (_CGROUPS / controller / each / file for each in (group, *group.parents))


def size_text(size: int) -> str:
    """A number of bytes, such as `1.5 GiB`."""
    units = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB")
    power = min(max(int(size).bit_length() - 1, 0) // 10, len(units) - 1)
    # A mistyped count can make a size that no float holds.
    amount = Decimal(int(size)) / 1024**power
    return f"{amount:,.1f}".removesuffix(".0") + f" {units[power]}"
