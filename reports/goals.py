"""What a case is judged by: an objective with its weights, applied to stored rates."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reports.results import Measure, Numbers

SUM_RATE, DOWNLOAD_TIME, MAX_MIN = "sum-rate", "download-time", "max-min"


class StoredScenes(NamedTuple):
    """One row's lines of rates.csv. `rates`, `sizes` and `outage` are (scenes, clusters)."""

    rates: Numbers
    sizes: Numbers
    outage: NDArray[np.bool_]
    probability: Numbers
    samples: pd.MultiIndex
    clusters: list[str]

    @classmethod
    def of(cls, lines: pd.DataFrame) -> "StoredScenes":
        """`samples` gives each scene's drop and sample. The probabilities are scaled to sum to 1."""
        cluster, names = pd.factorize(lines["cluster"])
        grid = np.argsort(cluster, kind="stable").reshape(len(names), len(lines) // max(1, len(names))).T
        scenes = lines.iloc[grid[:, :1].ravel()]
        weight = scenes["weight"].to_numpy(dtype=np.float64)
        return cls(
            lines["rate"].to_numpy(dtype=np.float64)[grid],
            lines["file_size"].to_numpy(dtype=np.float64)[grid],
            lines["outage"].to_numpy(dtype=bool)[grid],
            weight / weight.sum(),
            pd.MultiIndex.from_frame(scenes[["drop", "sample"]]),
            list(map(str, names)),
        )

    def by_sample(self, values: Numbers) -> "pd.Series[float]":
        """The scenes' `values`, averaged over each sample's requests and indexed by drop and sample."""
        numbers = self.samples.get_level_values("sample")
        _, first, sample = np.unique(numbers, return_index=True, return_inverse=True)
        means = np.bincount(sample, self.probability * values) / np.bincount(sample, self.probability)
        return pd.Series(means, index=self.samples[first])


@dataclass(frozen=True)
class Goal:
    """Values compare only where their goals are equal. `weights` is empty where each is 1."""

    objective: str
    weights: tuple[float, ...]
    measure: Measure = field(compare=False)

    @property
    def title(self) -> str:
        return f"{'weighted ' * bool(self.weights)}{self.measure.title}"

    @property
    def name(self) -> str:
        """As a suite asks for it."""
        weights = ", ".join(f"{weight:.10g}" for weight in self.weights)
        return f"{self.objective} with weights {weights}" if weights else self.objective

    @property
    def is_sum_rate(self) -> bool:
        """Its value is what the columns called sum_rate hold."""
        return self.objective == SUM_RATE and not self.weights

    def terms(self, scenes: StoredScenes) -> "pd.Series[float]":
        """By sample, terms whose mean is the value and whose spread gives its interval."""
        if not scenes.rates.size:
            return scenes.by_sample(scenes.probability)
        return scenes.by_sample(
            self.measure.linearised(scenes.rates, self._importance(scenes), scenes.probability)
        )

    def sample_values(self, scenes: StoredScenes) -> "pd.Series[float]":
        """What each sample reaches by itself. Their mean need not be the value."""
        if not scenes.rates.size:
            return scenes.by_sample(scenes.probability)
        return scenes.by_sample(self.measure.scene_values(scenes.rates, self._importance(scenes)))

    def _importance(self, scenes: StoredScenes) -> Numbers:
        weights = np.array(self.weights) if self.weights else np.ones(len(scenes.clusters))
        return self.measure.importance(weights, scenes.sizes, scenes.outage)
