"""Each release has an `estate`: inputs, and what that release made of them."""

import operator
import shutil
from dataclasses import asdict
from functools import partial
from pathlib import Path

import pytest

import hybrid
from hybrid.sweep import records

HERE = Path(__file__).parent


def move_to(release, folder, monkeypatch):
    """Work in a copy of a release's estate."""
    monkeypatch.chdir(shutil.copytree(HERE / release / "estate", folder / "elsewhere"))
    monkeypatch.setattr(records, "__version__", "0.1.0")  # another version solves a sweep again


def as_read(folder):
    """What `read_result` gives, in the shape of result.json."""
    result = hybrid.read_result(folder)
    read = {**asdict(result), "gap_percent": result.gap_percent, "format_version": 1}
    schedules = {name: own for name in ("schedule", "nearest") if (own := getattr(result, name))}
    read |= {name: own.periods.tolist() for name, own in schedules.items()}
    return read | {"prescriptions": {name: own.prescriptions for name, own in schedules.items()}}


def within(old, new, same=operator.eq):
    """Whether all that `old` holds is in `new`."""
    if isinstance(old, dict):
        return all(key in new and within(value, new[key], same) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(partial(within, same=same), old, new))
    return same(old, new)


def recomputed(old, new):
    """Whether they are the same but for a number's last digits, which depend on the processor."""
    return new == (pytest.approx(old, rel=1e-12) if isinstance(old, float) else old)


def keys(data):
    """Every path of keys in some JSON."""
    if isinstance(data, list):
        return {path for item in data for path in keys(item)}
    parts = data.items() if isinstance(data, dict) else ()
    return {(key, *path) for key, value in parts for path in {(), *keys(value)}}
