"""The problem, its schedules and results, and the independent checker."""
