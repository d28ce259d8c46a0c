"""Results along one swept key."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from reports import wording
from reports.bounds import highest
from reports.cases import TARGETS, CaseResults, Row, all_rows
from reports.goals import Goal
from reports.statistics import Interval, Timing, mean_interval

_TITLES = {
    "antenna_gain_dbi": "Antenna gain (dBi)",
    "antenna_power_w": "Limit of each antenna (W)",
    "bandwidth_mhz": "Bandwidth (MHz)",
    "cache_budget": "Cache budget (same unit as file size)",
    "channel_error_db": "Channel estimation error (dB)",
    "cluster_count": "Number of clusters",
    "distances_m": "Distances (m)",
    "file_size": "File size (same unit as cache budget)",
    "files": "Number of files",
    "gain_db": "Channel gain (dB)",
    "max_cache_fraction": "Largest cached part of a file (fraction)",
    "max_scenes": "Largest number of scenes",
    "noise_dbm_per_hz": "Noise density (dBm/Hz)",
    "noise_w": "Noise power (W)",
    "path_loss_db_at_1km": "Path loss at 1 km (dB)",
    "path_loss_db_per_decade": "Path loss per decade of distance (dB)",
    "popularity": "Popularity (probabilities)",
    "power_db": "Transmit power (dB)",
    "power_dbm": "Transmit power (dBm)",
    "power_w": "Transmit power (W)",
    "receive_antennas": "Number of receive antennas",
    "rician_factor": "Rician factor (power ratio)",
    "seed": "Seed",
    "stations_per_cluster": "Stations in each cluster",
    "streams": "Number of streams",
    "test_samples": "Number of test samples",
    "training_samples": "Number of training samples",
    "transmit_antennas": "Number of transmit antennas",
    "zipf_exponent": "Zipf exponent",
}

_GOAL_KEYS = ("objective", "cluster_weights")

_Cell = list[tuple[CaseResults, Row]]


@dataclass(frozen=True, eq=False)
class Sweep:
    """The cases of one group and one goal, seen along `key`. `number` counts the run's sweeps from 1."""

    number: int
    group: str
    key: str
    cases: list[CaseResults]

    @property
    def title(self) -> str:
        """The key in words, with its unit."""
        if unit := self.cases[0].info["scenario"].get("file_unit"):
            return re.sub(r"same unit as [\w ]+", unit, _TITLES.get(self.key, self.key))
        return _TITLES.get(self.key, self.key)

    @property
    def goal(self) -> Goal:
        return self.cases[0].goal

    @property
    def name(self) -> str:
        """The stem of its files."""
        known = f"-{self.key.replace('_', '-')}" if self.key in _TITLES else ""
        return f"sweep-{self.number}{known}"

    @property
    def other_keys(self) -> list[str]:
        """The keys that vary too, and are averaged over."""
        keys = (key for key in self.cases[0].info["sweep"] if key != self.key)
        return [key for key in keys if len(_values(self.cases, key)) > 1]

    @property
    def rows(self) -> list[Row]:
        return all_rows(self.cases)

    @property
    def from_file(self) -> bool:
        """Its channels are read, so that every seed has the same."""
        return any(case.info["channel_file"] for case in self.cases)

    @cached_property
    def over_seeds(self) -> bool:
        """Its intervals are over the seeds, each of which draws channels of its own."""
        return "seed" in self.other_keys and not self.from_file

    @cached_property
    def numeric(self) -> bool:
        return all(type(value) in (int, float) for value in _values(self.cases, self.key).values())

    @cached_property
    def positions(self) -> dict[str, float]:
        """Each value as text, with its place on an axis. Values that are no numbers count from 0."""
        values = _values(self.cases, self.key)
        if self.numeric:
            return dict(sorted(values.items(), key=lambda item: item[1]))
        return {text: place for place, text in enumerate(values)}

    @cached_property
    def sum_rates(self) -> pd.DataFrame:
        """A line per value and solver: the mean figures, their 95% intervals, and the cases behind them."""
        lines = []
        for (value, solver), cell in self._cells.items():
            rows = [row for _, row in cell]
            scored = [(case, row) for case, row in cell if row in case.ranking]
            own = [row.summary for case, row in cell if row in case.own_ranking]
            # A mean over the cases that a backend survived would reward it for failing the hard ones.
            whole = scored if len(scored) == len(cell) else []
            own = own if len(own) == len(cell) else []
            sum_rate, low, high = self._average(whole, lambda row: row.sum_rate)
            tested = self._average(whole, lambda row: row.value)
            lines.append(
                {
                    "value": value,
                    "solver": solver,
                    "sum_rate": sum_rate,
                    "low": low,
                    "high": high,
                    "cases": len(scored),
                    "failed": sum(row.failed for row in rows),
                    "skipped": sum(row.skipped for row in rows),
                    "training_sum_rate": _mean([line["training_sum_rate"] for line in own]),
                    "delivery": wording.listing(row.summary["delivery"] for row in rows),
                    "note": wording.notes(rows),
                    "all_cases": len(cell),
                    "objective": self.goal.name,
                    "training_value": _mean([line["training_value"] for line in own]),
                    **dict(zip(("test_value", "test_value_low", "test_value_high"), tested, strict=True)),
                    "test_bound": _mean([row.bound for _, row in whole]),
                    "test_believed": _mean([row.believed for _, row in whole]),
                    "mean_time": _mean([case.downloads(row).mean_time for case, row in whole]),
                    "time_unit": self.cases[0].time_unit,
                }
            )
        return pd.DataFrame(lines)

    @cached_property
    def bounds(self) -> "pd.Series[float]":
        """By value, the mean over its cases of their highest bounds, where each has one."""
        found = defaultdict(list)
        for case in self.cases:
            found[wording.setting(case.info["sweep"][self.key])].append(highest(case.rows))
        return pd.Series({value: _mean(found[value]) for value in self.positions}).dropna()

    @cached_property
    def times(self) -> pd.DataFrame:
        """A line per target, value and solver: the median time to the target, and the range around it."""
        lines = [
            (target, *names, *_median_time(cell, target), *_flags([row for _, row in cell]))
            for target in TARGETS
            for names, cell in self._cells.items()
        ]
        columns = ["target", "value", "solver", *Timing._fields, "skipped", "shared_machine", "note"]
        return pd.DataFrame(lines, columns=columns)

    def keyed(self, lines: pd.DataFrame) -> pd.DataFrame:
        """With the swept key as a column of its own, as numbers where it has numbers."""
        values = lines["value"].map(self.positions) if self.numeric else lines["value"]
        return lines.assign(value=values).rename(columns={"value": self.key})

    def met_at_start(self, target: float) -> list[str]:
        """The values at which every backend's first point meets `target`, so that no step is timed."""
        met: dict[str, bool] = {}
        for (value, _), cell in self._cells.items():
            for case, row in cell:
                if len(row.trace):
                    early = row.trace["objective_value"].iloc[0] >= target * case.best_value
                    met[value] = met.get(value, True) and early
        return [value for value, early in met.items() if early]

    @cached_property
    def _cells(self) -> dict[tuple[str, str], _Cell]:
        cells = defaultdict(list)
        for case in self.cases:
            for row in case.rows:
                cells[wording.setting(case.info["sweep"][self.key]), row.label].append((case, row))
        return dict(sorted(cells.items(), key=lambda item: self.positions[item[0][0]]))

    def _average(self, cell: _Cell, figure: Callable[[Row], Interval]) -> Interval:
        if not cell:
            return Interval(math.nan, math.nan, math.nan)
        by_seed = defaultdict(list)
        for case, row in cell:
            by_seed[case.info["sweep"].get("seed")].append(figure(row).mean)
        if self.over_seeds and len(by_seed) > 1:
            return mean_interval([np.mean(means) for means in by_seed.values()])
        # These cases share their samples. The mean of their intervals holds whatever the correlation.
        return Interval(*np.mean([figure(row) for _, row in cell], axis=0))


