"""The mark of tests that run a MATLAB function."""

import os
import shutil

import pytest

needs_octave = pytest.mark.skipif(
    not (shutil.which("octave") or os.environ.get("CI")), reason="GNU Octave is not installed"
)
