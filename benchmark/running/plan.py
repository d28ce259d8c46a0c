"""From a suite to run.json and the tasks that remain."""

import platform
import warnings
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

from benchmark.backends.sources import read_source
from benchmark.errors import InputError
from benchmark.harness.result import Status
from benchmark.running import fingerprints, machine
from benchmark.running.row import Task, display_name
from benchmark.store.layout import FORMAT
from benchmark.store.rows import load_row
from benchmark.suite import Suite, build_network
from benchmark.suite.case import Case, Entry


class Plan:
    """Every row of a suite, with its fingerprint. Networks are built one at a time and not kept.

    Attributes:
        run: the content of run.json.
    """

    def __init__(
        self, suite: Suite, *, command: str, threads: int, keep_beamformers: Collection[str]
    ) -> None:
        self._suite, self._keep = suite, keep_beamformers
        names = {b.name for case in suite.cases for e in case.entries for b in (e.backend, e.delivery)}
        self._sources = {name: read_source(name) for name in names}
        self._software = fingerprints.software_digest()
        self._file_digest = cache(fingerprints.file_digest)
        self._digests: dict[str, str] = {}
        self._notices: set[str] = set()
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

    def missing(self, folder: Path) -> list[tuple[Case, Entry, str]]:
        """The rows to run, with their fingerprints. A failed row is tried again: its cause may be gone."""
        found, seen = [], set()
        for case, described in zip(self._suite.cases, self.run["cases"], strict=True):
            for entry in case.entries:
                fingerprint = described["solvers"][entry.label]["fingerprint"]
                if fingerprint not in seen and not self._is_stored(folder, entry, fingerprint):
                    found.append((case, entry, fingerprint))
                seen.add(fingerprint)
        return found

    def tasks(self, missing: list[tuple[Case, Entry, str]]) -> Iterator[Task]:
        """A task for each of the `missing` rows, made only when it is asked for."""
        built, network = None, None
        for case, entry, fingerprint in missing:
            if network is None or case is not built:
                built, network = case, build_network(case)
                digest = fingerprints.case_digest(case, network.training, network.test, self._hash(case))
                if digest != self._digests[case.name]:
                    raise InputError("the channel file changed during the run. Repeat the command.")
            sources = {b.name: self._sources[b.name] for b in (entry.backend, entry.delivery)}
            yield Task(
                case=case.name,
                fingerprint=fingerprint,
                entry=entry,
                training=network.training,
                test=network.test_on(entry.test_samples),
                held_out=network.held_out,
                sources={name: source for name, source in sources.items() if source is not None},
                keep_beamformers=entry.label in self._keep,
            )

    def _is_stored(self, folder: Path, entry: Entry, fingerprint: str) -> bool:
        row = load_row(folder, fingerprint)
        if row is None or row.summary["status"] == Status.FAILED:
            return False
        return row.beamformers is not None or entry.label not in self._keep

    def _hash(self, case: Case) -> str | None:
        return None if case.channels is None else self._file_digest(Path(case.channels["file"]))

    def _describe(self, case: Case) -> dict[str, Any]:
        network, sha256 = build_network(case), self._hash(case)
        for notice in network.warnings:
            if notice not in self._notices:
                self._notices.add(notice)
                warnings.warn(notice, stacklevel=2)
        digest = self._digests[case.name] = fingerprints.case_digest(
            case, network.training, network.test, sha256
        )
        return {
            "name": case.name,
            "group": case.group,
            "sweep": dict(case.sweep),
            "scenario": dict(case.scenario),
            "held_out": network.held_out,
            "bandwidth_mhz": network.bandwidth_mhz,
            "stations": network.stations,
            "channel_file": case.channels and {"name": Path(case.channels["file"]).name, "sha256": sha256},
            "warnings": list(network.warnings),
            "solvers": {entry.label: self._describe_row(digest, entry) for entry in case.entries},
        }

    def _describe_row(self, case_digest: str, entry: Entry) -> dict[str, Any]:
        return {
            "backend": display_name(entry.backend),
            "options": dict(entry.backend.options),
            "delivery": entry.delivery_label,
            "time_limit": entry.limits.time_limit,
            "max_points": entry.limits.max_points,
            "delivery_time_limit": entry.delivery_limits.time_limit,
            "delivery_max_points": entry.delivery_limits.max_points,
            "test_samples": entry.test_samples,
            "repeats": entry.repeats,
            "fingerprint": fingerprints.row_fingerprint(self._software, case_digest, entry, self._sources),
        }
