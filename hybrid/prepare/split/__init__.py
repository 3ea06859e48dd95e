"""Oversize stands, cut into pieces."""
