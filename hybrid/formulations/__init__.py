"""The cell and the cluster formulation as sparse matrices, for the LP and for SCIP."""
