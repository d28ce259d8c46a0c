"""Names such as `results.H` or `H{2}`, and the one array that each stands for.

A field of a cell array or struct array is taken from every item. The items' own index becomes the first axis.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmark.channels.contents import (
    Array,
    Cells,
    Contents,
    Node,
    Shape,
    Struct,
    Unusable,
    shape_text,
    trimmed,
)
from benchmark.channels.patterns import matching
from benchmark.errors import InputError, suggestion

_STEP = re.compile(r"[./](\w+)|[{(]\s*(\d+(?:\s*,\s*\d+)*|:)\s*[})]")
_PATH = re.compile(rf"(\w+)((?:{_STEP.pattern})*)")
_ABSENT = Unusable("lacks that field")


def variables(contents: Contents) -> Iterator[tuple[str, Array | Unusable]]:
    """Every variable of the file, with its name."""
    for root, describe in contents.roots.items():
        node = describe()
        for path in _field_paths(node):
            found = node
            for field in path:
                found = _field(found, field)
            yield ".".join((root, *path)), _whole(root, node, found)


def find(contents: Contents, name: str) -> Array | Unusable:
    """The variable of that name. Indices count from 1, as in MATLAB."""
    path = name if name in contents.roots else name.strip().lstrip("/")
    if path in contents.roots:
        node = contents.roots[path]()
        return _whole(path, node, node)
    if "*" in path:
        return _matched(contents, path)
    match = _PATH.fullmatch(path)
    if not match or match[1] not in contents.roots:
        raise _unknown(contents, name)
    root = node = contents.roots[match[1]]()
    kept = 0  # Levels of cells that were passed without an index, and so remain as axes.
    for field, index in _STEP.findall(match[2]):
        if field:
            if not any(field in fields[:1] for fields in _field_paths(node)):
                raise _unknown(contents, name)
            kept, node = _depth(node), _field(node, field)
        elif index == ":":
            kept += 1
        else:
            node = _item(node, [int(i) for i in index.split(",")], kept, name)
    return _whole(match[1], root, node)


def joined(items: Mapping[str, Array | Unusable]) -> Array | Unusable:
    """The variables along a new first axis."""
    arrays: list[Array] = []
    for name, item in items.items():
        if isinstance(item, Unusable):
            return Unusable(f"matches {name}, which {item.reason}")
        if arrays and trimmed(item.shape) != trimmed(arrays[0].shape):
            return Unusable(
                f"matches variables of unequal shape: {next(iter(items))} is {shape_text(arrays[0].shape)} "
                f"and {name} is {shape_text(item.shape)}; narrow the pattern, or give all one shape"
            )
        arrays.append(item)
    return _joined((len(arrays),), arrays)


def _matched(contents: Contents, pattern: str) -> Array | Unusable:
    if names := matching(pattern, contents.roots):
        return joined({name: find(contents, name) for name in names})
    found = dict(variables(contents))
    if names := matching(pattern, found):
        return joined({name: found[name] for name in names})
    raise _unknown(contents, pattern)


def _whole(root_name: str, root: Node, node: Node) -> Array | Unusable:
    """`node`, a part of `root`, as one array. Where its cells make none, the largest is offered."""
    whole = _stacked(node)
    if isinstance(whole, Array) or not isinstance(node, Cells):
        return whole
    inside = {id(array) for _, array in _arrays("", node)}
    shapes = {name: array.shape for name, array in _arrays(root_name, root) if id(array) in inside}
    if not shapes:
        return whole
    largest = max(shapes, key=lambda name: math.prod(shapes[name]))
    is_mixed = len(shapes) == 1 or len({len(trimmed(shape)) for shape in shapes.values()}) > 1
    reason = f'{whole.reason}; to read one cell, set variable = "{largest}"'
    return replace(whole, reason=reason, instead=largest if is_mixed else None)


def _arrays(name: str, node: Node) -> Iterator[tuple[str, Array]]:
    """Each array within `node`, under the name that `find` takes for it alone."""
    if isinstance(node, Array):
        yield name, node
    elif isinstance(node, Struct):
        for field, value in node.fields.items():
            yield from _arrays(f"{name}.{field}", value)
    elif isinstance(node, Cells):
        for index, item in zip(np.ndindex(_outer(node)[::-1]), node.items, strict=True):
            yield from _arrays(f"{name}{{{','.join(str(i + 1) for i in index[::-1])}}}", item)


def _outer(cells: Cells) -> Shape:
    """MATLAB has no arrays of one axis, so a row or column of cells counts as one."""
    return cells.shape if len(cells.shape) > 2 or 1 not in cells.shape else (len(cells.items),)


def _unknown(contents: Contents, name: str) -> InputError:
    names = [known for known, _ in variables(contents)]
    if not names:
        return InputError("it holds no variables. Save the channels again.")
    by_case = [known for known in names if known.lower() == name.lower()]
    hint = f"Did you mean {by_case[0]!r}?" if by_case else suggestion(name, names[:50])
    return InputError(f"it has no variable {name!r}. {hint}")


def _field_paths(node: Node) -> list[tuple[str, ...]]:
    if isinstance(node, Struct) and node.fields:
        return [(name, *rest) for name, value in node.fields.items() for rest in _field_paths(value)]
    if isinstance(node, Cells):
        return list(dict.fromkeys(path for item in node.items for path in _field_paths(item)))
    return [()]


def _depth(node: Node) -> int:
    return 1 + _depth(node.items[0]) if isinstance(node, Cells) else 0


def _field(node: Node, name: str) -> Node:
    if isinstance(node, Cells):
        return Cells(node.shape, [_field(item, name) for item in node.items])
    return node.fields.get(name, _ABSENT) if isinstance(node, Struct) else _ABSENT


def _item(node: Node, index: list[int], depth: int, name: str) -> Node:
    if isinstance(node, Struct) and set(index) == {1}:
        return node
    if not isinstance(node, Cells):
        raise InputError(f"{name} indexes something that is no cell array or struct array. Drop the index.")
    if depth:
        return Cells(node.shape, [_item(item, index, depth - 1, name) for item in node.items])
    lengths = node.shape if len(index) > 1 else (len(node.items),)
    if len(index) != len(lengths) or not all(1 <= i <= n for i, n in zip(index, lengths, strict=True)):
        asked, first, last = (",".join(map(str, each)) for each in (index, [1] * len(lengths), lengths))
        raise InputError(f"{name} asks for item {asked}. Choose one from {first} to {last}.")
    return node.items[int(np.ravel_multi_index([i - 1 for i in index], lengths, order="F"))]


def _stacked(node: Node) -> Array | Unusable:
    if isinstance(node, Struct):
        return Unusable(f"is a struct; name one of its fields ({', '.join(node.fields) or 'it has none'})")
    if not isinstance(node, Cells):
        return node
    outer = _outer(node)
    items = [_stacked(item) for item in node.items]
    arrays = [item for item in items if isinstance(item, Array)]
    is_complex = any(array.is_complex for array in arrays)
    meant = [(a.shape, is_complex) for a in arrays] or [
        i.like for i in items if isinstance(i, Unusable) and i.like
    ]
    largest = max(meant, key=lambda like: sum(length > 1 for length in like[0]), default=None)
    like = None if largest is None else (outer + largest[0], largest[1])
    for number, item in enumerate(items, start=1):
        if isinstance(item, Unusable):
            return Unusable(f"has a cell, number {number}, that {item.reason}", like)
        if trimmed(item.shape) != trimmed(arrays[0].shape):
            return Unusable(
                f"has cells of unequal shape: cell 1 is {shape_text(arrays[0].shape)} and cell {number} is "
                f"{shape_text(item.shape)}; give all cells one shape",
                like,
            )
    return _joined(outer, arrays)


def _joined(outer: Shape, arrays: Sequence[Array]) -> Array:
    is_complex, is_sparse = any(a.is_complex for a in arrays), all(a.is_sparse for a in arrays)
    load = partial(_load_cells, outer, arrays, is_complex)
    return Array(outer + arrays[0].shape, is_complex, load, is_sparse)


def _load_cells(outer: Shape, arrays: Sequence[Array], is_complex: bool) -> NDArray[Any]:
    inner = arrays[0].shape
    values = np.empty(outer + inner, np.complex128 if is_complex else np.float64)
    for reversed_index, array in zip(np.ndindex(outer[::-1]), arrays, strict=True):
        values[reversed_index[::-1]] = array.load().reshape(inner)
    return values
