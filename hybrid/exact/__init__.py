"""SCIP, in a child process, and model files for other solvers."""
