"""A stored run, taken apart into cases and their rows."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, cmp_to_key
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reports.downloads import Downloads, download_times
from reports.goals import MAX_MIN, SUM_RATE, Goal, StoredScenes
from reports.results import Results
from reports.statistics import (
    Interval,
    Timing,
    clearly_slower,
    paired_difference,
    sample_cluster_rates,
    time_to_target,
)

# The rows that gains in value and in speed are measured against.
RATE_REFERENCE = "uniform"
TIME_REFERENCE = "sca-ipm"
# Fractions of the best training value. Where one time must stand for a row, it is that to MAIN_TARGET.
TARGETS = (0.8, 0.9, 0.95, 0.99)
MAIN_TARGET = 0.95
# Two backends at one optimum differ by less than this fraction, however sure the interval is of its sign.
NEGLIGIBLE = 5e-4
SECONDS = "s"
_TABLES = ("traces", "delivery_traces", "rates", "caches", "diagnostics")


class _Lookup:
    """The lines of a stored table by case and solver. The table is grouped once, when first asked."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table

    @cached_property
    def _groups(self) -> tuple[pd.DataFrame, Mapping[Any, Any]]:
        positions = self._table.groupby(["case", "solver"], sort=False, observed=True).indices
        return self._table.drop(columns=["case", "solver"]), positions

    def lines(self, case: str, solver: str) -> pd.DataFrame:
        table, positions = self._groups
        return table.take(positions.get((case, solver), []))


