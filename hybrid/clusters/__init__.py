"""Enumeration of feasible clusters, minimal infeasible clusters and maximal cliques."""
