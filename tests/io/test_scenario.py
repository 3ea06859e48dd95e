"""The scenario file, and the draft that `init` writes."""

import pytest

from hybrid import InputError, read_scenario
from hybrid.io.scenario.settings import parse_override
from hybrid.io.scenario.starter import draft_scenario
from tests.io.files import CLEAN, assert_clean, refusal, scenario


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_notepad(tmp_path, encoding):
    path = scenario(tmp_path)
    path.write_bytes(f"# Forêt\n{path.read_text()}".replace("\n", "\r\n").encode(encoding))
    assert_clean(read_scenario(path))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (r'locks = "C:\Users\me\locks.csv"', "forward slashes"),
        (r'locks = "data\new.csv"', "forward slashes"),
        ("locks = \u201clocks.csv\u201d", "straight quotes"),
        ('locks = "none.csv"', "none.csv: there is no such file"),
        ('area_unit = "km2"', "line 5: forest.area_unit must be one of"),
        ("corners = 0", "must be true or false"),
        ('encoding = "rot13"', "must be a text encoding"),
        ("periods = 3", "did you mean plan.periods?"),
        ('curves = "yields.csv"', "not both"),
        ('[forest.columns]\nage = "AGES"', "no column 'AGES'"),
        ("[plan]", "not valid TOML"),
    ],
)
def test_faults(tmp_path, line, cause):
    assert cause in refusal(tmp_path, line)


def test_a_relative_windows_path_works_anywhere(tmp_path):
    assert_clean(read_scenario(scenario(tmp_path), {"forest.stands": ".\\stands.csv"}))


def test_overrides():
    assert parse_override("rules.flow=[0.9, 1.1]") == ("rules.flow", [0.9, 1.1])
    assert parse_override("rules.oversize=alone") == ("rules.oversize", "alone")
    with pytest.raises(InputError, match=r"did you mean rules\.greenup"):
        parse_override("greenup=2")


def test_a_draft_finds_the_columns_and_the_other_files(tmp_path):
    scenario(
        tmp_path, stands=CLEAN["stands"].replace("stand_id,area,age", "Block_ID,GIS_HA,AGE2020")
    )
    path = tmp_path / "draft.toml"
    path.write_text(draft_scenario(tmp_path / "stands.csv", path))
    problem = read_scenario(path, {"plan.periods": 2})
    assert_clean(problem)
    assert problem.forest.age.tolist() == [50, 60, 70]
