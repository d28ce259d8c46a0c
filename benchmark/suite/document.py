"""Finding a suite's file, and parsing it and the `--set` arguments into plain tables."""

import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from benchmark.errors import InputError, suggestion
from benchmark.suite.paths import typed_path
from benchmark.text import read_text

BUILT_IN_FOLDER = Path(__file__).parent / "builtin"

# Text that is copied from a web page or a word processor has these, and they look like plain spaces.
_ODD_SPACES = str.maketrans("\u00a0\u2007\u2009\u202f\u3000", "     ", "\u200b")

# What a line that TOML refuses usually has wrong, the most telling sign first.
_SLIPS = {
    r"[“”‘’„]": 'Use straight quotes (") in place of curly ones.',
    r"^```": "Remove the Markdown fences around the text.",
    r"[−–]": "Use a plain hyphen (-) as the minus sign.",
    r'"[^"]*\\': "Write paths with forward slashes, or in single quotes.",
    r"=\s*-?\d+,\d+\s*$": "Write decimals with a point, and lists in [brackets].",
    r"[=\[,]\s*-?\.\d": "Write a digit before the decimal point, as in 0.5.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*\[?\s*\d*[^\W\d]": 'Put text in quotes, as in time_limit = "30s".',
}


def built_in_suites() -> dict[str, Path]:
    """The suites that ship with the package, by name."""
    return {path.stem: path for path in sorted(BUILT_IN_FOLDER.glob("*.toml"))}


def find_suite(suite: str) -> Path:
    """The file of `suite`, which is a built-in name or a path."""
    built_in = built_in_suites()
    if suite in built_in:
        return built_in[suite]
    path = typed_path(suite)
    if path.is_dir():
        raise InputError(f"{suite} is a folder. Name a suite's TOML file, or one of: {', '.join(built_in)}.")
    if not path.exists():
        nearby = [str(file) for file in sorted(path.parent.glob("*.toml"))]
        hint = suggestion(suite, [*built_in, *nearby])
        raise InputError(f"the suite {suite!r} is neither a built-in one nor a file. {hint}")
    if path.suffix.lower() in {".mat", ".npy", ".npz", ".h5", ".hdf5", ".csv"}:
        raise InputError(f"{suite} is a channel file, not a suite. Pass it as --channels {suite}.")
    return path


def read_document(path: Path) -> dict[str, Any]:
    """The tables of the TOML file at `path`."""
    document = _parsed(read_text(path), path)
    if not document:
        raise InputError(
            f"{path} is empty, or holds only comments. Write its settings and save it or, for the paper's "
            "scenario, name the built-in suite default."
        )
    return document


def _parsed(text: str, path: Path) -> dict[str, Any]:
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    text = text.translate(_ODD_SPACES)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_advice(text, str(error))}") from None


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """The tables that `section.key=value` arguments spell out. The last value of a key counts."""
    document: dict[str, Any] = {}
    for setting in settings:
        path, equals, text = setting.partition("=")
        keys = _key_path(path)
        if not equals or not keys or not text.strip():
            raise InputError(f"--set takes section.key=value, such as scenario.seed=2, not {setting!r}.")
        table = document
        for key in keys[:-1]:
            table = table.setdefault(key, {})
            if not isinstance(table, dict):
                raise InputError(f"--set gives {key} both a value and keys of its own. Keep one.")
        table[keys[-1]] = _value(text.strip())
    return document


def _key_path(path: str) -> list[str]:
    """The parts of a dotted key. Quotes protect a part that has a dot in it."""
    parts = re.findall(r'\s*"([^"]+)"\s*|([^.]+)', path)
    return [quoted or bare.strip() for quoted, bare in parts]


def _value(text: str) -> object:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _advice(text: str, error: str) -> str:
    if "overwrite" in error or "twice" in error:
        return " Give each key and each table once."
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    remedy = next((remedy for sign, remedy in _SLIPS.items() if re.search(sign, line)), "Correct that line.")
    return f" The line reads {line.strip()[:80]!r}. {remedy}"
