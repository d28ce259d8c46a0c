"""Whether two runs judged a row on the same samples, and its change in value either way."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from reports.cases import CaseResults, Row
from reports.statistics import Interval, paired_difference, unpaired_difference

# With the numbers of stations and samples, these fix the fading that is drawn. Other keys only scale it.
_DRAWING_KEYS = ("seed", "transmit_antennas", "receive_antennas")
# These say which numbers of a channel file make up a sample.
_READING_KEYS = ("variable", "imag_variable", "shape", "axes", "conjugate")


@dataclass(frozen=True, eq=False)
class Side:
    """A row of one of two runs, with its case and its run.json."""

    run: Mapping[str, Any]
    case: CaseResults
    row: Row

    @property
    def source(self) -> list[Any]:
        """What its channels are taken from."""
        info = self.case.info
        if not info["channel_file"]:
            return [len(info["stations"]), *map(info["scenario"].get, _DRAWING_KEYS)]
        suite = self.run["suite"]
        own = (table for table in suite.get("cases", [suite]) if table.get("name", "") == info["group"])
        reading: Mapping[str, Any] = next((table.get("channels", {}) for table in own), {})
        return [info["channel_file"]["sha256"], *(reading.get(key) or None for key in _READING_KEYS)]

    @property
    def places(self) -> "pd.Series[float]":
        """By test sample, its place in the channel file, from 1."""
        stored = self.row.file_samples
        # A run that stored none tested on the samples after those for training, or else on those again.
        first = self.count("training_samples") if self.case.info["held_out"] else 0
        return stored.fillna(stored.index.to_series() + first)

    def count(self, key: str) -> int:
        return int(self.case.info["scenario"].get(key, 0))


def same_test_samples(first: Side, second: Side) -> bool:
    """Whether each sample number that both rows have stands for the same channels."""
    if first.source != second.source:
        return False
    if first.case.info["channel_file"]:
        old, new = first.places.align(second.places, join="inner")
        return bool((old == new).all())
    # Drawing another number of samples changes every one of them.
    key = "test_samples" if first.case.info["held_out"] else "training_samples"
    return first.case.kind == second.case.kind and first.count(key) == second.count(key)


def same_training_samples(first: Side, second: Side) -> bool:
    """Those of a file are not stored, so they count as the same only where the test samples are."""
    if first.source != second.source or first.count("training_samples") != second.count("training_samples"):
        return False
    return not first.case.info["channel_file"] or same_test_samples(first, second)


def change_in_value(before: Row, after: Row, *, paired: bool) -> Interval:
    if not paired:
        return unpaired_difference(after.terms, before.terms)
    old, new = before.terms_shared_with(after), after.terms_shared_with(before)
    # A run that stored no drops takes each sample for one, so the other run's are the ones to trust.
    index = min(old.index, new.index, key=lambda index: index.get_level_values("drop").nunique())
    return paired_difference(new.set_axis(index), old.set_axis(index))
