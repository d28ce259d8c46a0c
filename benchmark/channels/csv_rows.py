"""The header and rows of a CSV file, whatever its encoding, separator and title."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, TextIO

from benchmark.channels.axes import AXES
from benchmark.errors import InputError

if TYPE_CHECKING:
    from _csv import Reader

SEPARATORS = ",;\t| "
_MAX_TITLE_LINES = 200
# Rows held as Python text at one time.
_BATCH_ROWS = 2048

_SPELLINGS = {
    **{axis: rf"{axis}(s|index|idx|id|no|number|ant|antenna)?" for axis in AXES},
    "real": r"(h|value)?(real|re)(part|h)?",
    "imag": r"(h|value)?(imag|im|imaginary)(part|h)?",
    "value": r"values?|h",
}
# The field's other names. They count only for an axis that has no column under its own name.
_USER = "(user|ue|terminal)"
_ANTENNA = "(ant|antenna|element|port)"
_OTHER_NAMES = {
    "sample": "drop|reali[sz]ation|trial|snapshot|run|iter|iteration|instance|draw|montecarlo|mc",
    "station": f"{_USER}|receiver|bs|basestation|sbs|rrh",
    "rx": f"(rx|receive|receiver|station|{_USER}){_ANTENNA}|nr",
    "tx": f"(tx|transmit|transmitter)?{_ANTENNA}|nt",
}
_COUNTER = "(s|index|idx|id|no|num|number)?"
# A line without any other letter holds only numbers.
_WORD = re.compile(r"[^\W\deEijIJ]")
_OTHER_HALF = re.compile(r"phase|angle|imag|^(arg|i|j|q)$")
# A spreadsheet's errors, such as #N/A and #DIV/0!, are not comments.
_COMMENT = re.compile(r"\s*(%|#(?![A-Z/0]+[!?]?$))")
_EXPECTED = "sample,station,rx,tx,real,imag or sample,station,rx,tx,value"


class NoHeaderError(InputError):
    """No line names an axis and a value."""


@dataclass(frozen=True)
class Header:
    """`columns` gives the position of each known column; `titles` has every column as it was written."""

    line: int
    separator: str
    titles: list[str]
    columns: dict[str, int]

    @property
    def ignored(self) -> list[str]:
        """The titles of the columns that are not read."""
        return [title for i, title in enumerate(self.titles) if title and i not in self.columns.values()]


def read_header(stream: TextIO, other_names: bool) -> Header:
    """Pass over any title, and stop after the first line that names an axis and a value."""
    partial = ""
    for number, text in enumerate(itertools.islice(stream, _MAX_TITLE_LINES), start=1):
        # numpy.savetxt writes its header as a comment.
        line = text[:10_000].lstrip("\ufeff").lstrip("#% ").rstrip("\n")
        for separator in SEPARATORS if _WORD.search(line) else "":
            titles = [title.strip() for title in next(_reader(iter([line]), separator), [])]
            names = [_column_name(title) for title in titles]
            if other_names:
                names = _with_other_names(titles, names)
            has_axis, has_value = any(n in AXES for n in names), any(n and n not in AXES for n in names)
            # Spaces also separate the words of a title, so they count only where every word is a column.
            if separator == " " and not all(name for name, title in zip(names, titles, strict=True) if title):
                continue
            if has_axis and has_value:
                return _header(number, separator, titles, names)
            if has_axis and len(titles) > 1 and not partial:
                partial = f" Line {number} has the columns {', '.join(titles[:12])}, but none for the values."
    raise NoHeaderError(
        f"it is text, but has no header of a channel table.{partial} A CSV file needs a row per entry, "
        f"under the header {_EXPECTED}. A plain matrix needs numbers only; start other lines with #."
    )


def read_batches(stream: TextIO, header: Header) -> Iterator[tuple[list[int], dict[str, tuple[str, ...]]]]:
    """Line numbers and the known columns' texts, some rows at a time.

    Empty rows, comments and repeats of the header, as in files that were joined, are passed over.
    """
    reader = _reader(stream, header.separator)
    width, needed = len(header.titles), max(header.columns.values()) + 1
    position = min(header.columns.values())
    lines: list[int] = []
    rows: list[list[str]] = []
    for row in reader:
        if len(row) != width or not (row[0][:1].isdigit() and row[position][:1].isdigit()):
            if is_remark(row, follows_header=reader.line_num == 1):
                continue
            if len(row) < needed or "".join(row[width:]).strip():
                raise _wrong_width(header, header.line + reader.line_num, row)
            is_word = row[position].strip("\ufeff ")[:1].isalpha()
            if is_word and all(
                _column_name(row[i]) == name or _letters(row[i]) == _letters(header.titles[i])
                for name, i in header.columns.items()
            ):
                continue
        lines.append(header.line + reader.line_num)
        rows.append(row)
        if len(rows) == _BATCH_ROWS:
            yield lines, _columns(header, rows)
            lines, rows = [], []
    if rows:
        yield lines, _columns(header, rows)


def is_remark(row: list[str], follows_header: bool) -> bool:
    """Whether the row is empty, a comment, or words alone."""
    filled = [text for text in row if text.strip()]
    if not filled or _COMMENT.match(row[0]):
        return True
    # Without a digit it is no entry, but a row of units or a closing word.
    return (follows_header or len(filled) == 1) and not any(c.isdigit() for c in "".join(filled))


def _reader(lines: Iterator[str], separator: str) -> "Reader":
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _columns(header: Header, rows: list[list[str]]) -> dict[str, tuple[str, ...]]:
    columns = list(zip(*rows, strict=False))
    return {name: columns[position] for name, position in header.columns.items()}


def _letters(title: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", title).lower())


def _with_other_names(titles: list[str], names: list[str | None]) -> list[str | None]:
    words = [_letters(title) for title in titles]
    spellings = {axis: spelling for axis, spelling in _OTHER_NAMES.items() if axis not in names}
    # A base station transmits where users receive; elsewhere it is one of the stations.
    if "tx" in spellings and any(re.fullmatch(_USER + _COUNTER, word) for word in words):
        spellings["tx"] += f"|(bs|basestation){_ANTENNA}"
    return [
        name or next((a for a, s in spellings.items() if re.fullmatch(f"({s}){_COUNTER}", word)), None)
        for name, word in zip(names, words, strict=True)
    ]


def _column_name(title: str) -> str | None:
    letters = _letters(title)
    return next((name for name, spelling in _SPELLINGS.items() if re.fullmatch(spelling, letters)), None)


def _header(line: int, separator: str, titles: list[str], names: list[str | None]) -> Header:
    columns = {name: position for position, name in enumerate(names) if name}
    for name in columns:
        if names.count(name) > 1:
            both = ", ".join(title for title, other in zip(titles, names, strict=True) if other == name)
            raise InputError(
                f"the header on line {line} has more than one column for {name}: {both}. Keep one, or "
                f"call the right one {name}."
            )
    header = Header(line, separator, titles, columns)
    parts = columns.keys() - AXES
    # A column that may be the other half of the value must not be dropped.
    is_half = any(_OTHER_HALF.search(title.lower()) for title in header.ignored)
    is_whole = (parts == {"value"} and not is_half) or (parts == {"real"} and not header.ignored)
    if parts != {"real", "imag"} and not is_whole:
        raise InputError(
            f"the header on line {line} has the columns {', '.join(filter(None, titles))}. The values need "
            "either the two columns real and imag, or the one column value."
        )
    return header


def _wrong_width(header: Header, line: int, row: list[str]) -> InputError:
    remedy = "The file may be truncated; complete or remove that line."
    if len(row) > len(header.titles):
        remedy = "Decimal commas need semicolons between the columns, or quotes around each number."
    return InputError(
        f"line {line} has {len(row)} fields, but the header has {len(header.titles)}: "
        f"{header.separator.join(row)[:80]!r}. {remedy}"
    )
