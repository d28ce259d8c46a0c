"""What the methods' compiled kernels share. All modules but `storage` load Numba."""
