"""What Numba is taught, so that kernels are quick to compile and to run."""
