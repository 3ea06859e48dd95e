"""Compiled local search: one state and one set of moves, for annealing and tabu search."""
