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
# Fewer numbers than this may count upwards by chance.
_MIN_LABELS = 3


def starts_with_numbers(stream: TextIO) -> bool:
    """Whether the first line that is no comment starts with a number, or holds mostly numbers."""
    fields = next((_FIELD.findall(text[:1000]) for _, text in _lines(stream)), [])
    # Alone, i and j are the names of columns.
    numbers = [parse_number(field) is not None and field.lower() not in ("i", "j") for field in fields]
    return any(numbers[:1]) or 2 * sum(numbers) > len(numbers)


def read_matrix(stream: TextIO, ends_in_mid_line: bool) -> NDArray[Any]:
    """(rows, columns), real unless some number has an imaginary part."""
    rows: list[NDArray[Any]] = []
    marks, separator, first, line, could_be_decimal = DecimalMarks(), "", 0, 0, True
    for line, text in _lines(stream):
        if not rows:
            unquoted = re.sub(r'"[^"]*"', "", text)
            first, separator = line, next((mark for mark in ";\t|," if mark in unquoted), " ")
        texts = _fields(text, separator)
        if rows and len(texts) != len(rows[0]):
            raise InputError(
                f"line {line} has {len(texts)} numbers, but line {first} has {len(rows[0])}. Give every row "
                "one length, and check that the file is not truncated."
            )
        rows.append(parse_values(None, texts, [line] * len(texts)))
        marks.note(texts, [line] * len(texts))
        could_be_decimal = could_be_decimal and bool(re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?", text))
    if could_be_decimal:
        raise InputError("its commas could be decimal marks or separate two columns. Use decimal points.")
    marks.check(separator)
    values = np.stack(rows)
    if ends_in_mid_line:
        check_ending(values.ravel(), line)
    _refuse_labels(values, first)
    return values if values.imag.any() else values.real


def _lines(stream: TextIO) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(stream, start=1):
        text = line.strip().strip("\ufeff\x1a")
        is_comment = text.startswith(("#", "%")) and is_remark(re.split(r"[,;\t|]", text), False)
        if _FIELD.search(text) and not is_comment and not _HINT.match(text):
            yield number, text


def _fields(text: str, separator: str) -> list[str]:
    # Where spaces separate the columns, they may also surround the sign, as in 1 + 2i and 1 +2i.
    if separator == " " and text.endswith(("i", "j")) and not _COMPLEX.sub("", text).strip():
        return _COMPLEX.findall(text)
    text = " ".join(text.split()) if separator == " " else text.rstrip(separator + " ")
    return next(csv.reader([text], delimiter=separator, skipinitialspace=True))


def _refuse_labels(values: NDArray[Any], first: int) -> None:
    """Column numbers or an index, as pandas writes them, must not pass for channels."""

    def is_index(numbers: NDArray[Any]) -> bool:
        distinct = np.unique(numbers)
        counts = any(np.array_equal(distinct, np.arange(len(distinct)) + start) for start in (0, 1))
        return counts and len(distinct) > 1 and bool((np.diff(numbers.real) >= 0).all())

    rest = values[1:, 1:]
    for place, numbers in ((f"line {first}", values[0]), ("the first column", values[:, 0])):
        if len(numbers) >= _MIN_LABELS and is_index(numbers) and (rest != rest.real.round()).any():
            raise InputError(
                f"{place} counts upwards like an index, and there is no header. Save the numbers alone, or "
                "name the columns, as in sample,station,tx,real,imag."
            )
