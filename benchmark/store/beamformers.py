"""A plan's beamformers, as files for NumPy and MATLAB."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from benchmark.store.folder import replacing, writing_to
from benchmark.store.layout import BEAMFORMER_FILES
from benchmark.store.rows import load_row

# MATLAB loads no larger variable from a file of version 7 or older.
_MATLAB_BYTES = 2**31


def export_beamformers(folder: Path, run: Mapping[str, Any], label: str) -> None:
    """Write those of each case's row `label`. With several cases, the files carry the case's number."""
    with writing_to(folder):
        for earlier in [file for file in folder.iterdir() if BEAMFORMER_FILES.fullmatch(file.name)]:
            earlier.unlink()
        for number, case in enumerate(run["cases"], start=1):
            row = load_row(folder, case["solvers"][label]["fingerprint"])
            if row is not None and "beamformers" in row.tables:
                stem = "beamformers" if len(run["cases"]) == 1 else f"beamformers-{number}"
                _write(folder / stem, row.tables["beamformers"])


def _write(stem: Path, variables: dict[str, Any]) -> None:
    # Imported here, since it is slow to load and only `solve` exports.
    from scipy.io import savemat

    with replacing(stem.with_suffix(".npz")) as stream:
        np.savez(stream, **variables)
    if variables["beamformers"].nbytes >= _MATLAB_BYTES:
        message = f"{stem.name}.mat is left out, as MATLAB cannot load 2 GiB. Use fewer test samples."
        warnings.warn(message, stacklevel=2)
        return
    # Objects become a cell array, whose labels are not padded to one length.
    cells = {"clusters": variables["clusters"].astype(object)}
    with replacing(stem.with_suffix(".mat")) as stream:
        savemat(stream, variables | cells, oned_as="column")  # type: ignore[arg-type]
