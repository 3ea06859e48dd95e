"""The problem as plain arrays, in the form that kernels and formulations read."""
