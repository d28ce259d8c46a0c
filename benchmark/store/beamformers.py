"""A plan's beamformers, as files for NumPy and MATLAB."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from benchmark.store.folder import replacing, writing_to
from benchmark.store.layout import BEAMFORMER_FILES
from benchmark.suite import build_network
from benchmark.suite.case import Case
from reports.cases import CaseResults, Row
from reports.terminal.progress import say
from solvers.model.arrays import Complexes
from solvers.model.rates import cluster_rates

# MATLAB loads no larger variable from a file of version 7 or older.
_MATLAB_BYTES = 2**31


def write_beamformers(
    folder: Path,
    cases: Sequence[Case],
    stored: Sequence[CaseResults],
    found: Mapping[tuple[str, str], Complexes],
) -> None:
    """Write those `found` for each case's first row. With several cases, the files carry its number."""
    with writing_to(folder):
        for earlier in [file for file in folder.iterdir() if BEAMFORMER_FILES.fullmatch(file.name)]:
            earlier.unlink()
        for case, results in zip(cases, stored, strict=True):
            row = results.rows[0]
            if (case.name, row.label) in found:
                stem = "beamformers" if len(cases) == 1 else f"beamformers-{results.number}"
                _write(folder / stem, _variables(case, row, found[case.name, row.label]))


def _variables(case: Case, row: Row, beamformers: Complexes) -> dict[str, Any]:
    network = build_network(case)
    problem = network.test_on(case.entries[0].test_samples)
    cache = row.cache.to_numpy(dtype=np.float64).reshape(problem.cache_shape)

    def error(time_shared: bool) -> float:
        rates = cluster_rates(problem, cache, beamformers, time_shared)
        return abs(float(problem.scenes.probability @ rates.sum(axis=1)) - row.sum_rate.mean)

    return {
        "beamformers": beamformers,
        "cache": cache,
        # Results do not record it, but only the right reading gives the stored sum-rate.
        "time_shared": min((False, True), key=error),
        "clusters": np.array([str(label) for label in problem.cluster_labels]),
        "sample": problem.scenes.sample + 1,
        "request": problem.scenes.request + 1,
        "probability": problem.scenes.probability,
    }


def _write(stem: Path, variables: dict[str, Any]) -> None:
    with replacing(stem.with_suffix(".npz")) as stream:
        np.savez(stream, **variables)
    if variables["beamformers"].nbytes >= _MATLAB_BYTES:
        say(f"Warning: {stem.name}.mat is left out, as MATLAB cannot load 2 GiB. Use fewer test samples.")
        return
    # Objects become a cell array, whose labels are not padded to one length.
    cells = {"clusters": variables["clusters"].astype(object)}
    with replacing(stem.with_suffix(".mat")) as stream:
        savemat(stream, variables | cells, oned_as="column")  # type: ignore[arg-type]
