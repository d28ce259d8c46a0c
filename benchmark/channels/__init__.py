"""Channels from users' files: NumPy, MATLAB, Octave, HDF5 and text."""

from benchmark.channels.plausibility import signal_to_noise_warning
from benchmark.channels.reading import read_channels

__all__ = ["read_channels", "signal_to_noise_warning"]
