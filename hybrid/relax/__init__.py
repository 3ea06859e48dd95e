"""The cluster relaxation: a first-order LP solver, valid bounds, and diving."""
