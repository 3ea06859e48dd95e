"""The tasks that give SCIP the whole problem."""
