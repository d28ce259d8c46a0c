"""Time to read channels of the paper's size. Each format is a group, whose times should grow as its sizes."""

import numpy as np
import pytest

from benchmark.channels import read_channels
from tests.benchmark.channels import saving
from tests.networks import gaussian

FORMATS = {
    "npy": saving.save_npy,
    "npz": lambda path, channels: saving.save_npz(path, H=channels),
    "v7": lambda path, channels: saving.save_v7(path, H=channels),
    "v7 cells": lambda path, channels: saving.save_v7(path, H=saving.cells(list(channels))),
    "v7.3": lambda path, channels: saving.save_v73(path, H=channels),
    "v7.3 cells": lambda path, channels: saving.save_v73(path, H=saving.cells(list(channels))),
    "hdf5": lambda path, channels: saving.save_hdf5(path, H=channels),
    "csv": lambda path, channels: saving.save_text(path, saving.csv_text(channels)),
}


@pytest.mark.parametrize("samples", [50, *(pytest.param(n, marks=pytest.mark.full) for n in (1_000, 10_000))])
@pytest.mark.parametrize("name", FORMATS)
def test_reading(benchmark, name, samples, tmp_path):
    channels = gaussian(np.random.default_rng(0), (samples, 12, 2, 20))
    file = FORMATS[name](tmp_path / "channels", channels)
    benchmark.group = f"reading {name}"
    benchmark.extra_info.update(samples=samples, file_bytes=file.stat().st_size)
    read = benchmark.pedantic(read_channels, (file,), {"axes": saving.AXES}, rounds=2, warmup_rounds=1)
    np.testing.assert_array_equal(read, channels)


@pytest.mark.parametrize("files", [100, *(pytest.param(n, marks=pytest.mark.full) for n in (1_000, 10_000))])
def test_joining_files(benchmark, files, tmp_path):
    channels = gaussian(np.random.default_rng(0), (files, 3, 1, 4))
    for number, sample in enumerate(channels):
        saving.save_v7(tmp_path / f"drop{number}.mat", H=sample)
    benchmark.group = "joining files"
    read = benchmark.pedantic(read_channels, (tmp_path / "drop*.mat",), {"axes": saving.AXES}, rounds=1)
    np.testing.assert_array_equal(read, channels)
