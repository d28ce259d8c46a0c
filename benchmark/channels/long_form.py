"""CSV in long form: one row per entry, in any order, counted from 0 or from 1."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

import numpy as np

from benchmark.capacity import check_reading_size
from benchmark.channels.axes import AXES
from benchmark.channels.contents import Array, Contents, Shape
from benchmark.channels.csv_numbers import DecimalMarks, check_ending, parse_indices, parse_values
from benchmark.channels.csv_rows import Header, NoHeaderError, read_batches, read_header
from benchmark.channels.plain_matrix import read_matrix, starts_with_numbers
from benchmark.errors import InputError
from benchmark.text import unicode_encoding
from solvers.model.arrays import Complexes, Integers


@contextmanager
def open_csv(file: Path) -> Iterator[Contents]:
    """A table, in which an absent column is an axis of length 1, or else a plain matrix."""
    check_reading_size("the table", file.stat().st_size)
    with file.open("rb") as raw:
        encoding = unicode_encoding(raw.read(4096))
        raw.seek(max(file.stat().st_size - 4, 0))
        ends_in_mid_line = not raw.read().rstrip(b"\0").endswith((b"\n", b"\r"))
    # Names and numbers are ASCII in every legacy code page, so only a title can lose characters here.
    with file.open(encoding=encoding, errors="replace") as stream:
        try:
            values, warnings = _read_table(stream, ends_in_mid_line)
            kind, name, axes = "CSV", "the table", ",".join(AXES)
        except NoHeaderError:
            stream.seek(0)
            if not starts_with_numbers(stream):
                raise
            stream.seek(0)
            values, warnings = read_matrix(stream, ends_in_mid_line)
            kind, name, axes = "plain text", "the matrix", None
    array = Array(values.shape, np.iscomplexobj(values), lambda: values)
    yield Contents(kind, {name: lambda: array}, is_named=False, axes=axes, warnings=warnings)


def _read_table(stream: TextIO, ends_in_mid_line: bool) -> tuple[Complexes, tuple[str, ...]]:
    """Columns such as `user` are notes if the table is whole without them, and otherwise axes."""

    def header(other_names: bool) -> Header:
        stream.seek(0)
        return read_header(stream, other_names)

    plain = None
    with suppress(InputError):
        plain = header(False)
    if plain is not None:
        try:
            return _assemble(*_read_rows(stream, plain, ends_in_mid_line))
        except InputError:
            if header(True) == plain:
                raise
    return _assemble(*_read_rows(stream, header(True), ends_in_mid_line))


def _read_rows(
    stream: TextIO, header: Header, ends_in_mid_line: bool
) -> tuple[Header, Integers, dict[str, Integers], Complexes]:
    """The header, and each row's line, indices and value."""
    lines, values, marks = [], [], DecimalMarks()
    indices: dict[str, list[Integers]] = {axis: [] for axis in AXES if axis in header.columns}
    for numbers, columns in read_batches(stream, header):
        lines.append(_narrow(np.array(numbers)))
        values.append(np.zeros(len(numbers), np.complex128))
        for name, texts in columns.items():
            if name in indices:
                indices[name].append(_narrow(parse_indices(name, texts, numbers)))
            else:
                values[-1] += parse_values(name, texts, numbers) * (1j if name == "imag" else 1)
                marks.note(texts, numbers)
    if not lines:
        raise InputError(f"it has a header on line {header.line} but no rows. Save it again.")
    marks.check(header.separator)
    joined = np.concatenate(values)
    values.clear()
    if ends_in_mid_line:
        check_ending(joined, lines[-1][-1])
    return header, np.concatenate(lines), {a: np.concatenate(indices.pop(a)) for a in list(indices)}, joined


def _narrow(numbers: Integers) -> Integers:
    """In the smallest type that holds them: at eight bytes each, they would outweigh the channels."""
    return numbers.astype(np.min_scalar_type(numbers.max()))


def _assemble(
    header: Header, lines: Integers, indices: dict[str, Integers], values: Complexes
) -> tuple[Complexes, tuple[str, ...]]:
    """The channels, and any warning."""
    firsts = {axis: min(int(column.min()), 1) for axis, column in indices.items()}
    # A file for one drop or station may keep its number in a column.
    single = [axis for axis in AXES[:2] if axis in indices and not np.ptp(indices[axis])]
    firsts |= {axis: int(indices[axis][0]) for axis in single}
    lengths = {axis: int(column.max()) - firsts[axis] + 1 for axis, column in indices.items()}
    shape = tuple(lengths.get(axis, 1) for axis in AXES)
    # A mistyped index can imply a huge array, so nothing of that size is made until the count fits.
    if math.prod(shape) != len(values):
        raise _incomplete(header, lines, indices, firsts, tuple(lengths.values()))
    places = np.zeros(len(values), np.min_scalar_type(len(values)))
    for axis, column in indices.items():
        places *= lengths[axis]
        places += column - firsts[axis]
    filled = np.zeros(len(values), bool)
    filled[places] = True
    if not filled.all():
        raise _incomplete(header, lines, indices, firsts, tuple(lengths.values()))
    warnings: tuple[str, ...] = ()
    if len({first for axis, first in firsts.items() if axis not in single}) > 1:
        starts = ", ".join(f"{axis} from {first}" for axis, first in firsts.items())
        warnings = (f"the columns count differently ({starts}). Check that no rows with 0 are missing.",)
    channels = np.empty(len(values), np.complex128)
    channels[places] = values
    return channels.reshape(shape), warnings


def _incomplete(
    header: Header, lines: Integers, indices: dict[str, Integers], firsts: dict[str, int], lengths: Shape
) -> InputError:
    """Name the first entry that is repeated or, if none is, the first that is missing."""
    order = np.lexsort(list(indices.values())[::-1])
    entries = np.stack([indices[axis][order] - firsts[axis] for axis in indices], axis=1, dtype=np.int64)

    def entry_text(entry: Integers) -> str:
        return ", ".join(f"{axis} {index + firsts[axis]}" for axis, index in zip(indices, entry, strict=True))

    repeats = np.flatnonzero((entries[1:] == entries[:-1]).all(axis=1))
    if repeats.size:
        at = repeats[0]
        remedy = "Keep one row per entry."
        if header.ignored:
            remedy += f" Only {', '.join(AXES)} tell entries apart, not {', '.join(header.ignored)}."
        return InputError(
            f"the entry for {entry_text(entries[at])} is repeated, on lines {lines[order[at]]} and "
            f"{lines[order[at + 1]]}. {remedy}"
        )
    # The sorted rows of a complete table count upwards, so the first that does not marks the gap.
    expected = np.empty((len(entries) + 1, len(lengths)), np.int64)
    counter = np.arange(len(expected))
    for axis in reversed(range(len(lengths))):
        counter, expected[:, axis] = np.divmod(counter, lengths[axis])
    gap = np.append((entries != expected[:-1]).any(axis=1), True).argmax()
    ranges = ", ".join(
        f"{axis} {firsts[axis]} to {firsts[axis] + n - 1}" for axis, n in zip(indices, lengths, strict=True)
    )
    return InputError(
        f"the entry for {entry_text(expected[gap])} is missing: {ranges} make {math.prod(lengths):,} "
        f"entries, and there are {len(entries):,} rows. Give every entry a row, zeros too, and check that "
        "the file is not truncated."
    )
