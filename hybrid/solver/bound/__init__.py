"""The tasks that prove bounds."""
