"""Octave's text format, which its `save` writes by default and no Python library reads whole."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmark.capacity import check_reading_size
from benchmark.channels import contents
from benchmark.channels.contents import Array, Cells, Contents, Node, Shape, Struct, Unusable
from benchmark.errors import InputError
from benchmark.text import unicode_encoding

_START = re.compile(r"^[#%] name: *(\S+)[ \t]*\n[#%] type: *(?:global )?(.*)\n", re.MULTILINE)
_KEYWORD = re.compile(r"^[#%] (\w+): *(.*)\n", re.MULTILINE)
_SHAPE = re.compile(r"^[#%] ndims: *\d+\s*\n(.*)\n", re.MULTILINE)
_LENGTH = re.compile(r"\s*[#%] length: *(\d+) *\n")
_NUMERIC = re.compile(r"(sparse |float |u?int\d+ )?(complex )?(diagonal )?(scalar|matrix)")
_BRACKETS = str.maketrans("(,)", "   ")


@contextmanager
def open_octave_text(file: Path) -> Iterator[Contents]:
    """The layout is parsed at once, and each array's numbers on demand."""
    check_reading_size("the text", file.stat().st_size)
    with file.open("rb") as stream:
        encoding = unicode_encoding(stream.read(4096))
    # The lengths of strings count bytes, so each byte has to stay one character.
    text = file.read_text("latin-1" if encoding == "utf-8-sig" else encoding).removeprefix("ï»¿")
    if not text.endswith(("\n", ")")):
        raise ValueError("its last line has no end")
    parser, nodes = _Parser(text), {}
    while _START.search(text, parser.position):
        name, node = parser.variable()
        if name in nodes:
            raise InputError(f"it holds two variables named {name}. Save it again with one of them.")
        nodes[name] = node
    roots = {name: partial(nodes.__getitem__, name) for name in nodes}
    yield Contents("Octave text", roots, is_matlab=True)


class _Parser:
    """Raises ValueError for damaged text."""

    def __init__(self, text: str) -> None:
        self.text, self.position = text, 0

    def variable(self) -> tuple[str, Node]:
        """The next variable, with all that it contains."""
        start = _START.search(self.text, self.position)
        if not start:
            raise ValueError("a cell array or struct lacks its last items")
        name, kind, self.position = start[1], start[2].strip(), start.end()
        if kind.endswith("string"):
            self._pass_strings()
        following = _START.search(self.text, self.position)
        end = following.start() if following else len(self.text)
        body, self.position = self.text[self.position : end], end
        keys = dict(_KEYWORD.findall(body))
        if "name" in keys or "type" in keys:
            raise ValueError(f"the variable after {name} has no valid header")
        if kind == "cell":
            shape = _shape(name, body, keys)
            items = [self.variable()[1] for _ in range(math.prod(shape))]
            return name, Cells(shape, items) if items else contents.EMPTY
        if kind.endswith("string"):
            return name, contents.TEXT
        # Objects and function handles have members too, which must not pass for variables.
        members = dict(self.variable() for _ in range(int(keys.get("length", 0))))
        if kind == "scalar struct":
            return name, Struct(members)
        return name, _struct_array(members) if kind == "struct" else _array(name, kind, body, keys)

    def _pass_strings(self) -> None:
        """By their lengths, since a string may hold what looks like a header."""
        if count := _KEYWORD.match(self.text, self.position):
            self.position = count.end()
        while length := _LENGTH.match(self.text, self.position):
            self.position = min(length.end() + int(length[1]), len(self.text))


def _struct_array(members: dict[str, Node]) -> Node:
    columns = [member for member in members.values() if isinstance(member, Cells)]
    if not columns:
        return contents.EMPTY
    rows = zip(*(column.items for column in columns), strict=True)
    structs = [Struct(dict(zip(members, row, strict=True))) for row in rows]
    return structs[0] if len(structs) == 1 else Cells(columns[0].shape, structs)


def _shape(name: str, body: str, keys: dict[str, str]) -> Shape:
    stated = _SHAPE.search(body) if "ndims" in keys else None
    lengths = stated[1].split() if stated else [keys.get(key, "").strip() for key in ("rows", "columns")]
    if len(lengths) != int(keys.get("ndims", 2)) or not lengths or not all(map(str.isdecimal, lengths)):
        raise ValueError(f"{name} has no valid shape")
    return tuple(map(int, lengths))


def _array(name: str, kind: str, body: str, keys: dict[str, str]) -> Node:
    if not (form := _NUMERIC.fullmatch(kind)):
        known = contents.LOGICAL if "bool" in kind else contents.EMPTY if kind == "null_matrix" else None
        return known or Unusable(f"has Octave's type {kind[:40]!r}; save its numbers as a full matrix")
    shape = (1, 1) if form[4] == "scalar" else _shape(name, body, keys)
    load = partial(_load, name, kind, shape, body, keys)
    return Array(shape, bool(form[2]), load, "sparse" in kind) if math.prod(shape) else contents.EMPTY


def _load(name: str, kind: str, shape: Shape, body: str, keys: dict[str, str]) -> NDArray[Any]:
    lines = re.finditer(r"^(?![#%])[ \t]*\S.*", _SHAPE.sub("", body), re.MULTILINE)
    parts, indices = 1 + ("complex" in kind), 2 * ("sparse" in kind)
    by_row = "rows" in keys and not indices and "diagonal" not in kind
    width = indices + parts * (shape[1] if by_row else 1)
    rows = [line[0].translate(_BRACKETS).replace("NA", "NaN") for line in lines]
    expected = min(shape) if "diagonal" in kind else shape[0] if by_row else math.prod(shape)
    if len(rows) != (expected := int(keys.get("nnz", -1)) if indices else expected):
        raise ValueError(f"{name} has {len(rows):,} lines of numbers in place of {expected:,}")
    if not all(map(str.strip, rows)):
        raise ValueError(f"{name} has a line without numbers")
    table = np.loadtxt(rows, ndmin=2, comments=None) if rows else np.empty((0, width))
    if table.shape[1] != width:
        raise ValueError(f"{name} has {table.shape[1]:,} numbers a line in place of {width:,}")
    values = np.ascontiguousarray(table[:, indices:]).view(np.complex128 if parts == 2 else np.float64)
    if not indices and "diagonal" not in kind:
        return values if by_row else values.reshape(shape, order="F")
    places = table[:, :2] - 1 if indices else np.arange(len(values))[:, None].repeat(2, axis=1)
    if not ((places >= 0) & (places < shape) & (places == places.round())).all():
        raise ValueError(f"{name} has an entry outside its shape")
    full = np.zeros(shape, values.dtype)
    full[tuple(places.astype(np.int64).T)] = values[:, 0]
    return full
