"""Seeded synthetic forests, in memory or as files."""
