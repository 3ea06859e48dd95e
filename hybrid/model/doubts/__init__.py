"""Warnings about a problem that is valid, but may not be what was meant."""
