"""Loading a suite: everything that can be refused is refused here, before any backend runs."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from benchmark.backends.spec import public_name
from benchmark.errors import InputError, naming
from benchmark.suite.case import Case
from benchmark.suite.cases import make_cases
from benchmark.suite.document import BUILT_IN_FOLDER, find_suite, parse_settings, read_document
from benchmark.suite.entries import run_settings
from benchmark.suite.layers import Layer, read_layer
from benchmark.suite.scenario import DRAWN_KEYS, LINK_KEYS, SAMPLE_KEYS
from benchmark.suite.schema import Report
from benchmark.suite.validation import as_table, checked_table, repeated


@dataclass(frozen=True)
class Suite:
    """A suite with the command line's overrides applied.

    Attributes:
        resolved: its tables as JSON values, defaults filled in; under `cases`, if it has named cases.
        report: the report's `title` and `kind`.
    """

    name: str
    resolved: dict[str, Any]
    report: dict[str, Any]
    cases: tuple[Case, ...]


def load_suite(
    suite: str,
    *,
    channels: Path | None = None,
    time_limit: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
    objective: str | None = None,
    solvers: Sequence[str] | None = None,
    settings: Sequence[str] = (),
) -> Suite:
    """The built-in suite or TOML file `suite`. The other arguments are the command line's flags."""
    path = find_suite(suite)
    document = read_document(path)
    with naming(f"in {suite}"):
        report = checked_table("report", Report, document.get("report", {}))
        groups = _groups(document, path.parent.resolve())
    flags: dict[str, dict[str, object]] = {
        "channels": {"file": None if channels is None else str(channels)},
        "scenario": {"seed": seed, "objective": objective},
        "run": {"time_limit": time_limit, "threads": threads, "solvers": solvers and list(solvers)},
    }
    with naming("on the command line"):
        overrides = _with_flags(parse_settings(settings), flags)
        typed = read_layer(overrides, Path.cwd(), also=["report"])
        report |= checked_table("report", Report, overrides.get("report", {}))
    built_in = path.parent == BUILT_IN_FOLDER
    merged = {group: _merged(written, typed, built_in) for group, written in groups.items()}
    made = make_cases(merged)
    cases = [case for group in groups for case in made[group]]
    resolved = [
        ({"name": group} if group else {}) | _resolved(layer, made[group])
        for group, (layer, _) in merged.items()
    ]
    if (twice := repeated(case.name for case in cases)) is not None:
        raise InputError(f"two cases are called {twice!r}. Rename one.")
    return Suite(
        name=path.stem,
        resolved=resolved[0] if "" in groups else {"cases": resolved},
        report={"title": path.stem, "kind": "comparison"} | report,
        cases=tuple(cases),
    )


def _groups(document: Mapping[str, Any], folder: Path) -> dict[str, Layer]:
    """The settings of each `[[cases]]` table by its name, or of the suite itself under ""."""
    base = read_layer(document, folder, also=["report", "cases"])
    tables = document.get("cases", [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError("cases must be a list of tables. Start each with a line [[cases]].")
    groups = {}
    for number, table in enumerate(tables, start=1):
        name = table.get("name")
        if not isinstance(name, str) or not name.strip():
            raise InputError(f'case {number} needs a name in quotes, such as name = "two files".')
        if name in groups:
            raise InputError(f"two cases are called {name!r}. Rename one.")
        with naming(f"case {name!r}"):
            groups[name] = base.then(read_layer(table, folder, also=["name"]))
    return groups or {"": base}


def _with_flags(overrides: dict[str, Any], flags: Mapping[str, Mapping[str, object]]) -> dict[str, Any]:
    for section, keys in flags.items():
        table = as_table(section, overrides.setdefault(section, {}))
        for key, value in keys.items():
            if value is not None and table.setdefault(key, value) != value:
                raise InputError(f"--set {section}.{key} contradicts the flag that sets it too. Keep one.")
    return overrides


def _merged(written: Layer, typed: Layer, built_in: bool) -> tuple[Layer, dict[str, int]]:
    """The file's settings under the command line's, and the sample counts that may give way."""
    if "time_limit" in typed.run:
        written = written.without_own_time_limits()
    if "file" not in {**written.channels, **typed.channels}:
        return written.then(typed), {}
    varied = typed.scenario_keys if built_in else [*typed.scenario_keys, *written.sweep]
    if useless := [key for key in varied if key in DRAWN_KEYS]:
        raise InputError(
            f"scenario.{useless[0]} describes drawn channels, so it contradicts the channel file. Remove one."
        )
    if built_in:
        caps = {key: value for key, value in written.scenario.items() if key in SAMPLE_KEYS}
        return written.without(DRAWN_KEYS | LINK_KEYS | caps.keys()).then(typed), caps
    if replaced := [key for key in written.scenario if key in DRAWN_KEYS]:
        warnings.warn(f"The channel file replaces these scenario keys: {', '.join(replaced)}.", stacklevel=2)
    return written.without(DRAWN_KEYS).then(typed), {}


def _resolved(layer: Layer, cases: Sequence[Case]) -> dict[str, Any]:
    scenario = {key: value for key, value in cases[0].scenario.items() if key not in layer.sweep}
    tables = asdict(layer) | {"scenario": scenario, "run": run_settings(layer)}
    # Runs are shared, and the folders on this machine are private.
    if layer.channels:
        file = layer.channels["file"]
        tables["channels"]["file"] = (
            Path(file).name if isinstance(file, str) else [Path(f).name for f in file]
        )
    for table in tables["solvers"].values():
        if "backend" in table:
            table["backend"] = public_name(table["backend"])
        if "depends_on" in table:
            table["depends_on"] = [Path(path).name for path in table["depends_on"]]
    return {name: table for name, table in tables.items() if table}
