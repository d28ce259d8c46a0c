"""`inspect`: what a channel file holds, and how it would be read."""

import json
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmark.channels.axes import dimensions_text, likely_orders, list_orders, parse_axes
from benchmark.channels.contents import Array, Contents, Unusable, shape_text
from benchmark.channels.formats import opened
from benchmark.channels.nesting import variables
from benchmark.channels.plausibility import signal_to_noise_db, signal_to_noise_warning, station_gains
from benchmark.channels.reading import as_channels, load_stored
from benchmark.channels.selection import candidates, choose, imaginary_partner
from benchmark.errors import InputError
from solvers.model.arrays import Complexes

# Magnitudes are a convenience, not worth loading gigabytes of some other variable for.
_MAX_ENTRIES_MEASURED = 2**26
_MAX_READINGS = 4
_MAX_STATIONS_LISTED = 32


@dataclass(frozen=True)
class _Request:
    """The command's arguments. `link` is the noise and the power, in watts."""

    file: Path
    axes: str | None
    link: tuple[float, float] | None


def inspect_file(
    file: Path,
    *,
    variable: str | None = None,
    axes: str | None = None,
    noise_w: float | None = None,
    power_w: float | None = None,
) -> int:
    """Print the variables, then a reading and a `[channels]` block for each that could be the channels."""
    request = _Request(file, axes, _link(noise_w, power_w))
    with opened(file) as contents:
        found = dict(variables(contents))
        print(f"{file}: {contents.format}\n")
        _print_columns(
            [("variable", "shape", "values", "magnitude"), *(_row(*item) for item in found.items())]
        )
        names = candidates(found) if variable is None else []
        if len(names) > 1:
            _print_readings(request, contents, found, names)
        else:
            _print_reading(request, contents, found, variable)
    return 0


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
    sizes = np.abs(array.load(), dtype=np.float64).ravel(order="K")
    finite = sizes[np.isfinite(sizes)]
    notes = [f"{sizes.size - finite.size:,} NaN or infinite"] if finite.size < sizes.size else []
    if finite.size == 1:
        notes.insert(0, f"{finite[0]:.3g}")
    elif finite.size:
        notes.insert(0, f"{finite.min():.3g} to {finite.max():.3g}, median {np.median(finite):.3g}")
    return ", ".join(notes)


def _print_readings(
    request: _Request, contents: Contents, found: Mapping[str, Array | Unusable], names: list[str]
) -> None:
    partners = {imaginary_partner(name, found) for name in names}
    names = [name for name in names if name not in partners]
    if len(names) == 1:
        _print_reading(request, contents, found, names[0])
        return
    print(f"\nSeveral variables could be the channels: {', '.join(names)}. Choose one with --variable.")
    for name in names[:_MAX_READINGS]:
        try:
            _print_reading(request, contents, found, name)
        except InputError as error:
            print(f"\nWith --variable {name}: {error}")


def _print_reading(
    request: _Request, contents: Contents, found: Mapping[str, Array | Unusable], variable: str | None
) -> None:
    name, array = choose(contents, variable, None)
    partner = imaginary_partner(name, found)
    is_complex = array.is_complex or partner is not None
    axes = contents.axes or request.axes
    is_assumed = axes is None
    if axes is None and (orders := likely_orders(array.shape, is_complex)):
        axes = ",".join(orders[0])
        print(f"\nThe file does not say which axis of {name} is which.{list_orders(array.shape, is_complex)}")
        print("What follows assumes the first. Give --axes to see another.")
    read = as_channels(request.file, load_stored(contents, name, partner, axes))
    for notice in read.warnings:
        warnings.warn(notice, stacklevel=2)
    channels = read.channels
    source = name if partner is None else f"{name} + i {partner}"
    print(f"\nReading {source} gives {dimensions_text(channels.shape)}.")
    print(f"{_drops_text(read.drops, len(channels))}\n")
    _print_stations(channels, request.link)
    print("\nPaste this into a suite file, with noise_w and power_w under [scenario]:\n\n[channels]")
    print(f"file = {_quoted(request.file.absolute().as_posix())}")
    if contents.is_named:
        print(f"variable = {_quoted(name)}")
    if partner is not None:
        print(f"imag_variable = {_quoted(partner)}")
    if axes is not None and contents.axes is None:
        print(f'axes = "{",".join(parse_axes(axes))}"' + "  # assumed: check it" * is_assumed)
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


def _quoted(text: str) -> str:
    """JSON's escapes are also TOML's."""
    return json.dumps(text, ensure_ascii=False)
