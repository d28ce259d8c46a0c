"""What the harness returns for one backend on one problem."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

import pandas as pd

from solvers.model.arrays import Complexes, Reals


class Status(StrEnum):
    """Why a run ended."""

    CONVERGED = "converged"
    TIME_LIMIT = "time-limit"
    MAX_POINTS = "max-points"
    FAILED = "failed"
    SKIPPED = "skipped"


@dataclass(frozen=True, eq=False)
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
    beamformers: Complexes = field(repr=False)
    time_shared: bool
    rates: Reals = field(repr=False)
    sum_rate: float
    status: Status
    message: str
    trace: pd.DataFrame = field(repr=False)
    seconds: float
    warmup_seconds: float
    repaired: bool
    diagnostics: Mapping[int, Mapping[str, Reals]] = field(repr=False)
    objective_value: float = math.nan
    violation: float = field(default=0.0, repr=False)
    notes: tuple[str, ...] = ()
    shared_machine: bool = field(default=False, repr=False)
    believed_value: float = field(default=math.nan, repr=False)


def merit(result: Result) -> float:
    """What every choice between results goes by: the value as the backend could see it."""
    return result.objective_value if math.isnan(result.believed_value) else result.believed_value
