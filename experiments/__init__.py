"""Benchmarks and studies. `python -m experiments --help` lists them."""
