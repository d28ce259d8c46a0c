"""What the harness returns for one backend on one problem."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from solvers.model.arrays import Complexes, Reals


class Status(StrEnum):
    """Why a run ended."""

    CONVERGED = "converged"
    TIME_LIMIT = "time-limit"
    MAX_POINTS = "max-points"
    FAILED = "failed"
    SKIPPED = "skipped"


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The best point scored within the limits. Without any point, the numbers are NaN.

    Attributes:
        cache: (stations,), or (stations, files) when the problem has a popularity.
        beamformers: (scenes, clusters, tx, streams), in root watts.
        time_shared: each cluster has 1/G of the time and the whole power.
        rates: (scenes, clusters), in bit/s/Hz; infinite for a cluster that holds the whole file.
        sum_rate: the probability-weighted mean over scenes, in bit/s/Hz.
        status: why the run ended; `message` says it in words.
        trace: a row per point, with the columns `seconds`, `sum_rate` and `objective_value`.
        seconds: the backend's own time, without scoring and warm-up.
        warmup_seconds: imports and compilation.
        repaired: some point needed more than a slight repair to be feasible.
        diagnostics: by point, counted from 1, the named series that the backend gave with it.
        objective_value: by the problem's objective, which is what makes a point the best.
        violation: the largest relative excess over a limit that any point had.
        notes: in a few words each, what a table must say beside this result.
        believed_value: where a suite gives the backend only an estimate of the channels, the objective on
            that. It then makes a point the best, and all other figures are on the true channels.
        shared_machine: another program took a core from the backend. Only the commands watch for that.
    """

    cache: Reals
    beamformers: Complexes
    time_shared: bool
    rates: Reals
    sum_rate: float
    status: Status
    message: str
    trace: pd.DataFrame
    seconds: float
    warmup_seconds: float
    repaired: bool
    diagnostics: Mapping[int, Mapping[str, Reals]]
    objective_value: float = math.nan
    violation: float = 0.0
    notes: tuple[str, ...] = ()
    shared_machine: bool = False
    believed_value: float = math.nan

    def __repr__(self) -> str:
        if not len(self.trace) and math.isnan(self.sum_rate):
            return f"Result({self.status}: {self.message})"
        cache = np.array2string(
            self.cache.ravel(), precision=1, suppress_small=True, threshold=16, max_line_width=999
        )
        ending = f"{self.status} after {self.seconds:.3g} s"
        if self.status == Status.FAILED:
            ending += f": {self.message}"
        values = f"objective_value={self.objective_value:.4g}, sum_rate={self.sum_rate:.4g} bit/s/Hz"
        return f"Result({', '.join([ending, *self.notes])}, {values}, cache={cache})"


def merit(result: Result) -> float:
    """What every choice between results goes by: the value as the backend could see it."""
    return result.objective_value if math.isnan(result.believed_value) else result.believed_value
