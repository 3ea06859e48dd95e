"""Output on terminals and pipes of every kind."""

import io
import math
import os
import subprocess

import numpy as np
import pytest

from hybrid import Progress
from hybrid.cli import terminal
from hybrid.cli.display import showing
from hybrid.cli.process import Process
from tests.cli.helpers import (
    PATIENCE,
    QUICK,
    hybrid,
    result_in,
    row_of_four,
    running,
    schedule_file,
    strict_json,
)


class Screen(io.TextIOWrapper):
    def __init__(self, encoding):
        super().__init__(io.BytesIO(), encoding)

    def isatty(self):
        return True

    def shown(self):
        return self.buffer.getvalue().decode(self.encoding)


def progress(phase, objective=None, bound=None):
    return Progress(
        phase=phase, seconds=1, seconds_left=42, objective=objective, bound=bound, schedule=None
    )


def test_markup_and_control_characters_in_ids_and_paths_stay_text(tmp_path):
    ids = ["[bold]", "[/x]", "\x1b[2Jc", "d"]
    scenario = row_of_four(tmp_path, ids)
    done = hybrid("check", scenario, schedule_file(tmp_path / "mine.csv", [1, 1, 1, ""], ids))
    assert r"stands [bold], [/x] and \x1b[2Jc form" in done.stdout
    missing = hybrid("inspect", "[red]\x1b[2J.toml")
    assert r"[red]\x1b[2J.toml" in missing.stderr
    assert "\x1b" not in done.stdout + missing.stderr + hybrid("check", "a", "b", "\x1b").stderr


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "utf-8"])
def test_the_live_display_and_tables_suit_the_terminal(monkeypatch, encoding):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stdout", screen := Screen(encoding))
    with showing(terminal.out, Process(), "reading") as display:
        display(progress("compiling"))
        display(progress("search", 1000, 1020))
        display.say("[bold]林")
    terminal.out.table(["key"], [["[/x]"]])
    shown = screen.shown()
    assert "value 1,000.0  bound 1,020.0  gap 2.00%  42 s left" in shown
    assert "kept for later runs" in shown and "[/x]" in shown
    assert ("[bold]林" if encoding == "utf-8" else r"[bold]\u6797") in shown
    assert shown.count("\\u") == (encoding != "utf-8")  # no escaped spinner or table rule
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")  # the cursor is back


def test_a_pipe_gets_the_first_value_at_once_and_no_flood(capsys, monkeypatch):
    monkeypatch.setattr(Process, "seconds", 0.5)
    with showing(terminal.out, Process(), "reading") as display:
        display(progress("search"))
        for value in range(100, 200):
            display(progress("search", value))
    _, line = capsys.readouterr().out.splitlines()
    assert line.split() == ["0.5", "s", "search", "value", "100.0", "42", "s", "left"]


def test_json_has_no_nan_or_infinity(capsys):
    terminal.out.json({"a": [math.nan, {"b": -math.inf}], "c": np.int64(3), "d": "林"})
    assert strict_json(capsys.readouterr().out) == {"a": [None, {"b": None}], "c": 3, "d": "林"}


def test_a_closed_pipe_does_not_cost_the_results(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = "solve", row_of_four(tmp_path), *QUICK, "--out", tmp_path / "out"
    with running(*words, stdout=writer) as process:
        os.close(writer)
        assert process.communicate(timeout=PATIENCE)[1] == ""
    assert process.returncode == 0
    assert result_in(tmp_path / "out")["objective"] == 800
    assert (tmp_path / "out/report.html").exists()


def loaded_by(*words):
    module = "-X", "importtime", "-m", "hybrid"
    with running(*words, module=module, stdout=subprocess.DEVNULL) as process:
        lines = process.communicate(timeout=PATIENCE)[1].splitlines()
    assert process.returncode == 0
    return [line.rpartition("|")[2].strip() for line in lines]


def test_help_loads_no_library():
    assert not {"numpy", "rich"} & set(loaded_by("solve", "--help"))


def test_a_solve_from_tables_loads_no_library_that_it_does_not_need(tmp_path):
    loaded = loaded_by("solve", row_of_four(tmp_path), *QUICK, "--out", tmp_path / "out")
    assert not {"pyogrio", "pyproj", "openpyxl", "dask"} & set(loaded)
    assert not {"jinja2", "matplotlib", "shapely"} & set(loaded[: loaded.index("numba")])


@pytest.mark.parametrize(("gap", "shown"), [(0.004, "0.01%"), (0.0, "0.00%"), (0.07, "0.07%")])
def test_a_gap_is_never_shown_smaller_than_it_is(gap, shown):
    assert terminal.percent(gap) == shown