def find_sweeps(cases: list[CaseResults]) -> list[Sweep]:
    """One for each key that takes several values within a group, among its cases of one goal."""
    groups = defaultdict(list)
    for case in cases:
        for key in case.info["sweep"]:
            groups[case.info["group"], key, case.goal].append(case)
    varied = [(group, key, own) for (group, key, _), own in groups.items() if len(_values(own, key)) > 1]
    return [Sweep(number, *found) for number, found in enumerate(varied, start=1)]


def goal_rivals(cases: list[CaseResults]) -> dict[str, list[CaseResults]]:
    """The sets of cases that differ in nothing but their goal, by what they have in common."""
    groups = defaultdict(list)
    for case in cases:
        others = (f"{k}={wording.setting(v)}" for k, v in case.info["sweep"].items() if k not in _GOAL_KEYS)
        groups[", ".join(filter(None, [case.info["group"], *others]))].append(case)
    return {name: own for name, own in groups.items() if len({c.goal for c in own if c.ranking}) > 1}


def _mean(values: list[float]) -> float:
    return float(np.mean(values)) if values else math.nan


def _flags(rows: list[Row]) -> tuple[int, bool, str]:
    shared = any(row.summary["shared_machine"] for row in rows)
    return sum(not row.ran for row in rows), shared, wording.notes(rows)


def _median_time(cell: _Cell, target: float) -> Timing:
    times = [case.time_to(row, target) for case, row in cell if len(row.trace)]
    if not times:
        return Timing(math.nan, math.nan, math.nan, reached=False)
    return Timing(
        float(np.median([time.seconds for time in times])),
        min(time.fastest for time in times),
        max(time.slowest for time in times),
        reached=2 * sum(time.reached for time in times) > len(times),
    )


def _values(cases: list[CaseResults], key: str) -> dict[str, Any]:
    return {wording.setting(case.info["sweep"][key]): case.info["sweep"][key] for case in cases}
