"""The manual's examples run, and its links lead somewhere."""

import re
import shutil
from pathlib import Path

import pytest

import hybrid
from hybrid.io.scenario import limits
from hybrid.io.scenario.settings import KEYS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_python_examples(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    for example in re.findall(r"```python\n(.*?)```", text("api.md"), re.DOTALL):
        exec(example, {})
    value, violation = capsys.readouterr().out.splitlines()
    assert "of optimal" in value and "30" in violation
    assert (tmp_path / "results/map.png").stat().st_size


def test_the_example_of_limits_is_read():
    problem = hybrid.read_scenario(ROOT / "data/demo/limits.toml")
    assert [*problem.limits] == ["young", "old"] and not problem.warnings


def test_every_public_name_and_every_key_is_documented():
    assert [name for name in hybrid.__all__ if f"`{name}" not in text("api.md")] == []
    manual = text("scenario.md") + text("polygons.md") + text("reading.md")
    manual += text("prescriptions.md") + text("simulators.md")
    assert [key for key in limits.KEYS if f"`{key}`" not in text("limits.md")] == []
    assert [key for key in KEYS if key.rpartition(".")[2] + "`" not in manual] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
