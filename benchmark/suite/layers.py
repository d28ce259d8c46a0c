"""Settings come in layers: the suite file, then a case, then the command line. A later one wins."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

from benchmark.backends.registry import BUILT_IN
from benchmark.errors import InputError
from benchmark.suite.caches import given_cache
from benchmark.suite.paths import anchored, typed_path
from benchmark.suite.scenario import PATH_LOSS
from benchmark.suite.schema import Channels, Run, Scenario, Solver
from benchmark.suite.validation import as_table, checked_sweep, checked_table, unknown_key

# Two ways to say one thing. One layer may not use both; across layers, the later replaces the earlier.
_RIVALS = [
    ("power_w", "power_dbm"),
    ("noise_w", "noise_dbm_per_hz"),
    *(("power_db", key) for key in ("power_w", "power_dbm")),
    *(("gain_db", key) for key in PATH_LOSS),
    ("popularity", "zipf_exponent"),
    ("popularity", "files"),
]


@dataclass(frozen=True)
class Layer:
    """The checked keys of each table, with absolute paths."""

    scenario: Mapping[str, Any] = field(default_factory=dict)
    channels: Mapping[str, Any] = field(default_factory=dict)
    run: Mapping[str, Any] = field(default_factory=dict)
    solvers: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    sweep: Mapping[str, list[Any]] = field(default_factory=dict)

    @property
    def scenario_keys(self) -> list[str]:
        """The scenario keys that this layer sets or sweeps."""
        return [*self.scenario, *self.sweep]

    def without(self, keys: Collection[str]) -> Self:
        """This layer, neither setting nor sweeping the scenario `keys`."""
        return replace(self, scenario=_omit(self.scenario, keys), sweep=_omit(self.sweep, keys))

    def without_own_time_limits(self) -> Self:
        """This layer, with every backend held to the common time limit."""
        tables = {label: _omit(table, {"time_limit"}) for label, table in self.solvers.items()}
        return replace(self, solvers=tables)

    def then(self, later: Self) -> Self:
        """This layer with `later` on top."""
        kept = self.without(_with_rivals(later.scenario_keys))
        if "power_db" in later.scenario_keys and "power_db" not in self.scenario_keys:
            kept = kept.without({"noise_dbm_per_hz"})
        # The noise that `power_db` implies stays when another key replaces that.
        keys = {*kept.scenario_keys, *later.scenario_keys}
        if "power_db" in self.scenario_keys and not keys & {"power_db", "noise_w", "noise_dbm_per_hz"}:
            kept = replace(kept, scenario={**kept.scenario, "noise_w": 1.0})
        labels = {**self.solvers, **later.solvers}
        return replace(
            self,
            scenario={**kept.scenario, **later.scenario},
            channels={**self.channels, **later.channels},
            run={**self.run, **later.run},
            solvers={x: {**self.solvers.get(x, {}), **later.solvers.get(x, {})} for x in labels},
            sweep={**kept.sweep, **later.sweep},
        )


def read_layer(document: Mapping[str, Any], folder: Path, also: Collection[str]) -> Layer:
    """The layer that `document` gives. Its paths are relative to `folder`, and `also` are keys to skip."""
    known = [*(table.name for table in fields(Layer)), *also]
    for key in document:
        if key not in known:
            raise unknown_key(key, known)
    scenario = checked_table("scenario", Scenario, document.get("scenario", {}))
    sweep = checked_sweep(document.get("sweep", {}))
    if "fixed_cache" in scenario:
        scenario["fixed_cache"] = given_cache(scenario["fixed_cache"], folder)
    if "fixed_cache" in sweep:
        sweep["fixed_cache"] = [given_cache(each, folder) for each in sweep["fixed_cache"]]
    _refuse_rivals("scenario", scenario)
    _refuse_rivals("sweep", sweep)
    channels = checked_table("channels", Channels, document.get("channels", {}))
    if "file" in channels:
        file = channels["file"]
        is_list = isinstance(file, list)
        paths = [str(typed_path(each, folder).resolve()) for each in (file if is_list else [file])]
        channels["file"] = paths if is_list else paths[0]
    run = checked_table("run", Run, document.get("run", {}))
    solvers = _solver_tables(as_table("solvers", document.get("solvers", {})), run, folder)
    return Layer(_omit(scenario, _with_rivals(sweep)), channels, run, solvers, sweep)


def _solver_tables(tables: Mapping[str, Any], run: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    solvers = {label: checked_table(f"solvers.{label}", Solver, table) for label, table in tables.items()}
    deliveries = [table["delivery"] for table in (run, *solvers.values()) if "delivery" in table]
    inner = [table["solver"] for label, table in solvers.items() if _has_inner_backend(label, table)]
    # A file that is named in place of a label gets a table too, to carry its absolute path.
    for name in [*run.get("solvers", []), *deliveries, *inner, *solvers]:
        if anchored(name, folder) != name:
            solvers[name] = {"backend": name} | solvers.get(name, {})
    for label, table in solvers.items():
        if "depends_on" in table:
            table["depends_on"] = [_existing(label, typed_path(path, folder)) for path in table["depends_on"]]
        if "backend" in table:
            table["backend"] = anchored(table["backend"], folder)
    return solvers


def _has_inner_backend(label: str, table: Mapping[str, Any]) -> bool:
    return table.get("backend", label) in BUILT_IN and isinstance(table.get("solver"), str)


def _existing(label: str, path: Path) -> str:
    if not path.exists():
        raise InputError(
            f"solvers.{label}.depends_on names {path}, which does not exist. In a suite, paths start at its "
            "folder."
        )
    return str(path.resolve())


def _refuse_rivals(name: str, table: Collection[str]) -> None:
    for one, other in _RIVALS:
        if one in table and other in table:
            raise InputError(f"{name}.{one} and {name}.{other} contradict each other. Keep one of them.")


def _with_rivals(keys: Collection[str]) -> set[str]:
    return {*keys, *(key for pair in _RIVALS if any(key in keys for key in pair) for key in pair)}


def _omit(table: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}