@dataclass(frozen=True, eq=False)
class Row:
    """One backend on one case. `summary` is its line of summary.csv.

    It has two figures, both by its `goal`. `value` judges its cache, with the beamformers of `deliverer`,
    and `own_value` judges the backend by itself.
    """

    summary: Mapping[Any, Any]
    goal: Goal
    _tables: Mapping[str, _Lookup]

    @property
    def label(self) -> str:
        return str(self.summary["solver"])

    @property
    def failed(self) -> bool:
        return "failed" in (self.summary["status"], self.summary["delivery_status"])

    @property
    def skipped(self) -> bool:
        """The backend or its deliverer declined the problem, which is no failure."""
        return "skipped" in (self.summary["status"], self.summary["delivery_status"])

    @property
    def cut_short(self) -> bool:
        """A time limit ended its training or its delivery."""
        return "time-limit" in (self.summary["status"], self.summary["delivery_status"])

    @property
    def ran(self) -> bool:
        """The backend took the problem on, whatever came of it."""
        return not self.skipped or math.isfinite(self.own_value)

    @property
    def deliverer(self) -> str:
        """The label of the backend that finds the beamformers for the test samples."""
        return self.label if self.summary["delivery"] == "own" else str(self.summary["delivery"])

    @property
    def borrows(self) -> bool:
        """Its figures on the test samples rest on another backend's beamformers."""
        return self.deliverer != self.label

    @property
    def own_value(self) -> float:
        """On the training samples, with its own beamformers; NaN where there is none."""
        return float(self.summary["training_value"])

    @property
    def value(self) -> Interval:
        """On the test samples; NaN where there is none."""
        return Interval(*(float(self.summary[f"test_value{end}"]) for end in ("", "_low", "_high")))

    @property
    def bound(self) -> float:
        """What `value` cannot exceed with this cache; NaN where none was asked for or known."""
        return float(self.summary["test_bound"])

    @property
    def believed(self) -> float:
        """What `value` seemed to be on the estimated channels; NaN where the true ones were known."""
        return float(self.summary["test_believed"])

    @property
    def on_estimate(self) -> bool:
        """It saw only an estimate. Its traces are then the true values of the point that seemed best."""
        return math.isfinite(self.summary["training_believed"])

    @property
    def gap(self) -> float:
        """How far `value` is below `bound`, as a fraction of that."""
        return max(1 - self.value.mean / self.bound, 0.0) if self.bound else 0.0

    @property
    def value_columns(self) -> dict[str, Any]:
        """Its figures by its goal, as a CSV file has them."""
        keys = (
            "training_value",
            "test_value",
            "test_value_low",
            "test_value_high",
            "test_bound",
            "test_believed",
        )
        return {"objective": self.goal.name, **{key: self.summary[key] for key in keys}}

    @property
    def sum_rate(self) -> Interval:
        """On the test samples, whatever the goal. It may be infinite."""
        return Interval(*(float(self.summary[key]) for key in ("test_sum_rate", "test_low", "test_high")))

    @property
    def scored(self) -> bool:
        return math.isfinite(self.value.mean)

    @cached_property
    def trace(self) -> pd.DataFrame:
        return self._lines("traces")

    @cached_property
    def delivery_trace(self) -> pd.DataFrame:
        """As `trace`, on the test samples. Empty where none was stored."""
        return self._lines("delivery_traces").assign(repeat=1)

    @cached_property
    def cache(self) -> pd.DataFrame:
        """A row per station and a column per file, both numbered from 1. Empty where none was stored."""
        return self._lines("caches").pivot(index="station", columns="file", values="cache").dropna()

    @cached_property
    def cluster_rates(self) -> pd.DataFrame:
        """A row per test sample, indexed by drop and sample, and a column per cluster."""
        return sample_cluster_rates(self._lines("rates"))

    @cached_property
    def sample_rates(self) -> "pd.Series[float]":
        """The sum-rate of each test sample, indexed by drop and sample."""
        return pd.Series(self.cluster_rates.to_numpy().sum(axis=1), index=self.cluster_rates.index)

    @cached_property
    def scenes(self) -> StoredScenes:
        return StoredScenes.of(self._lines("rates"))

    @property
    def has_downloads(self) -> bool:
        """Its file sizes were stored."""
        return bool(np.isfinite(self.scenes.sizes).any())

    @cached_property
    def terms(self) -> "pd.Series[float]":
        """By drop and sample, terms whose mean is `value`, and whose spread gives its interval."""
        return self.goal.terms(self.scenes)

    def terms_shared_with(self, other: "Row") -> "pd.Series[float]":
        """As `terms`, had the row been judged only on the sample numbers that `other` has too."""
        theirs = other.terms.index.get_level_values("sample")
        if self.terms.index.isin(theirs, level="sample").all():
            return self.terms
        lines = self._lines("rates")
        return self.goal.terms(StoredScenes.of(lines[lines["sample"].isin(theirs)]))

    @property
    def file_samples(self) -> "pd.Series[float]":
        """By test sample, its place in the channel file; NaN where that was not stored."""
        return self._lines("rates").groupby("sample")["file_sample"].first()

    @property
    def best_value(self) -> float:
        """The highest training value of any repeat."""
        return float(np.max(self._kept["objective_value"].to_numpy(dtype=np.float64), initial=0.0))

    def gain_over(self, other: "Row") -> Interval:
        """The paired difference in value, over the test samples that both rows have."""
        return paired_difference(self.terms_shared_with(other), other.terms_shared_with(self))

    def relative_gain(self, other: "Row") -> float:
        """The mean of `gain_over`, as a fraction of what `other` reaches on the same samples."""
        own, base = self.common_means(other)
        return own / base - 1 if base > 0 else math.nan

    def common_means(self, other: "Row") -> tuple[float, float]:
        """The values of this row and of another of its case, over the test samples that both have."""
        if self.summary["test_samples"] == other.summary["test_samples"]:
            return self.value.mean, other.value.mean
        return float(self.terms_shared_with(other).mean()), float(other.terms_shared_with(self).mean())

    def is_ahead_of(self, other: "Row") -> bool:
        """Surely, and by enough to matter."""
        gain = self.gain_over(other)
        return gain.low > 0 and gain.mean > NEGLIGIBLE * self.value.mean

    def time_to(self, value: float) -> Timing:
        """When the training value first reached `value`."""
        return time_to_target(self._kept, value, float(np.nan_to_num(self.summary["seconds_min"])))

    def diagnostic(self, name: str, point: int) -> NDArray[np.float64]:
        """The backend's own series `name` at a point, counted from 1. Empty where none was stored."""
        lines = self._lines("diagnostics")
        own = lines[(lines["name"] == name) & (lines["point"] == point)]
        return own.sort_values("index")["value"].to_numpy(dtype=np.float64)

    @cached_property
    def _kept(self) -> pd.DataFrame:
        """`trace` without the peaks that a backend on an estimate passed through and left."""
        if not self.on_estimate:
            return self.trace
        return self.trace.assign(
            objective_value=self.trace[::-1].groupby("repeat")["objective_value"].cummin()
        )

    def _lines(self, table: str) -> pd.DataFrame:
        return self._tables[table].lines(self.summary["case"], self.label)


