"""Which of a file's variables holds the channels. Where several could, none is chosen."""

import re
from collections.abc import Iterable, Mapping

from benchmark.channels.contents import Array, Contents, Unusable, shape_text
from benchmark.channels.nesting import find, joined, variables
from benchmark.channels.patterns import sibling_patterns
from benchmark.errors import InputError

_MAX_LISTED = 20
_PART_NAMES = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q"))


def choose(contents: Contents, variable: str | None, imag_variable: str | None) -> tuple[str, Array]:
    """The variable that was named, or else the only one that could be channels."""
    if variable is not None and contents.is_named:
        return variable, usable(variable, find(contents, variable))
    found = {name: value for name, value in variables(contents) if name != imag_variable}
    if not found:
        raise InputError("it holds no variables. Save the channels again.")
    names = list(found) if len(found) == 1 else candidates(found)
    if len(names) == 1:
        return names[0], usable(names[0], found[names[0]])
    if not names:
        raise InputError(f"it holds no array that could be channels, only:\n{_listing(found, found)}")
    remedy = f'Choose one under [channels], as in variable = "{names[0]}".'
    for pattern in [name for name in candidates(with_siblings_joined(found)) if name not in found][:1]:
        remedy = f'To join numbered ones, set variable = "{pattern}". {remedy}'
    for name in names:
        if partner := imaginary_partner(name, found):
            remedy = (
                f'For two parts, set variable = "{name}" and imag_variable = "{partner}" under [channels].'
            )
            break
    raise InputError(f"several variables could be the channels:\n{_listing(names, found)}\n{remedy}")


def with_siblings_joined(found: Mapping[str, Array | Unusable]) -> dict[str, Array | Unusable]:
    """`found`, with a pattern in place of numbered arrays of one shape."""
    result = dict(found)
    for pattern, names in sibling_patterns(found).items():
        whole = joined({name: found[name] for name in names})
        if isinstance(whole, Array) and max(whole.shape[1:], default=1) > 1:
            for name in names:
                del result[name]
            result[pattern] = whole
    return result


def usable(name: str, value: Array | Unusable) -> Array:
    """`value`, if it can be read."""
    if isinstance(value, Unusable):
        remedy = "" if "; " in value.reason or ". " in value.reason else " Name an array of numbers."
        raise InputError(f"{name} {value.reason}.{remedy}")
    return value


def candidates(found: Mapping[str, Array | Unusable]) -> list[str]:
    """The variables that could be channels.

    Single numbers cannot. Nor can a vector or a real array beside a complex array of more axes, or a real
    vector beside a matrix: those are a script's distances, frequencies and positions. A sparse matrix beside
    a full candidate is its adjacency or covariance, unless only the sparse one is complex.
    """
    sparse = {name: value for name, value in found.items() if isinstance(value, Array) and value.is_sparse}
    if sparse and (full := candidates({name: found[name] for name in found if name not in sparse})):
        has_phase = any(getattr(found[n], "is_complex", True) or imaginary_partner(n, found) for n in full)
        if has_phase or not any(value.is_complex for value in sparse.values()):
            return full
    likes = {
        name: (value.shape, value.is_complex) if isinstance(value, Array) else value.like
        for name, value in found.items()
    }
    ranks = {name: (sum(n > 1 for n in like[0]), like[1]) for name, like in likes.items() if like}
    highest = max((rank for rank, _ in ranks.values()), default=0)
    highest_complex = max((rank for rank, is_complex in ranks.values() if is_complex), default=0)
    parts = {part for name in ranks if (imag := imaginary_partner(name, found)) for part in (name, imag)}

    def could_be(name: str, rank: int, is_complex: bool) -> bool:
        if is_complex or name in parts:
            return rank >= min(highest_complex, 2)
        return rank >= max(highest_complex, min(highest, 2))

    return [name for name, (rank, is_complex) in ranks.items() if rank and could_be(name, rank, is_complex)]


def imaginary_partner(name: str, found: Mapping[str, Array | Unusable]) -> str | None:
    """The variable whose name and shape suggest that it is the imaginary part of `name`."""
    real = found.get(name)
    if not isinstance(real, Array) or real.is_complex:
        return None
    lower = name.lower()
    wanted = {
        lower[: match.start()] + imag + lower[match.end() :]
        for part, imag in _PART_NAMES
        for match in re.finditer(part, lower)
    }
    for other, value in found.items():
        if other.lower() in wanted and isinstance(value, Array) and value.shape == real.shape:
            return other
    return None


def _listing(names: Iterable[str], found: Mapping[str, Array | Unusable]) -> str:
    lines = []
    for name in names:
        value = found[name]
        if isinstance(value, Array):
            lines.append(f"  {name}: {shape_text(value.shape)}, {'complex' if value.is_complex else 'real'}")
        else:
            lines.append(f"  {name} {value.reason}")
    more = [f"  and {len(lines) - _MAX_LISTED} more, which `inspect` shows"] if lines[_MAX_LISTED:] else []
    return "\n".join(lines[:_MAX_LISTED] + more)
