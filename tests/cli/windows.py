"""Windows' rules for files, imitated."""

import os
import sqlite3
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def holding(*paths):
    """While another program has a file open, it cannot be deleted, renamed or replaced.

    Yields the set of such files, which may be added to.
    """
    held = {Path(os.path.abspath(path)) for path in paths}

    def guarded(real):
        def call(*names, **options):
            for path in (Path(os.path.abspath(name)) for name in names):
                if path in held and path.exists():
                    raise PermissionError(13, "It is being used by another process", str(path))
            return real(*names, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("unlink", "remove", "replace", "rename"):
            patch.setattr(os, name, guarded(getattr(os, name)))
        patch.setattr("hybrid.io.files.atomic._PAUSES", (0, 0))
        yield held


def edit_as_qgis_does(path, statement):
    """Save an edit to a GeoPackage's -wal file, where it stays while the connection is open."""
    database = sqlite3.connect(path)
    for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
        database.create_function(name, 1, lambda shape: 0)  # named by triggers that do not fire
    database.execute("pragma journal_mode=wal")
    database.execute(statement)
    database.commit()
    return database