@dataclass(frozen=True, eq=False)
class CaseResults:
    """One case. `info` is its entry in run.json, and `number` its place there, from 1."""

    number: int
    info: Mapping[str, Any]
    rows: list[Row]

    @property
    def name(self) -> str:
        return str(self.info["name"])

    @property
    def goal(self) -> Goal:
        return self.rows[0].goal

    @property
    def cache_is_given(self) -> bool:
        """Its rows compare beamformers alone."""
        return "fixed_cache" in self.info["scenario"]

    @property
    def time_unit(self) -> str:
        """That of `downloads`."""
        return SECONDS if self.info.get("unit_bits") and self.info["bandwidth_mhz"] else "relative units"

    @property
    def megahertz(self) -> float | None:
        """What turns its values into Mbit/s. None too where weights scale them to a rate that nobody gets."""
        scaled = self.goal.weights and self.goal.objective in (SUM_RATE, MAX_MIN)
        return None if scaled else self.info["bandwidth_mhz"]

    def downloads(self, row: Row) -> Downloads:
        timed = self.time_unit == SECONDS
        scale = self.info["unit_bits"] / (1e6 * self.info["bandwidth_mhz"]) if timed else 1.0
        return download_times(row.scenes, scale)

    @property
    def one_drop(self) -> bool:
        """Its test samples are not held out because the channel file has one drop, not for lack of any."""
        warnings = " ".join(self.info.get("warnings", []))
        untested = self.info["scenario"].get("test_samples") == 0 or "left for testing" in warnings
        return not self.info["held_out"] and "not held out" in warnings and not untested

    @property
    def kind(self) -> str:
        """What its test rates are called. They are "training" where no sample was left for testing."""
        return "held-out" if self.info["held_out"] else "same-drop" if self.one_drop else "training"

    @property
    def scored(self) -> list[Row]:
        return [row for row in self.rows if row.scored]

    @cached_property
    def ranking(self) -> list[Row]:
        """The scored rows that did not fail, best first. Of the `leaders`, the best by itself comes first."""
        return [*self.leaders, *(row for row in self._by_value if row not in self.leaders)]

    @cached_property
    def leaders(self) -> list[Row]:
        """The rows with the highest value: several, where they differ by next to nothing."""
        rows = self._by_value
        tied = [row for row in rows if _ties(*row.common_means(rows[0]))]
        return sorted(tied, key=lambda row: -row.own_value)

    @cached_property
    def own_ranking(self) -> list[Row]:
        """The rows that trained and did not fail, the best with its own beamformers first."""
        trained = (row for row in self.rows if math.isfinite(row.own_value) and not row.failed)
        return sorted(trained, key=lambda row: -row.own_value)

    @property
    def own_leaders(self) -> list[Row]:
        """As `leaders`, with each row's own beamformers."""
        return [row for row in self.own_ranking if _ties(row.own_value, self.own_ranking[0].own_value)]

    @cached_property
    def _by_value(self) -> list[Row]:
        def behind(row: Row, other: Row) -> int:
            own, theirs = row.common_means(other)
            return (own < theirs) - (own > theirs)

        return sorted((row for row in self.scored if not row.failed), key=cmp_to_key(behind))

    @cached_property
    def first_to_target(self) -> list[Row]:
        """The fastest row to the main target, and then those that timing noise cannot tell from it."""
        times = {row: self.time_to(row) for row in self.rows if not row.failed}
        rows = sorted((row for row in times if times[row].reached), key=lambda row: times[row].seconds)
        repeats = min((row.summary["repeats"] for row in rows), default=1)
        return [row for row in rows if not clearly_slower(times[row], times[rows[0]], repeats)]

    @cached_property
    def best_value(self) -> float:
        """The highest training value of the rows that did not fail, or else of any."""
        sound = [row for row in self.rows if not row.failed and len(row.trace)]
        return max(row.best_value for row in sound or self.rows)

    def time_to(self, row: Row, fraction: float = MAIN_TARGET) -> Timing:
        return row.time_to(fraction * self.best_value)

    def reference(self, name: str) -> Row | None:
        """The row labelled `name`, or else the first variant of that backend."""
        found = (row for key in ("solver", "backend") for row in self.rows if row.summary[key] == name)
        row = next(found, None)
        has_given_cache = row and self.cache_is_given and not self.info["solvers"][row.label].get("evened")
        return None if name == RATE_REFERENCE and has_given_cache else row


def split_cases(results: Results) -> list[CaseResults]:
    """The cases that have rows, in the suite's order."""
    tables = {name: _Lookup(getattr(results, name)) for name in _TABLES}
    rows = defaultdict(list)
    scenarios = {info["name"]: info["scenario"] for info in results.run["cases"]}
    for line in results.summary.to_dict("records"):
        weights = tuple(np.ravel(scenarios.get(line["case"], {}).get("cluster_weights", 1)).tolist())
        objective = line["objective"]
        goal = Goal(objective, () if set(weights) == {1} else weights, results.objectives[objective])
        rows[line["case"]].append(Row(line, goal, tables))
    listed = enumerate(results.run["cases"], start=1)
    return [CaseResults(number, info, rows[info["name"]]) for number, info in listed if info["name"] in rows]


def common_kind(cases: list[CaseResults]) -> str:
    """What the rates of all `cases` are called together."""
    return " or ".join(sorted({case.kind for case in cases}))


def by_goal(cases: Iterable[CaseResults]) -> dict[Goal, list[CaseResults]]:
    """Only the cases of one goal may be averaged, counted or drawn together."""
    groups = defaultdict(list)
    for case in cases:
        groups[case.goal].append(case)
    return dict(groups)


def all_rows(cases: Iterable[CaseResults]) -> list[Row]:
    return [row for case in cases for row in case.rows]


def by_label(rows: Iterable[Row]) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row.label].append(row)
    return dict(groups)


def any_borrows(rows: Iterable[Row]) -> bool:
    """Whether a figure on the test samples could be mistaken for what a backend reaches by itself."""
    return any(row.borrows and row.ran and not row.failed for row in rows)


def _ties(value: float, best: float) -> bool:
    return best - value <= NEGLIGIBLE * abs(best)
