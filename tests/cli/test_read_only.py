"""The product runs where it can write nothing but its results."""

import os
import subprocess
import sys

import pytest

from tests.cli.helpers import QUICK, read_csv, row_of_four, schedule_file

# Permissions do not bind root, so every cache folder is put beneath a plain file instead.
SCRIPT = """
import sys, tempfile
tempfile.tempdir = sys.argv.pop(1)
from hybrid.runtime.cache import cache_folder
from hybrid.runtime.jit import kernel
assert cache_folder() is None and kernel(lambda x: x + 1)(1) == 2
from hybrid.cli.main import main
sys.exit(main(sys.argv[1:]))
"""


def homeless(folder, *words):
    (blocked := folder / "file").touch()
    names = "HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR", "LOCALAPPDATA"
    environment = os.environ | dict.fromkeys(names, str(blocked / "home"))
    words = [blocked / "tmp", *words, "--out", folder / "out"]
    subprocess.run([sys.executable, "-c", SCRIPT, *words], env=environment, check=True)


def test_a_kernel_and_a_report_need_no_writable_home_or_cache(tmp_path):
    schedule = schedule_file(tmp_path / "mine.csv", [1, "", 1, 1])
    homeless(tmp_path, "report", row_of_four(tmp_path / "forest"), schedule)
    assert (tmp_path / "out/report.html").exists()


@pytest.mark.deep
def test_nor_does_a_solve_which_then_compiles_every_kernel(tmp_path):
    homeless(tmp_path, "solve", row_of_four(tmp_path / "forest"), *QUICK)
    assert [row["period"] for row in read_csv(tmp_path / "out/schedule.csv")] == ["1", "", "1", "1"]
    assert (tmp_path / "out/report.html").exists()
