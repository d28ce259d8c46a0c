"""`inspect`: what a channel file holds, and how it would be read."""

import json
import math
import re
import shlex
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmark.channels.axes import dimensions_text, likely_orders, list_orders, parse_axes
from benchmark.channels.contents import Array, Contents, Shape, Unusable, shape_text
from benchmark.channels.formats import opened
from benchmark.channels.nesting import variables
from benchmark.channels.patterns import Source, file_siblings, files_of, is_joined, natural_key
from benchmark.channels.plausibility import signal_to_noise_db, signal_to_noise_warning, station_gains
from benchmark.channels.reading import Arranged, Reading, as_channels, load_stored, read_file, whole_shape
from benchmark.channels.selection import candidates, choose, imaginary_partner, with_siblings_joined
from benchmark.errors import InputError
from solvers.model.arrays import Complexes

# Magnitudes are a convenience, not worth loading gigabytes of some other variable for.
_MAX_ENTRIES_MEASURED = 2**26
_MAX_READINGS = 4
_MAX_STATIONS_LISTED = 32
# What the names of joined files or variables suggest for their axis.
_JOINED_AXES = {
    "station": re.compile(r"(user|(?<![a-z])ue|station|(?<![a-z])bs)[-_ ]?\*", re.IGNORECASE),
    "sample": re.compile(r"(drop|sample|reali[sz]ation|trial|run|snapshot|seed)[-_ ]?\*", re.IGNORECASE),
}


@dataclass(frozen=True)
class _Request:
    """The command's arguments. `files` counts joined files, and `link` is the noise and power, in watts."""

    source: Source
    files: int | None
    reading: Reading
    link: tuple[float, float] | None


@dataclass(frozen=True)
class _Proposal:
    """A way to read the variable `name`. `guess` explains axes that the user did not give."""

    name: str
    reading: Reading
    guess: str = ""


def inspect_file(
    paths: Sequence[Path],
    *,
    variable: str | None = None,
    axes: str | None = None,
    shape: str | None = None,
    noise_w: float | None = None,
    power_w: float | None = None,
) -> int:
    """Print the variables, then a reading and a `[channels]` block for each that could be the channels."""
    source = _source(paths)
    files = files_of(source)
    reading = Reading(variable, axes=axes, shape=_lengths(shape))
    request = _Request(source, len(files) if is_joined(source) else None, reading, _link(noise_w, power_w))
    with opened(files[0]) as contents:
        print(f"{files[0]}: {contents.format}")
        if request.files:
            print(f"It is the first of {len(files):,} joined files, which make the first axis.")
        elif siblings := file_siblings(files[0]):
            pattern = shlex.quote(str(siblings[0]))
            print(f"It is one of {len(siblings[1]):,} numbered files. To join them, inspect {pattern}.")
        print()
        found = with_siblings_joined(dict(variables(contents)))
        _print_columns(
            [("variable", "shape", "values", "magnitude"), *(_row(*item) for item in found.items())]
        )
        proposals = _proposals(request, contents, found)
        if not request.files:
            name = files[0].name
            _print_readings(request, proposals, lambda r: as_channels(name, load_stored(contents, r)))
            return 0
    _print_readings(request, proposals, lambda r: read_file(source, [r])[1][0])
    return 0


def _source(paths: Sequence[Path]) -> Source:
    """Several paths are mostly a pattern that the shell has expanded, with 10 before 2."""
    if len(paths) == 1:
        return paths[0]
    files = sorted(paths, key=natural_key)
    siblings = file_siblings(files[0])
    return siblings[0] if siblings and siblings[1] == files else files


def _lengths(shape: str | None) -> Shape | None:
    if shape is None:
        return None
    try:
        return tuple(map(int, re.split(r"[\s,x×]+", shape.replace("−", "-").strip("[]() "))))
    except ValueError:
        raise InputError(f"--shape must be axis lengths such as -1,3,4, not {shape!r}.") from None


