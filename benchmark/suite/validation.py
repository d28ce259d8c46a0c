"""Checking one table of a suite, with pydantic's findings put into one plain sentence."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from benchmark.errors import InputError, suggestion
from benchmark.suite.schema import SECTIONS, Keys, Scenario

_LONGEST_SHOWN = 80


def as_table(name: str, value: object) -> dict[str, Any]:
    """`value`, if it is a table."""
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a table, not {shown(value)}. Put its keys under a line [{name}].")
    return value


def checked_table(name: str, model: type[Keys], value: object) -> dict[str, Any]:
    """The keys that the table `name` gives, converted to their types."""
    table = as_table(name, value)
    try:
        return model.model_validate(table).model_dump(exclude_unset=True)
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
    if key in model.model_fields:
        wanted = model.model_fields[key].description
    elif model.model_config["extra"] == "allow":
        wanted = "a finite number, text, true, false, a list or a table"
    else:
        raise unknown_key(f"{name}.{key}", model.model_fields)
    raise InputError(f"{name}.{key} must be {wanted}, not {shown(table[key])}.")


def checked_sweep(value: object) -> dict[str, list[Any]]:
    """The values of each swept scenario key, converted to its type."""
    table = dict(as_table("sweep", value))
    table |= as_table("sweep.scenario", table.pop("scenario", {}))
    sweep = {}
    for written, values in table.items():
        key = written.removeprefix("scenario.")
        if key not in Scenario.model_fields:
            hint = suggestion(key, Scenario.model_fields)
            raise InputError(f"unknown key sweep.{key}: a sweep takes the keys of [scenario]. {hint}")
        if not isinstance(values, list) or not values:
            raise InputError(f"sweep.{key} must be a list with a value for each case, not {shown(values)}.")
        sweep[key] = [checked_table("each value of sweep", Scenario, {key: each})[key] for each in values]
        if (twice := repeated(map(compact, sweep[key]))) is not None:
            raise InputError(f"sweep.{key} lists {twice} twice. Remove one.")
    return sweep


def unknown_key(path: str, known: Iterable[str]) -> InputError:
    """The error for the key at the dotted `path`, which may be misspelt or in the wrong table."""
    key = path.rpartition(".")[2]
    homes = [section for section, model in SECTIONS.items() if key in model.model_fields]
    hint = f"Did you mean {homes[0]}.{key}?" if homes else suggestion(key, known)
    return InputError(f"unknown key {path}. {hint}")


def repeated(names: Iterable[str]) -> str | None:
    """The first of `names` that comes a second time."""
    seen = set()
    for name in names:
        if name in seen:
            return name
        seen.add(name)
    return None


def compact(value: object) -> str:
    """A checked value as it appears in a case's name: 60 for 60.0, and lists in brackets."""
    if isinstance(value, list):
        return f"[{', '.join(map(compact, value))}]"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def shown(value: object) -> str:
    """A value as the user typed it, near enough, and cut short if long."""
    text = "a table" if isinstance(value, Mapping) else json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}…"
