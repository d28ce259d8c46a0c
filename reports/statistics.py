"""Intervals over drops, differences between rows, and times to a target."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

# One timing may differ from the next by the first factor. Medians of enough repeats are steadier.
TIME_FACTOR, _REPEATED_TIME_FACTOR, _ENOUGH_REPEATS = 1.5, 1.2, 3
# One pause by the operating system can cost this many seconds.
_TIME_FLOOR = 0.05


class Interval(NamedTuple):
    """A mean with its 95% confidence interval. The ends are NaN with fewer than two drops."""

    mean: float
    low: float
    high: float


class Timing(NamedTuple):
    """The median over repeats, with the fastest and the slowest.

    A repeat that missed the target counts as infinitely slow. If that leaves no finite median,
    `reached` is false and `seconds` is a lower bound.
    """

    seconds: float
    fastest: float
    slowest: float
    reached: bool


def mean_interval(values: ArrayLike) -> Interval:
    """Student's t interval for the mean of per-sample `values`, of which only the drops are independent.

    A series with the index level "drop", as each of a row's has, names each value's drop. Otherwise each
    value is a drop of its own.
    """
    return _student(*_moments(values))


def _moments(values: ArrayLike) -> tuple[float, float, int]:
    """The mean, its cluster-robust variance, and the degrees of freedom of that."""
    samples = np.asarray(values, dtype=np.float64)
    if not samples.size:
        return math.nan, math.nan, 0
    mean = float(samples.mean())
    if not math.isfinite(mean):
        return mean, math.nan, 0
    deviations = samples - mean
    if isinstance(values, pd.Series) and "drop" in values.index.names:
        drop, _ = pd.factorize(values.index.get_level_values("drop"))
        deviations = np.asarray(np.bincount(drop, deviations), dtype=np.float64)
    drops = len(deviations)
    if drops < 2:
        return mean, math.nan, 0
    return mean, drops / (drops - 1) * float(np.sum(deviations**2)) / samples.size**2, drops - 1


def _student(mean: float, variance: float, freedom: float) -> Interval:
    # Imported here, since worker processes load this module and may never need SciPy.
    from scipy.special import stdtrit

    half = float(stdtrit(freedom, 0.975)) * math.sqrt(variance) if math.isfinite(variance) else math.nan
    return Interval(mean, mean - half, mean + half)


def sample_cluster_rates(rates: pd.DataFrame) -> pd.DataFrame:
    """Rates averaged over requests: a row per sample, indexed by drop and sample, and a column per cluster.

    `rates` holds the rows of rates.csv for one case and solver.
    """
    sample, samples = pd.factorize(rates["sample"], sort=True)
    cluster, clusters = pd.factorize(rates["cluster"])
    cell, shape = sample * len(clusters) + cluster, (len(samples), len(clusters))
    weight = rates["weight"].to_numpy(dtype=np.float64)
    total = np.bincount(cell, weight * rates["rate"].to_numpy(dtype=np.float64), math.prod(shape))
    mean = total / np.bincount(cell, weight, math.prod(shape))
    drops = rates["drop"].to_numpy()[np.unique(sample, return_index=True)[1]]
    index = pd.MultiIndex.from_arrays([drops, samples], names=["drop", "sample"])
    return pd.DataFrame(mean.reshape(shape), index=index, columns=clusters)


def paired_difference(values: "pd.Series[float]", reference: "pd.Series[float]") -> Interval:
    """`values` minus `reference`, over the samples that both have; NaN if one is infinite."""
    own, theirs = values.align(reference, join="inner")
    bounded = np.isfinite(own).all() and np.isfinite(theirs).all()
    return mean_interval(own - theirs if bounded else [])


def quantiles(values: ArrayLike, shares: ArrayLike) -> NDArray[np.float64]:
    """Interpolated linearly. One that reaches into infinite `values` is infinite."""
    given, at = np.asarray(values, dtype=np.float64), np.asarray(shares, dtype=np.float64)
    finite = np.isfinite(given)
    capped = np.where(finite, given, given[finite].max(initial=0.0))
    return np.where(np.quantile(~finite * 1.0, at) > 0, np.inf, np.quantile(capped, at))


def unpaired_difference(values: "pd.Series[float]", reference: "pd.Series[float]") -> Interval:
    """The mean of `values` minus that of `reference`, which is of other samples, with Welch's interval."""
    (mean, own, own_freedom), (base, other, other_freedom) = _moments(values), _moments(reference)
    variance = own + other
    freedom = variance**2 / (own**2 / own_freedom + other**2 / other_freedom) if variance > 0 else 1
    return _student(mean - base, variance, freedom)


def time_to_target(trace: pd.DataFrame, target: float, ran_for: float = 0.0) -> Timing:
    """When the rows of traces.csv for one case and solver first reach `target`.

    `ran_for` is how long every repeat is known to have run, which may be past its last point.
    """
    repeat, seconds = trace["repeat"].to_numpy(), trace["seconds"].to_numpy(dtype=np.float64)
    hit = trace["objective_value"].to_numpy(dtype=np.float64) >= target
    times, bounds = [], []
    for number in np.unique(repeat):
        own = repeat == number
        times.append(float(seconds[own & hit].min(initial=math.inf)))
        bounds.append(min(times[-1], max(float(seconds[own].max()), ran_for)))
    if not times:
        return Timing(ran_for, math.inf, math.inf, reached=False)
    reached = math.isfinite(np.median(times))
    return Timing(float(np.median(bounds)), min(times), max(times), reached)


def clearly_slower(slow: Timing, fast: Timing, repeats: int) -> bool:
    """By more than timing noise explains, where each was timed at least `repeats` times."""
    factor = _REPEATED_TIME_FACTOR if repeats >= _ENOUGH_REPEATS else TIME_FACTOR
    far = slow.seconds > max(factor * fast.seconds, fast.seconds + _TIME_FLOOR)
    return far and slow.fastest > fast.slowest


def speed_up(own: Timing, reference: Timing) -> tuple[float, str]:
    """How many times as fast `own` is, with ">" or "<" where that is only a bound. NaN if unknown."""
    if not (own.reached or reference.reached) or min(own.seconds, reference.seconds) <= 0:
        return math.nan, ""
    bound = "" if own.reached and reference.reached else ">" if own.reached else "<"
    return reference.seconds / own.seconds, bound