def _link(noise_w: float | None, power_w: float | None) -> tuple[float, float] | None:
    for flag, watts in (("--noise-w", noise_w), ("--power-w", power_w)):
        if watts is not None and not 0 < watts < math.inf:
            raise InputError(f"{flag} must be a number of watts above 0, not {watts:g}.")
    if (noise_w is None) != (power_w is None):
        raise InputError(
            "The signal-to-noise ratio needs both --noise-w and --power-w. Give both or neither."
        )
    return None if noise_w is None or power_w is None else (noise_w, power_w)


def _row(name: str, value: Array | Unusable) -> tuple[str, ...]:
    if isinstance(value, Unusable):
        return name, value.reason
    return name, shape_text(value.shape), "complex" if value.is_complex else "real", _magnitude(value)


def _magnitude(array: Array) -> str:
    if math.prod(array.shape) > _MAX_ENTRIES_MEASURED:
        return "not measured, for its size"
    try:
        sizes = np.abs(array.load(), dtype=np.float64).ravel(order="K")
    except InputError as error:
        return f"not measured: {error}"
    finite = sizes[np.isfinite(sizes)]
    notes = [f"{sizes.size - finite.size:,} NaN or infinite"] if finite.size < sizes.size else []
    if finite.size == 1:
        notes.insert(0, f"{finite[0]:.3g}")
    elif finite.size:
        notes.insert(0, f"{finite.min():.3g} to {finite.max():.3g}, median {np.median(finite):.3g}")
    return ", ".join(notes)


def _proposals(
    request: _Request, contents: Contents, found: Mapping[str, Array | Unusable]
) -> list[_Proposal]:
    if request.reading.variable is not None:
        return [_proposal(request, contents, found, request.reading.variable)]
    names = candidates(found)
    partners = {imaginary_partner(name, found) for name in names}
    names = [name for name in names if name not in partners]
    if len(names) <= 1:
        return [_proposal(request, contents, found, names[0] if names else None)]
    print(f"\nSeveral variables could be the channels: {', '.join(names)}. Choose one with --variable.")
    proposals = []
    for name in names[:_MAX_READINGS]:
        try:
            proposals.append(_proposal(request, contents, found, name))
        except InputError as error:
            print(f"\nWith --variable {name}: {error}")
    return proposals


def _proposal(
    request: _Request, contents: Contents, found: Mapping[str, Array | Unusable], variable: str | None
) -> _Proposal:
    value = found.get(variable or "")
    if request.reading.variable is None and isinstance(value, Unusable) and value.instead:
        print(f"\nThe cells of {variable} make no one array, so what follows takes the largest.")
        variable = value.instead
    name, array = choose(contents, variable, None)
    is_pattern = "*" in name and name not in contents.roots
    if is_pattern:
        print(f"\n{name} joins {array.shape[0]:,} variables on a new axis. --variable can name just one.")
    partner = imaginary_partner(name, found if name in found else dict(variables(contents)))
    reading = replace(request.reading, variable=name if contents.is_named else None, imag_variable=partner)
    if contents.axes and not request.files:
        return _Proposal(name, replace(reading, axes=None))
    if reading.axes is not None:
        return _Proposal(name, reading)
    joins = str(request.source) if request.files else name if is_pattern else ""
    slowest = joins[: joins.find("*") + 1]
    first = next((axis for axis, words in _JOINED_AXES.items() if words.search(slowest)), None)
    if contents.axes:
        guess = f"The tables do not say what each file is. What follows guesses a {first or 'sample'}."
        return _Proposal(name, replace(reading, axes=first or "sample"), guess)
    shape = whole_shape(contents, name, array, reading, request.files)
    clues = shape, array.is_complex or partner is not None, contents.is_matlab and not reading.shape, first
    if not (orders := likely_orders(*clues)):
        return _Proposal(name, reading)
    guess = (
        f"The file does not say which axis of {name} is which.{list_orders(*clues)}\n"
        "What follows assumes the first, a guess from the lengths and the format. Give --axes to see another."
    )
    if len(shape) == 2 and reading.shape is None:
        guess += "\nIf these two axes hold more, give all lengths, as in --shape=-1,STATIONS,TX."
    return _Proposal(name, replace(reading, axes=",".join(orders[0])), guess)


