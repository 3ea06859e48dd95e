"""The product runs where it can write nothing but its results."""

import os
import subprocess
import sys

from tests.cli.helpers import QUICK, read_csv, row_of_four

# Permissions do not bind root, so every cache folder is put beneath a plain file instead.
SCRIPT = """
import sys, tempfile
tempfile.tempdir = sys.argv.pop(1)
from hybrid.runtime.jit import cache_folder
assert cache_folder() is None
from hybrid.cli.main import main
sys.exit(main(sys.argv[1:]))
"""


def test_no_writable_home_or_cache(tmp_path):
    scenario, blocked = row_of_four(tmp_path / "forest"), tmp_path / "file"
    blocked.touch()
    names = "HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR", "LOCALAPPDATA"
    environment = os.environ | dict.fromkeys(names, str(blocked / "home"))
    words = [blocked / "tmp", "solve", scenario, *QUICK, "--out", tmp_path / "out"]
    subprocess.run([sys.executable, "-c", SCRIPT, *words], env=environment, check=True)
    assert [row["period"] for row in read_csv(tmp_path / "out/schedule.csv")] == ["1", "", "1", "1"]
    assert (tmp_path / "out/report.html").exists()
