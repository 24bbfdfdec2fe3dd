"""The equations of each process, as pure functions and kernels."""
