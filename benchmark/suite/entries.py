"""The rows of a case: each backend with its options, its limits and its delivery."""

import sys
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from benchmark.backends.own import is_matlab
from benchmark.backends.registry import BEST, BUILT_IN, LATER_BUILT_IN, backend_names
from benchmark.backends.spec import BackendSpec
from benchmark.errors import InputError, suggestion
from benchmark.harness.limits import Limits
from benchmark.suite.case import Entry
from benchmark.suite.document import built_in_suites, read_document
from benchmark.suite.layers import Layer
from benchmark.suite.schema import Solver
from benchmark.suite.validation import repeated

OWN = "own"
_RUN_DEFAULTS = {"delivery": BEST, "time_limit": 30.0, "delivery_time_limit": 10.0, "repeats": 1}

Tables = Mapping[str, Mapping[str, Any]]


def run_settings(layer: Layer) -> dict[str, Any]:
    """`[run]` with its defaults. Unless it lists them, the usual backends and the suite's own all run."""
    usual = read_document(built_in_suites()["default"])["run"]["solvers"]
    inner = {table.get("solver") for table in layer.solvers.values() if isinstance(table.get("solver"), str)}
    # A file that is named as a baseline's solver has a table only to carry its path.
    own = [label for label in layer.solvers if label not in inner or not (":" in label or is_matlab(label))]
    return {"solvers": list(dict.fromkeys([*usual, *own])), **_RUN_DEFAULTS, **layer.run}


def make_entries(layer: Layer) -> tuple[Entry, ...]:
    """A row for each of `run.solvers`. Each backend is built once, so that bad options are refused now."""
    run = run_settings(layer)
    if (twice := repeated(run["solvers"])) is not None:
        raise InputError(
            f"the solvers include {twice!r} twice. To run it with other options, give those a table "
            f'[solvers.NAME] with backend = "{twice}".'
        )
    if OWN in layer.solvers:
        raise InputError(f'solvers.{OWN} would be mistaken for delivery = "{OWN}". Choose another name.')
    # A table that names no backend is misspelt unless it is called after one, even if it is not run.
    for label, table in layer.solvers.items():
        if "backend" not in table:
            named_backend(label, layer.solvers)
    if "delivery" in layer.run and run["delivery"] != OWN:
        named_backend(run["delivery"], layer.solvers)
    if "fixed_cache" in layer.scenario_keys:
        # With a common delivery, rows that have one cache would all have one value.
        if run["delivery"] not in (OWN, BEST):
            warnings.warn("With scenario.fixed_cache, run.delivery is ignored.", stacklevel=2)
        run["delivery"] = OWN
    return tuple(_entry(label, run, layer.solvers) for label in run["solvers"])


def _entry(label: str, run: Mapping[str, Any], tables: Tables) -> Entry:
    table, backend = tables.get(label, {}), named_backend(label, tables)
    own = {**run, **table}
    is_served = backend.traits().common_delivery
    delivery_label = table.get("delivery", run["delivery"] if is_served else OWN)
    deliverer = label if delivery_label == OWN else delivery_label
    # Rows that share a delivery backend share its limits too, so that they compare caches.
    delivering = {**run, **tables.get(deliverer, {})}
    delivery_seconds = table.get("delivery_time_limit", delivering["delivery_time_limit"])
    diagnostics = table.get("diagnostics", 0)
    return Entry(
        label=label,
        backend=backend,
        limits=Limits(own["time_limit"], own.get("max_points"), run.get("threads")),
        delivery_label=delivery_label,
        delivery=named_backend(deliverer, tables),
        delivery_limits=Limits(delivery_seconds, delivering.get("max_points"), run.get("threads")),
        repeats=run["repeats"],
        test_samples=table.get("test_samples"),
        diagnostics=sys.maxsize if diagnostics is True else int(diagnostics),
        bound=run.get("bound", False),
        trust_estimate=table.get("trust_estimate", False),
    )


def named_backend(label: str, tables: Tables, within: tuple[str, ...] = ()) -> BackendSpec:
    """The backend or variant `label`. `within` are the baselines that it is the solver of."""
    table = tables.get(label, {})
    name = table.get("backend", label)
    is_reference = ":" in name or name.endswith(".py") or is_matlab(name)
    if not is_reference and name not in BUILT_IN and name not in backend_names():
        variants = [other for other in tables if "backend" in tables[other] and other != label]
        hint = suggestion(name, backend_names() if "backend" in table else [*backend_names(), *variants])
        if label in tables:
            hint += f' For a method of your own, give [solvers.{label}] the key backend = "file.py:Class".'
        raise InputError(f"unknown backend {name!r}. {hint}")
    options = {key: value for key, value in table.items() if key not in Solver.model_fields}
    solver = None
    if name in BUILT_IN and isinstance(inner := options.get("solver"), str):
        if inner in (*within, label) and inner not in BUILT_IN:
            raise InputError(f"solvers.{label}.solver leads back to {inner!r}. Name another backend.")
        # A built-in name stands for that backend with its defaults here, whatever its own row is given.
        is_users = (
            inner in LATER_BUILT_IN and "backend" in tables.get(inner, {}) and inner not in (*within, label)
        )
        solver = named_backend(inner, {} if inner in BUILT_IN and not is_users else tables, (*within, label))
    spec = BackendSpec(name, options, solver, tuple(table.get("depends_on", ())))
    return replace(spec, libraries=spec.traits(beside=Solver.model_fields).libraries)
