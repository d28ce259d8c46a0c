import numpy as np
import pytest

from benchmark.suite import load_suite
from tests.networks import gaussian


@pytest.fixture
def load(tmp_path):
    """Load a suite from its text, saved in a folder that is not the working one."""

    def loaded(text="[scenario]", **flags):
        path = tmp_path / "study.toml"
        path.write_text(text, encoding="utf-8")
        return load_suite(str(path), **flags)

    return loaded


@pytest.fixture
def site(tmp_path):
    """Save `samples` samples of 3 stations and 4 antennas as site.npy beside the suite."""

    def saved(samples=20):
        channels = gaussian(np.random.default_rng(0), (samples, 3, 4))
        np.save(tmp_path / "site.npy", channels)
        return channels[:, :, None, :]

    return saved
