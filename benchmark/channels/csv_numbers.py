"""Numbers as CSV files spell them: decimal commas, `1+2i`, `(1+2j)`, a typographic minus."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from benchmark.errors import InputError
from solvers.model.arrays import Complexes, Integers

_MAX_INDEX = 2**31
# A last number this many times larger than all others has lost its exponent, as in 1.5e-0 for 1.5e-07.
_CUT_SHORT_RATIO = 100
_SIGNS = str.maketrans({"−": "-", "–": "-", ",": ".", "d": "e"})
_UNIT = re.compile(r"\*?(?:im|i|j)(?=\)?$)")
_BRACKETED = re.compile(r"[(（][^ijIJ()\n]*[)）]")
# Such as 1,234: a decimal fraction in one country and a whole number in another.
_GROUPED = re.compile(r"\s*[-+−]?[1-9]\d{0,2}[.,]\d{3}\s*")


def parse_indices(column: str, texts: Sequence[str], lines: Sequence[int]) -> Integers:
    """Whole numbers from 0 up, also when written as `3.0` or `3e+00`."""
    known: dict[str, int] = {}
    for text in dict.fromkeys(texts):
        number = parse_number(text)
        if number is None or number.imag or not number.real.is_integer() or not 0 <= number.real < _MAX_INDEX:
            raise InputError(
                f"line {lines[texts.index(text)]} has {text.strip()[:40]!r} in the column {column}. "
                "Write a whole number there, counted from 0 or from 1."
            )
        known[text] = int(number.real)
    return np.fromiter(map(known.__getitem__, texts), np.int64, len(texts))


def parse_values(column: str | None, texts: Sequence[str], lines: Sequence[int]) -> Complexes:
    """Finite numbers, which only the column `value` and a matrix without columns may have complex."""
    place, is_complex = f" in the column {column}" if column else "", column in ("value", None)
    if bracketed := _BRACKETED.search("\n".join(texts)):
        first = next(i for i, text in enumerate(texts) if bracketed[0] in text)
        raise InputError(
            f"line {lines[first]} has {texts[first].strip()[:40]!r}{place}, which a "
            "spreadsheet may mean as negative. Write it with a sign and without brackets."
        )
    values = None
    with suppress(ValueError):  # Most files need no more than this.
        plain = (text.replace(",", ".").replace("i", "j") for text in texts)
        values = np.fromiter(map(complex, plain), np.complex128, len(texts))
    if values is None:
        values = np.array(
            [np.nan if (n := parse_number(text)) is None else n for text in texts], np.complex128
        )
    bad = ~np.isfinite(values) if is_complex else ~np.isfinite(values) | (values.imag != 0)
    if bad.any():
        first = int(bad.argmax())
        found = repr(texts[first].strip()[:40]) if texts[first].strip() else "nothing"
        place = place or f" in column {first + 1}"
        example = "1.5e-6+2e-6i" if is_complex else "-1.5e-6"
        raise InputError(
            f"line {lines[first]} has {found}{place}. Write a finite number such as "
            f"{example}, with no NaN, unit or thousands separator."
        )
    return values


@dataclass
class DecimalMarks:
    """Gathers how a file uses points and commas, either of which could also separate thousands."""

    first: dict[str, str] = field(default_factory=dict)
    certain: set[str] = field(default_factory=set)

    def note(self, texts: Sequence[str], lines: Sequence[int]) -> None:
        """Take in some more values."""
        joined = "".join(texts)
        for mark in ".,":
            if mark in joined and mark not in self.certain:
                marked = [(line, text) for line, text in zip(lines, texts, strict=True) if mark in text]
                self.first.setdefault(mark, f"{marked[0][1].strip()!r} on line {marked[0][0]}")
                if not all(_GROUPED.fullmatch(text) for _, text in marked):
                    self.certain.add(mark)

    def check(self, separator: str) -> None:
        """Refuse a file in which a mark could be either."""
        usual = {"," if separator == ";" else "."} if len(self.first) == 1 else set()
        for mark in self.first.keys() - self.certain - usual:
            raise InputError(
                f"{self.first[mark]} could have a decimal mark or a thousands separator. Save the numbers "
                "with one kind of decimal mark, without separators, and with more than three decimals."
            )


def check_ending(values: Complexes, line: int) -> None:
    """Refuse a last value that looks cut short, on a `line` that has no end."""
    if len(values) > 1 and abs(values[-1]) > _CUT_SHORT_RATIO * abs(values[:-1]).max() > 0:
        raise InputError(
            f"it looks truncated: line {line} has no line end, and a value far larger than all "
            "others. Copy it again or, if that value is right, end the line."
        )


def parse_number(text: str) -> complex | None:
    """The number that `text` spells, if any."""
    spelt = unicodedata.normalize("NFKC", text).lower().translate(_SIGNS).strip().removeprefix("'")
    # Spaces may surround a sign, but between digits they would join two numbers into one.
    spelt = re.sub(r"(?<![\d.])\s+|\s+(?![\d.])", "", spelt).replace("+-", "-")
    try:
        return complex(_UNIT.sub("j", spelt))
    except ValueError:
        return None
