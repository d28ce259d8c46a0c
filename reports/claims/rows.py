"""The rows of the suite `paper`, found by their cases' names and their labels."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from reports import wording
from reports.cases import CaseResults, Row

# The end of a row's label, and the start in words.
STARTS = {"ones": "all-ones", "leakage": "leakage"}
SUBPROBLEM, ONE_FILE, TWO_FILES = "one subproblem", "one file", "two files"
# The end of the name of a case that repeats one of those on other seeds.
_FURTHER = ", further seeds"
# Of the first file, in Fig. 8(a), (b) and (c).
POPULARITIES = (0.5, 0.7, 0.9)
# As much as Algorithm 3 must gain in 100 steps to go on.
SETBACK = 0.01
# How the labels of the rows with the printed settings begin, and the suite's max_points for those with one.
_PRINTED_ROWS = ("algorithm-", "cache-only-", "sca-ipm-")
_MAX_POINTS = {"algorithm-1-": 2, "algorithm-2-": 2, "sca-ipm-ones": 21, "sca-ipm-leakage": 41}
# These keys change no claim. A case with another objective or with weights is behind none.
_HARMLESS = ("seed", "file_unit", "objective", "cluster_weights")

# Section VI. The samples are drawn anew, so any seed will do.
_PRINTED_SCENARIO = {
    "distances_m": [[160, 260, 360], [200, 280, 360], [160, 280, 400], [240, 320, 400]],
    "transmit_antennas": 20,
    "receive_antennas": 2,
    "antenna_gain_dbi": 17,
    "path_loss_db_at_1km": 128.1,
    "path_loss_db_per_decade": 37.6,
    "rician_factor": 0,
    "bandwidth_mhz": 20,
    "power_w": 40,
    "noise_dbm_per_hz": -150,
    "file_size": 100,
    "cache_budget": 120,
    "max_cache_fraction": 1,
    "training_samples": 100,
    "test_samples": 400,
}


class NotMeasuredError(Exception):
    """The results have no value for a claim. The message is a sentence that says why.

    Attributes:
        rows: those whose training fell short of a value, if that is the cause.
    """

    def __init__(self, message: str, rows: Sequence[Row] = ()) -> None:
        super().__init__(message)
        self.rows = rows


class NotRunError(NotMeasuredError):
    """A row or a case that a claim needs was left out of the run."""


@dataclass(frozen=True)
class PaperRun:
    """A run's cases, of which any or all of the paper's may be missing. Of several seeds, the first leads."""

    cases: list[CaseResults]

    @property
    def subproblem(self) -> CaseResults | None:
        return self._first(SUBPROBLEM, {})

    @property
    def one_file(self) -> CaseResults | None:
        return self._first(ONE_FILE, {})

    def two_files(self, popularity: float) -> CaseResults | None:
        return self._first(TWO_FILES, _popular(popularity))

    @property
    def others(self) -> list[CaseResults]:
        """The cases that no claim rests on."""
        known = {case for copies in self._copies for case in copies}
        return [case for case in self.cases if case not in known]

    @cached_property
    def further_seeds(self) -> dict[int, "PaperRun"]:
        """The cases that repeat a leading one on other channels, by seed."""
        found = defaultdict(list)
        for copies in self._copies:
            # `--seed` gives every copy the same seed, and no seed changes the channels of a file.
            drawn = {_seed(case): case for case in reversed(copies) if not case.info["channel_file"]}
            for seed, case in drawn.items():
                if case is not copies[0]:
                    found[seed].append(case)
        return {seed: PaperRun(found[seed]) for seed in sorted(found)}

    @property
    def _copies(self) -> list[list[CaseResults]]:
        two_files = (self._seeds(TWO_FILES, _popular(popularity)) for popularity in POPULARITIES)
        return [self._seeds(SUBPROBLEM, {}), self._seeds(ONE_FILE, {}), *two_files]

    def _seeds(self, group: str, sweep: dict[str, Any]) -> list[CaseResults]:
        return [
            case
            for name in (group, group + _FURTHER)
            for case in self.cases
            if (case.info["group"] or case.name) == name
            and case.goal.is_sum_rate
            and {key: value for key, value in case.info["sweep"].items() if key != "seed"} == sweep
        ]

    def _first(self, group: str, sweep: dict[str, Any]) -> CaseResults | None:
        return next(iter(self._seeds(group, sweep)), None)

    def departures(self) -> list[str]:
        """The settings of the main case that are not the paper's."""
        if self.one_file is None:
            return []
        info = self.one_file.info
        if info["channel_file"]:
            return [f"channels from {info['channel_file']['name']}"]
        return [
            f"{key} = {wording.setting(value)}"
            for key, value in info["scenario"].items()
            if key not in _HARMLESS and value != _PRINTED_SCENARIO.get(key)
        ]

    def overrides(self) -> list[str]:
        """The settings of the claims' rows that are not those of the suite, each with its rows."""
        labels = defaultdict(list)
        for case in (case for copies in self._copies for case in copies):
            for label, stored in case.info["solvers"].items():
                for key, value in _overridden(label, stored):
                    labels[f"{key} = {wording.setting(value)}"].append(label)
        return [f"{setting} for {wording.listing(own, most=3)}" for setting, own in labels.items()]


def _overridden(label: str, stored: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    start = label.rpartition("-")[2]
    if label.startswith(_PRINTED_ROWS) and start in STARTS:
        options = {"preset": "tuned", "start": "leakage"} | stored["options"]
        expected = {"preset": "paper", "start": start}
        yield from ((key, options[key]) for key, value in expected.items() if options[key] != value)
    cap = next((cap for prefix, cap in _MAX_POINTS.items() if label.startswith(prefix)), None)
    if stored["max_points"] not in (None, cap):
        yield "max_points", stored["max_points"]
    elif stored.get("delivery_max_points") not in (None, cap):
        yield "max_points in delivery", stored["delivery_max_points"]


def _popular(popularity: float) -> dict[str, Any]:
    return {"popularity": [popularity, round(1 - popularity, 9)]}


def _seed(case: CaseResults) -> int:
    return int(case.info["scenario"].get("seed", 0))


def needed(case: CaseResults | None, *labels: str) -> Row:
    """The row that a claim cannot be judged without, under the first of `labels` that the case has."""
    rows = {row.label: row for row in case.rows} if case else {}
    row = next((rows[label] for label in labels if label in rows), None)
    if row is None:
        raise NotRunError(f"{labels[0]} did not run.")
    if row.summary["status"] == "skipped":
        raise NotRunError(f"{row.label} was skipped.")
    if row.failed or not row.scored:
        raise NotMeasuredError(f"{row.label} failed.")
    return row


def erratic(row: Row) -> bool:
    """Whether it is a training of Algorithm 3 whose sum-rate fell back by more than SETBACK.

    Exact steps never lose ground. These do when the printed step size keeps an inner loop from settling, and
    from there on the last digit of the arithmetic decides where the cache ends up.
    """
    if not row.label.startswith(("algorithm-3-", "cache-only-")):
        return False
    values = row.trace["sum_rate"]
    return bool((values < (1 - SETBACK) * values.groupby(row.trace["repeat"]).cummax()).any())


def available(case: CaseResults | None, labels: Iterable[str]) -> list[Row]:
    """Those of the rows that ran and did not fail, in the order of `labels`."""
    rows = {row.label: row for row in case.scored if not row.failed} if case else {}
    return [rows[label] for label in labels if label in rows]
