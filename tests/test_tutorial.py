"""The tutorial, followed step by step: its commands, its edits, and what it says they print."""

import re
import shlex
import shutil
from pathlib import Path

from hybrid import read_result
from tests.cli.helpers import hybrid, read_csv

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")


def edit(diff):
    """Lines are added after the last one that was named, or else at the end."""
    name, *changes = diff.splitlines()
    path = Path(name.removeprefix("--- "))
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    at = len(lines)
    for sign, text in ((change[0], change[1:]) for change in changes):
        if sign == "+":
            lines.insert(at, text)
        else:
            (at,) = (k for k, line in enumerate(lines) if line.startswith(text))
        if sign == "-":
            del lines[at]
        else:
            at += 1
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def follow(run):
    printed = ""
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL):
        if kind == "diff":
            edit(block)
        elif kind == "text":
            assert block.strip() in printed
        else:
            printed = "".join(run(shlex.split(line)[1:]) for line in block.splitlines())


def quickly(words):
    """A run ends at a gap, so that a slow machine does not change what it shows."""
    run = hybrid(*words, *["--time-limit", "120", "--gap", "5"] * ("--time-limit" in words))
    assert run.returncode == 0, run.stderr
    return run.stdout + run.stderr


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "data/tutorial", tmp_path / "copy"))
    follow(quickly)
    results = [read_result(folder) for folder in ("whole", "pieces", "thinned", "plan")]
    stated = re.findall(r"about ([\d.]+) million", PAGE)
    for result, millions in zip(results, map(float, stated), strict=True):
        assert 0.98 * result.objective / 1e6 <= millions <= result.bound / 1e6 + 0.1
    assert "thin" in {row["action"] for row in read_csv(Path("thinned/actions.csv"))}
    assert len(read_csv(Path("study/summary.csv"))) == 5 and Path("study/summary.png").exists()
    assert "limits.old" in Path("plan/report.html").read_text(encoding="utf-8")
