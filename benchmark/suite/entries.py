"""The rows of a case: each backend with its options, its limits and its delivery."""

import sys
from collections.abc import Mapping
from typing import Any

from benchmark.backends.registry import BEST, BUILT_IN, COMMON_DELIVERY, backend_names, make_backend
from benchmark.errors import InputError, suggestion
from benchmark.harness.limits import Limits
from benchmark.suite.case import BackendSpec, Entry
from benchmark.suite.layers import Layer
from benchmark.suite.schema import Solver
from benchmark.suite.validation import repeated

_OWN = "own"
_COMPARISON = ("quasi-newton", "accelerated", "first-order", "sca-ipm", "uniform", "time-division", "direct")
_RUN_DEFAULTS = {"delivery": BEST, "time_limit": 30.0, "delivery_time_limit": 10.0, "repeats": 1}

Tables = Mapping[str, Mapping[str, Any]]


def run_settings(layer: Layer) -> dict[str, Any]:
    """`[run]` with its defaults. Unless it lists them, the usual backends and the suite's own all run."""
    return {"solvers": list(dict.fromkeys([*_COMPARISON, *layer.solvers])), **_RUN_DEFAULTS, **layer.run}


def make_entries(layer: Layer) -> tuple[Entry, ...]:
    """A row for each of `run.solvers`. Each backend is built once, so that bad options are refused now."""
    run = run_settings(layer)
    if (twice := repeated(run["solvers"])) is not None:
        raise InputError(
            f"the solvers include {twice!r} twice. To run it with other options, give those a table "
            f'[solvers.NAME] with backend = "{twice}".'
        )
    if _OWN in layer.solvers:
        raise InputError(f'solvers.{_OWN} would be mistaken for delivery = "{_OWN}". Choose another name.')
    # A table that names no backend is misspelt unless it is called after one, even if it is not run.
    for label, table in layer.solvers.items():
        if "backend" not in table:
            _backend(label, layer.solvers)
    if "delivery" in layer.run and run["delivery"] != _OWN:
        _backend(run["delivery"], layer.solvers)
    return tuple(_entry(label, run, layer.solvers) for label in run["solvers"])


def _entry(label: str, run: Mapping[str, Any], tables: Tables) -> Entry:
    table, backend = tables.get(label, {}), _backend(label, tables)
    own = {**run, **table}
    delivery_label = table.get("delivery", run["delivery"] if backend.name in COMMON_DELIVERY else _OWN)
    deliverer = label if delivery_label == _OWN else delivery_label
    # Rows that share a delivery backend share its limits too, so that they compare caches.
    delivering = {**run, **tables.get(deliverer, {})}
    delivery_seconds = table.get("delivery_time_limit", delivering["delivery_time_limit"])
    diagnostics = table.get("diagnostics", 0)
    return Entry(
        label=label,
        backend=backend,
        limits=Limits(own["time_limit"], own.get("max_points"), run.get("threads")),
        delivery_label=delivery_label,
        delivery=_backend(deliverer, tables),
        delivery_limits=Limits(delivery_seconds, delivering.get("max_points"), run.get("threads")),
        repeats=run["repeats"],
        test_samples=table.get("test_samples"),
        diagnostics=sys.maxsize if diagnostics is True else int(diagnostics),
    )


def _backend(label: str, tables: Tables) -> BackendSpec:
    table = tables.get(label, {})
    name = table.get("backend", label)
    is_reference = ":" in name or name.endswith(".py")
    if not is_reference and name not in BUILT_IN and name not in backend_names():
        variants = [other for other in tables if "backend" in tables[other] and other != label]
        hint = suggestion(name, backend_names() if "backend" in table else [*backend_names(), *variants])
        if label in tables:
            hint += f' For a method of your own, give [solvers.{label}] the key backend = "file.py:Class".'
        raise InputError(f"unknown backend {name!r}. {hint}")
    options = {key: value for key, value in table.items() if key not in Solver.model_fields}
    # Stored results follow the source of a row's backend, but not of a backend inside that one.
    if name in BUILT_IN and str(options.get("solver", BEST)) not in BUILT_IN:
        hint = suggestion(str(options["solver"]), BUILT_IN)
        raise InputError(f"solvers.{label}.solver must name a built-in backend. {hint}")
    make_backend(name, options, beside=Solver.model_fields)
    return BackendSpec(name, options)