def _print_readings(
    request: _Request, proposals: list[_Proposal], read: Callable[[Reading], Arranged]
) -> None:
    for proposal in proposals:
        if proposal.guess:
            print(f"\n{proposal.guess}")
        try:
            _print_reading(request, proposal, read(proposal.reading))
        except InputError as error:
            if len(proposals) == 1:
                raise
            print(f"\nWith --variable {proposal.name}: {error}")


def _print_reading(request: _Request, proposal: _Proposal, read: Arranged) -> None:
    for notice in read.warnings:
        warnings.warn(notice, stacklevel=2)
    channels, reading, source = read.channels, proposal.reading, request.source
    parts = " + i ".join(filter(None, (proposal.name, reading.imag_variable)))
    print(f"\nReading {parts} gives {dimensions_text(channels.shape)}.")
    print(f"{_drops_text(read.drops, len(channels))}\n")
    _print_stations(channels, request.link)
    print("\nPaste this into a suite file, with noise_w and power_w under [scenario]:\n\n[channels]")
    file = _absolute(source) if isinstance(source, Path) else [_absolute(path) for path in source]
    keys = {"variable": reading.variable, "imag_variable": reading.imag_variable, "shape": reading.shape}
    for key, value in {"file": file, **keys}.items():
        if value is not None:
            print(f"{key} = {json.dumps(value, ensure_ascii=False)}")  # This much of JSON is also TOML.
    if reading.axes is not None:
        print(
            f'axes = "{",".join(parse_axes(reading.axes))}"' + "  # assumed: check it" * bool(proposal.guess)
        )
    print(f"clusters = {[1] * channels.shape[1]}  # edit: stations with one label want the same file")


def _drops_text(drops: int, samples: int) -> str:
    if drops == 1:
        return (
            "That is 1 drop, so figures are not held out. Save independent drops on the slowest sample axis."
        )
    each = f"{samples // drops} sample{'s' * (samples != drops)}"
    return f"That is {drops} drops of {each} each. Held-out figures take the drops to be independent."


def _print_stations(channels: Complexes, link: tuple[float, float] | None) -> None:
    samples, stations = channels.shape[:2]
    with np.errstate(divide="ignore"):
        gains = 10 * np.log10(station_gains(channels))
    silent = (~channels.any(axis=(2, 3))).sum(axis=0)
    ratios = None if link is None else signal_to_noise_db(channels, *link)
    rows = [("station", "mean gain", *(() if ratios is None else ("SNR",)))]
    for k in range(min(stations, _MAX_STATIONS_LISTED)):
        figures = [f"{gains[k]:.1f} dB", *(() if ratios is None else (f"{ratios[k]:.1f} dB",))]
        rows.append((str(k + 1), *(["all zero"] if silent[k] == samples else figures)))
    _print_columns(rows)
    if stations > _MAX_STATIONS_LISTED:
        print(f"  and {stations - _MAX_STATIONS_LISTED:,} more")
    listed = [f"{k + 1} (in {silent[k]:,} of {samples:,} samples)" for k in np.flatnonzero(silent)]
    more = ", …" if len(listed) > _MAX_STATIONS_LISTED else ""
    print(f"\nAll-zero stations: {', '.join(listed[:_MAX_STATIONS_LISTED]) or 'none'}{more}")
    if link is not None and (notice := signal_to_noise_warning(channels, *link)):
        warnings.warn(notice, stacklevel=2)


def _print_columns(rows: list[tuple[str, ...]]) -> None:
    """Aligned text that no terminal wraps or cuts. A row's last cell runs on freely."""
    widths = [max((len(row[i]) for row in rows if i < len(row) - 1), default=0) for i in range(len(rows[0]))]
    for row in rows:
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=False)).rstrip()
        # Names come from the file, and may hold a terminal's control characters.
        print("  " + "".join(c if c.isprintable() else "?" for c in line))


def _absolute(path: Path) -> str:
    return path.absolute().as_posix()
