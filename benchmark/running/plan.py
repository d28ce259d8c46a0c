"""From a suite to run.json and the tasks that remain."""

import platform
import warnings
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from benchmark.backends.spec import public_name
from benchmark.harness.result import Status
from benchmark.running import machine
from benchmark.running.fingerprints import Fingerprints
from benchmark.running.row import Task
from benchmark.store.layout import FORMAT
from benchmark.store.rows import load_row
from benchmark.suite.case import Case, Entry
from benchmark.suite.loading import Suite
from benchmark.suite.network import build_network
from benchmark.suite.scenario import UNIT_BITS
from solvers.model.rounding import round_cache


class Plan:
    """Every row of a suite, with its fingerprint. Networks are built one at a time and not kept.

    Attributes:
        run: the content of run.json.
        exported: the label of the rows whose beamformers are kept, if any.
    """

    def __init__(self, suite: Suite, *, command: str, threads: int, exported: str | None = None) -> None:
        self._suite, self.exported, self.fingerprints = suite, exported, Fingerprints()
        self._by_case: dict[str, dict[str, str]] = {}
        self.run: dict[str, Any] = {
            "format": FORMAT,
            "name": suite.name,
            "suite": suite.resolved,
            "report": suite.report,
            "command": command,
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "versions": machine.versions(),
            "machine": platform.node(),
            "processor": machine.processor(),
            "threads": threads,
            "cases": [self._describe(case) for case in suite.cases],
        }
        for notice in dict.fromkeys(notice for case in self.run["cases"] for notice in case["warnings"]):
            warnings.warn(notice, stacklevel=2)

    def missing(self, folder: Path) -> list[tuple[Case, Entry]]:
        """The rows to run. A failed row is tried again: its cause may be gone."""
        found, due = [], dict[str, bool]()
        for case in self._suite.cases:
            fingerprints = self._by_case[case.name]
            # A rounded row follows the row that it rounds.
            for entry in sorted(case.entries, key=lambda entry: entry.rounds is not None):
                if (fingerprint := fingerprints[entry.label]) not in due:
                    outdated = entry.rounds is not None and due[fingerprints[entry.rounds]]
                    due[fingerprint] = outdated or not self._is_stored(folder, entry, fingerprint)
                    found += [(case, entry)] * due[fingerprint]
        return found

    def tasks(self, missing: list[tuple[Case, Entry]], folder: Path) -> Iterator[Task]:
        """A task for each of the `missing` rows, made only when it is asked for."""
        built, network = None, None
        for case, entry in missing:
            if network is None or case is not built:
                built, network = case, build_network(case)
            training, fingerprints = network.training, self._by_case[case.name]
            unrounded = load_row(folder, fingerprints[entry.rounds]) if entry.rounds else None
            planning = (
                (Status(unrounded.summary["status"]), unrounded.summary["message"]) if unrounded else None
            )
            if unrounded and "rates" in unrounded.tables:
                training = training.with_cache(round_cache(training, unrounded.tables["caches"]["cache"]))
            if entry.evened and training.fixed_cache is not None:
                evenly = replace(training, cache_budget=float(training.fixed_cache.sum())).uniform_cache()
                training = training.with_cache(evenly)
            names = (entry.backend.innermost.name, entry.delivery.innermost.name)
            yield Task(
                case=case.name,
                fingerprint=fingerprints[entry.label],
                entry=entry,
                network=replace(network, training=training, test=network.test_on(entry.test_samples)),
                sources={name: self.fingerprints.source(name) for name in names},
                keep_beamformers=entry.label == self.exported,
                planning=planning,
            )

    def _is_stored(self, folder: Path, entry: Entry, fingerprint: str) -> bool:
        row = load_row(folder, fingerprint)
        if row is None or row.summary["status"] == Status.FAILED:
            return False
        return "beamformers" in row.tables or entry.label != self.exported

    def _describe(self, case: Case) -> dict[str, Any]:
        network = build_network(case)
        fingerprints = self._by_case[case.name] = self.fingerprints.of_rows(case, network)
        return {
            "name": case.name,
            "group": case.group,
            "sweep": dict(case.sweep),
            "scenario": dict(case.scenario),
            "held_out": network.held_out,
            "bandwidth_mhz": network.bandwidth_mhz,
            "unit_bits": UNIT_BITS.get(case.scenario.get("file_unit", "")),
            "stations": network.stations,
            "channel_file": network.channel_file,
            "warnings": list(network.warnings),
            "solvers": {
                entry.label: _describe_row(entry, fingerprints[entry.label]) for entry in case.entries
            },
        }


def _describe_row(entry: Entry, fingerprint: str) -> dict[str, Any]:
    return {
        "backend": public_name(entry.backend.name),
        "options": dict(entry.backend.options),
        "delivery": entry.delivery_label,
        "time_limit": entry.limits.time_limit,
        "max_points": entry.limits.max_points,
        "delivery_time_limit": entry.delivery_limits.time_limit,
        "delivery_max_points": entry.delivery_limits.max_points,
        "test_samples": entry.test_samples,
        "repeats": entry.repeats,
        "fingerprint": fingerprint,
        **({"trust_estimate": True} if entry.trust_estimate else {}),
        **({"evened": True} if entry.evened else {}),
    }
