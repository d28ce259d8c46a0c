"""A stored run, as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Numbers = NDArray[np.float64]


class Measure(Protocol):
    """An objective, which is defined where the problem is. Rates and sizes are (scenes, clusters)."""

    @property
    def title(self) -> str:
        """What its value is called."""

    def importance(self, weights: Numbers, sizes: Numbers, outage: NDArray[np.bool_]) -> Numbers:
        """How much each rate counts."""

    def scene_values(self, rates: Numbers, importance: Numbers) -> Numbers:
        """The value of each scene by itself."""

    def linearised(self, rates: Numbers, importance: Numbers, probability: Numbers) -> Numbers:
        """A term for each scene. Their mean is the value, and their spread gives its interval."""


@dataclass(frozen=True, eq=False)
class Results:
    """`run` is run.json, and each table is the CSV file of its name; see docs/results.md.

    `built_in` names the built-in backends, in an order that later releases only add to.
    """

    run: dict[str, Any]
    summary: pd.DataFrame
    traces: pd.DataFrame
    rates: pd.DataFrame
    caches: pd.DataFrame
    diagnostics: pd.DataFrame
    delivery_traces: pd.DataFrame
    built_in: Sequence[str] = ()
    objectives: Mapping[str, Measure] = field(default_factory=dict)
