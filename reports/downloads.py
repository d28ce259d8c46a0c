"""How long a download takes, whatever the objective."""

import math
from typing import NamedTuple

import numpy as np

from reports.goals import StoredScenes


class Downloads(NamedTuple):
    """Times over the pairs of scene and cluster, by their probability; NaN where there are none.

    The slowest cluster has the longest mean time. `outage_share` is that of the pairs left out.
    """

    mean_time: float = math.nan
    median_time: float = math.nan
    percentile_95_time: float = math.nan
    slowest_cluster: str = ""
    slowest_cluster_time: float = math.nan
    outage_share: float = math.nan


def download_times(scenes: StoredScenes, scale: float) -> Downloads:
    """`scale` is the time that one unit of file size takes at 1 bit/s/Hz."""
    if not scenes.rates.size or np.isnan(scenes.sizes).any():
        return Downloads()
    weights = scenes.probability[:, None] * ~scenes.outage
    outage_share = float(scenes.probability @ scenes.outage.mean(axis=1))
    if not weights.any():
        return Downloads(outage_share=outage_share)
    with np.errstate(divide="ignore", over="ignore"):
        times = np.where(weights > 0, scale * scenes.sizes / scenes.rates, 0.0)
    served = np.flatnonzero(weights.any(axis=0))
    means = (weights * times).sum(axis=0)[served] / weights.sum(axis=0)[served]
    order = np.argsort(times, axis=None)
    shares = np.cumsum(weights.ravel()[order]) / weights.sum()
    # Where a share is met exactly, up to rounding, the times on both sides are averaged, as in any median.
    sides = np.searchsorted(shares, np.add.outer([0.5, 0.95], [-1e-12, 1e-12]))
    median, percentile_95 = times.ravel()[order[sides]].mean(axis=1)
    return Downloads(
        float((weights * times).sum() / weights.sum()),
        float(median),
        float(percentile_95),
        scenes.clusters[served[means.argmax()]],
        float(means.max()),
        outage_share,
    )
