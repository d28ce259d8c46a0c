"""Keeping a folder's results when a command with other settings takes their place."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from benchmark.harness.result import Status
from benchmark.store.folder import writing_to
from benchmark.store.layout import BEAMFORMER_FILES, COLUMNS, EARLIER_FOLDER, PARTIAL, RUN_FILE
from benchmark.store.manifest import read_manifest
from benchmark.store.rows import load_row
from benchmark.store.writing import write_results


def set_aside(folder: Path, run: Mapping[str, Any]) -> Path | None:
    """Copy the results in `folder` to a subfolder, and return that, unless `run` covers them all."""
    if not (folder / RUN_FILE).exists():
        return None
    earlier = read_manifest(folder)
    beamformers = [file for file in folder.iterdir() if BEAMFORMER_FILES.fullmatch(file.name)]
    # The names of these files follow the order of the cases.
    renumbered = beamformers and _case_names(earlier) != _case_names(run)
    left_out = _fingerprints(earlier) - _fingerprints(run)
    if not renumbered and not any(_has_result(folder, earlier, fingerprint) for fingerprint in left_out):
        return None
    with writing_to(folder):
        copy = folder / EARLIER_FOLDER / PARTIAL
        shutil.rmtree(copy, ignore_errors=True)
        copy.mkdir(parents=True)
        if earlier.pop("unfinished", False):
            cases = [case for case in earlier["cases"] if _has_row(folder, case)]
            write_results(copy, {**earlier, "cases": cases}, finished=True, rows_in=folder)
            files = beamformers
        else:
            names = [RUN_FILE, "report.html", *(f"{table}.csv" for table in COLUMNS)]
            files = [*beamformers, *(folder / name for name in names if (folder / name).exists())]
        for file in files:
            shutil.copyfile(file, copy / file.name)
        numbers = [int(other.name) for other in copy.parent.iterdir() if other.name.isdecimal()]
        copy = copy.rename(copy.with_name(str(max(numbers, default=0) + 1)))
        for file in [*beamformers, folder / "report.html", folder / "report.md"]:
            file.unlink(missing_ok=True)
    return copy


def _case_names(run: Mapping[str, Any]) -> list[str]:
    return [case["name"] for case in run["cases"]]


def _fingerprints(run: Mapping[str, Any]) -> set[str]:
    solvers = (solver for case in run["cases"] for solver in case["solvers"].values())
    return {solver.get("fingerprint", "") for solver in solvers}


def _has_result(folder: Path, run: Mapping[str, Any], fingerprint: str) -> bool:
    """A finished run may have come without its stored rows, and then its tables are all there is."""
    row = load_row(folder, fingerprint)
    return not run.get("unfinished") if row is None else row.summary["status"] != Status.FAILED


def _has_row(folder: Path, case: Mapping[str, Any]) -> bool:
    return any(load_row(folder, solver.get("fingerprint", "")) for solver in case["solvers"].values())
