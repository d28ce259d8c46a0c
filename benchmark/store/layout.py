"""The names of a result folder's files and columns."""

import math
import re
from collections.abc import Callable
from operator import itemgetter
from typing import Any

FORMAT = 1
RUN_FILE = "run.json"
LOCK_FILE = ".lock"
ROWS_FOLDER = "rows"
EARLIER_FOLDER = "earlier"
BEAMFORMER_FILES = re.compile(r"beamformers(-\d+)?\.(npz|mat)")
# Ends the name of a file that is still being written.
PARTIAL = ".partial"
# Text that a spreadsheet would run is written behind an apostrophe; and so is this with apostrophes in front.
FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n])")

_CURVE: dict[str, type] = {"seconds": float, "sum_rate": float, "objective_value": float}
COLUMNS: dict[str, dict[str, type]] = {
    "summary": {
        "case": str,
        "solver": str,
        "delivery": str,
        "status": str,
        "seconds": float,
        "training_sum_rate": float,
        "test_sum_rate": float,
        "test_low": float,
        "test_high": float,
        "test_samples": int,
        "held_out": bool,
        "backend": str,
        "message": str,
        "delivery_status": str,
        "delivery_seconds": float,
        "warmup_seconds": float,
        "repeats": int,
        "seconds_min": float,
        "seconds_max": float,
        "points": int,
        "repaired": bool,
        "threads": int,
        "machine": str,
        "shared_machine": bool,
        "note": str,
        "test_drops": int,
        "time_shared": bool,
        "objective": str,
        "training_value": float,
        "test_value": float,
        "test_value_low": float,
        "test_value_high": float,
        "test_bound": float,
        "bound_method": str,
        "training_believed": float,
        "test_believed": float,
    },
    "traces": {"case": str, "solver": str, "repeat": int, **_CURVE},
    "rates": {
        "case": str,
        "solver": str,
        "sample": int,
        "request": str,
        "weight": float,
        "cluster": str,
        "rate": float,
        "drop": int,
        "file_sample": float,
        "file_size": float,
        "outage": bool,
    },
    "caches": {"case": str, "solver": str, "station": int, "cluster": str, "file": int, "cache": float},
    "diagnostics": {"case": str, "solver": str, "point": int, "name": str, "index": int, "value": float},
    "delivery_traces": {"case": str, "solver": str, **_CURVE},
}

# Written only where they have lines.
OPTIONAL_TABLES = ("diagnostics", "delivery_traces")

# The columns that an earlier release did not write, each with what its table implies for it.
LATER_COLUMNS: dict[str, dict[str, Callable[[Any], Any]]] = {
    "summary": {
        "note": lambda table: "",
        "test_drops": itemgetter("test_samples"),
        "time_shared": lambda table: False,
        "objective": lambda table: "sum-rate",
        "training_value": itemgetter("training_sum_rate"),
        "test_value": itemgetter("test_sum_rate"),
        "test_value_low": itemgetter("test_low"),
        "test_value_high": itemgetter("test_high"),
        "test_bound": lambda table: math.nan,
        "bound_method": lambda table: "",
        "training_believed": lambda table: math.nan,
        "test_believed": lambda table: math.nan,
    },
    "traces": {"objective_value": itemgetter("sum_rate")},
    "rates": {
        "drop": itemgetter("sample"),
        "file_sample": lambda table: math.nan,
        "file_size": lambda table: math.nan,
        "outage": lambda table: False,
    },
}
