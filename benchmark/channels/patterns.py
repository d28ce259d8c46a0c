"""Names with `*`, for files and variables. No other character is special."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from benchmark.errors import InputError

# A file, a pattern, or a list of either.
Source = Path | Sequence[Path]

_NUMBER = re.compile(r"([0-9]+)")
# Each pattern that is tried takes a pass over all names.
_MAX_SUGGESTED = 20


def natural_key(name: object) -> tuple[list[str | int], str]:
    """Sorts 2 before 10."""
    parts = _NUMBER.split(str(name))
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], str(name)


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """The `names` that fit, in natural order. A `*` stands for any characters but `/`."""
    fits = re.compile("[^/]*".join(map(re.escape, re.split(r"\*+", pattern)))).fullmatch
    return sorted(filter(fits, names), key=natural_key)


def unnumbered(name: str) -> str:
    """What numbered siblings have in common."""
    return _NUMBER.sub("0", name)


def sibling_patterns(names: Iterable[str]) -> dict[str, list[str]]:
    """The patterns that match several names which differ only in their numbers, and no other name."""
    every, families = list(names), defaultdict(list)
    for name in every:
        families[unnumbered(name)].append(name)
    patterns = {}
    for family in sorted(families.values(), key=len, reverse=True)[:_MAX_SUGGESTED]:
        parts = zip(*map(_NUMBER.split, family), strict=True)
        pattern = "".join(part[0] if len(set(part)) == 1 else "*" for part in parts)
        if len(family) > 1 and len(found := matching(pattern, every)) == len(family):
            patterns[pattern] = found
    return patterns


def file_siblings(file: Path) -> tuple[Path, list[Path]] | None:
    """The pattern for `file` and its numbered siblings, with the files that it matches."""
    names = [name for name in _visible(file.parent) if unnumbered(name) == unnumbered(file.name)]
    for pattern in sibling_patterns(names):
        if len(files := _expanded(file.with_name(pattern))) == len(names):
            return file.with_name(pattern), files
    return None


def is_joined(source: Source) -> bool:
    """Whether its files make an axis. A file whose own name has a `*` is just that file."""
    return not isinstance(source, Path) or ("*" in str(source) and not _exists(source))


def files_of(source: Source) -> list[Path]:
    """A list keeps its order, and each pattern gives its files in natural order."""
    files = []
    for path in [source] if isinstance(source, Path) else source:
        if not (found := _expanded(path) if is_joined(path) else [path]):
            raise InputError(f"{path}: no file matches. Check the path; only * is a wildcard.")
        files += found
    for file, count in Counter(files).items():
        if count > 1:
            raise InputError(f"{file}: it is listed {count} times, so its samples would repeat. Keep one.")
    return files


def source_name(source: Source) -> str:
    """Without folders, so that it can be stored in a run."""
    if isinstance(source, Path):
        return source.name
    return source[0].name + (f" and {len(source) - 1:,} more" if source[1:] else "")


def _expanded(pattern: Path) -> list[Path]:
    paths = [Path()]
    for part in pattern.parts:
        deeper = []
        for path in paths:
            is_literal = "*" not in part or _exists(path / part)
            deeper += [path / name for name in ([part] if is_literal else matching(part, _visible(path)))]
        paths = deeper
    return [path for path in paths if (_exists(path) or path.is_symlink()) and not path.is_dir()]


def _visible(folder: Path) -> list[str]:
    """Without hidden files, such as the `._drop1.mat` that macOS leaves."""
    with suppress(FileNotFoundError, NotADirectoryError, PermissionError):
        return [path.name for path in folder.iterdir() if not path.name.startswith(".")]
    return []


def _exists(path: Path) -> bool:
    with suppress(OSError):
        return path.exists()
    return False
