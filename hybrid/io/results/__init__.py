"""Schedules and results, written and read back."""
