"""Rows of numbers with no header, as `writematrix`, `dlmwrite`, `save -ascii` and `numpy.savetxt` write."""

import csv
import re
from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from benchmark.channels.csv_numbers import DecimalMarks, check_ending, parse_number, parse_values
from benchmark.channels.csv_rows import is_remark
from benchmark.errors import InputError

_FIELD = re.compile(r'[^\s,;|"]+')
_COMPLEX = re.compile(r"(?<!\S)[-+]?{0}\s*[-+]\s*-?{0}[ij]".format(r"[\d.]+(?:[eE][-+]?\d+)?"))
# Excel's hint at the separator.
_HINT = re.compile(r'"?sep=.', re.IGNORECASE)
# Fewer numbers than this may count upwards by chance, unless they are pandas' 0 and 1.
_MIN_LABELS = 3


def starts_with_numbers(stream: TextIO) -> bool:
    """Whether the first line that is no comment starts with a number, or holds mostly numbers."""
    fields = next((_FIELD.findall(text[:1000]) for _, text in _lines(stream) if _FIELD.search(text)), [])
    # Alone, i and j are the names of columns.
    numbers = [parse_number(field) is not None and field.lower() not in ("i", "j") for field in fields]
    return any(numbers[:1]) or 2 * sum(numbers) > len(numbers)


def read_matrix(stream: TextIO, ends_in_mid_line: bool) -> tuple[NDArray[Any], tuple[str, ...]]:
    """(rows, columns), real unless some number has an imaginary part, and any warning."""
    rows: list[NDArray[Any]] = []
    marks, separator, first, line, could_be_decimal = DecimalMarks(), "", 0, 0, True
    gap, ends_in_separator = 0, True
    for number, text in _lines(stream):
        # pandas writes NaN as an empty cell, so to pass over such a row could shift all later ones.
        if not _FIELD.search(text):
            if rows and text.count(separator) >= len(rows[0]) - 1 and not gap:
                gap = number
            continue
        if gap:
            raise InputError(
                f"line {gap} has only empty cells. Write 0 for a blocked link, or delete the line."
            )
        line = number
        if not rows:
            unquoted = re.sub(r'"[^"]*"', "", text.strip())
            first, separator = line, next((mark for mark in ";\t|," if mark in unquoted), " ")
        texts = _fields(text, separator)
        if not rows and texts[:2] == ["", "0"]:
            raise _labelled(f"line {line}")
        if rows and len(texts) != len(rows[0]):
            raise InputError(
                f"line {line} has {len(texts)} numbers, but line {first} has {len(rows[0])}. Give every row "
                "one length, and check that the file is not truncated."
            )
        rows.append(parse_values(None, texts, [line] * len(texts)))
        ends_in_separator = ends_in_separator and text.endswith((",", ";"))
        marks.note(texts, [line] * len(texts))
        could_be_decimal = could_be_decimal and bool(re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?", text.strip()))
    if could_be_decimal:
        raise InputError("its commas could be decimal marks or separate two columns. Use decimal points.")
    marks.check(separator)
    values = np.stack(rows)
    if ends_in_mid_line:
        check_ending(values.ravel(), line)
    _refuse_labels(values, first)
    notice = f"every line ends in {separator!r}. If that is an empty column, and not just a habit, fill it."
    return values if values.imag.any() else values.real, (notice,) * ends_in_separator


def _lines(stream: TextIO) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(stream, start=1):
        text = line.strip("\ufeff\x1a\r\n \xa0\f")  # A tab may stand beside an empty cell.
        is_comment = text.lstrip().startswith(("#", "%")) and is_remark(
            re.split(r"[,;\t|]", text.strip()), False
        )
        if text and not is_comment and not _HINT.match(text):
            yield number, text


def _fields(text: str, separator: str) -> list[str]:
    # Where spaces separate the columns, they may also surround the sign, as in 1 + 2i and 1 +2i.
    if separator == " " and text.rstrip().endswith(("i", "j")) and not _COMPLEX.sub("", text).strip():
        return _COMPLEX.findall(text)
    text = " ".join(text.split()) if separator == " " else text.rstrip(separator + " \t")
    return next(csv.reader([text], delimiter=separator, skipinitialspace=True))


def _refuse_labels(values: NDArray[Any], first: int) -> None:
    """Column numbers or an index, as pandas writes them, must not pass for channels."""

    def is_index(numbers: NDArray[Any]) -> bool:
        distinct = np.unique(numbers)
        counts = any(np.array_equal(distinct, np.arange(len(distinct)) + start) for start in (0, 1))
        return counts and len(distinct) > 1 and bool((np.diff(numbers.real) >= 0).all())

    rest = values[1:, 1:]
    for place, numbers in ((f"line {first}", values[0]), ("the first column", values[:, 0])):
        is_telling = len(numbers) >= _MIN_LABELS or numbers.tolist() == [0, 1]
        if is_telling and is_index(numbers) and (rest != rest.real.round()).any():
            raise _labelled(place)


def _labelled(place: str) -> InputError:
    return InputError(
        f"{place} counts upwards like an index, and there is no header. Save the numbers alone, in pandas "
        "with header=False and index=False, or name the columns, as in sample,station,tx,real,imag."
    )
