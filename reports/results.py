"""A stored run, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd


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
