"""The cell and cluster formulations as sparse matrices, and SCIP."""
