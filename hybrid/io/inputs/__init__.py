"""A reader for each file that a scenario names."""
