"""What the page claims of a schedule, and when it refuses to."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from markupsafe import Markup

from hybrid import InputError, Schedule
from hybrid.model.result import RuleCost
from hybrid.report.account import account_of
from hybrid.report.bundle import write_reports
from hybrid.report.page import render_page
from hybrid.report.provenance import scenario_text
from tests.report.helpers import result_of, row

LEGAL, ILLEGAL = [1, 2, 3, 0], [1, 2, 2, 0]  # both are worth 600


def words(problem, schedule, result=None):
    page = render_page(account_of(problem, schedule), result, None)
    return Markup(re.search("<main>.*</main>", page, re.DOTALL)[0]).striptags()


@pytest.mark.parametrize(
    ("bound", "claim"),
    [
        (None, "There is no bound"),
        (float("inf"), "There is no bound"),
        (600.03, "It is proved optimal"),
        (600.07, "no legal schedule is worth over 0.02% more"),  # 0.0117%, rounded up
        (660, "no legal schedule is worth over 10.00% more"),
    ],
)
def test_the_top_gives_value_and_proven_gap(bound, claim):
    text = words(row(), LEGAL, result_of(row(), LEGAL, bound=bound))
    assert "Every rule holds. The schedule is worth 600." in text
    assert claim in text


def test_the_gap_is_that_of_the_schedule_shown():
    result = result_of(row(), LEGAL, bound=600, status="optimal")
    assert "worth over 200.00% more" in words(row(), [1, 0, 0, 0], result)


def test_an_illegal_schedule_gets_no_gap():
    text = words(row(), ILLEGAL, result_of(row(), LEGAL, bound=600))
    assert "This schedule is not legal." in text
    assert "stands a, b and c form an opening of 30.00 ha" in text
    assert "Proven gapnone" in text


@pytest.mark.parametrize(
    ("problem", "fields", "cause"),
    [
        (row(max_opening=30), {}, "other settings (rules.max_opening)"),
        (row(), {"objective": 590}, "had another value"),
        (row(area=(15, 15, 10, 10)), {}, "was legal then"),
        (row(), {"bound": 500}, "worth more than its bound"),
        (row(), {"status": "infeasible", "schedule": None}, "found the rules impossible"),
    ],
)
def test_the_bound_of_another_problem_is_withheld(problem, fields, cause):
    text = words(problem, LEGAL, result_of(row(), LEGAL, **{"bound": 600, **fields}))
    assert cause in text
    assert "proved" not in text


def test_a_moved_project_keeps_its_bound():
    here, there = (row(problem={"source": {"stands": p}}) for p in ("/a/s.csv", r"C:\b\s.csv"))
    assert "proved optimal" in words(here, LEGAL, result_of(there, LEGAL, bound=600))


@pytest.mark.parametrize(
    ("status", "claim"),
    [("infeasible", "proved that no schedule can keep"), ("unknown", "though one may exist")],
)
def test_the_nearest_schedule_comes_with_its_conflicts(status, claim):
    failed = {"schedule": None, "objective": None, "nearest": Schedule(ILLEGAL)}
    result = result_of(row(), LEGAL, status=status, conflicts=("the locks clash",), **failed)
    text = words(row(), ILLEGAL, result)
    assert claim in text
    assert "What stands in the way the locks clash" in text


def test_costs_are_estimates_and_warnings_appear_once():
    problem = row(problem={"notes": ["stand a overlaps b"]})
    result = result_of(
        problem,
        LEGAL,
        rule_costs=(RuleCost("area", True, "a limit of 22 ha", 1234.0),),
        warnings=("stand a overlaps b", "SCIP died"),
        options={"time_limit": 17},
    )
    text = words(problem, LEGAL, result)
    assert re.search(r"\(estimates\).*a limit of 22 ha1,234", text)
    assert "Warnings stand a overlaps b SCIP died" in text
    assert "time_limit17" in text


def test_the_settings_are_a_scenario_file():
    source = {"stands": Path("/f/stands.shp"), "scenario_file": "/f/scenario.toml", "layer": None}
    scenario = tomllib.loads(scenario_text(row(flow=(0.9, 1.1), problem={"source": source})))
    assert scenario["forest"] == {"stands": str(source["stands"]), "area_unit": "ha"}
    assert scenario["rules"]["flow"] == [0.9, 1.1]


@pytest.mark.parametrize(
    ("polygons", "xlsx", "names"),
    [
        (False, False, ["report.html"]),
        (True, True, ["report.html", "schedule.gpkg", "cut_list.xlsx"]),
    ],
)
def test_only_the_files_that_apply_are_left(tmp_path, polygons, xlsx, names):
    written = write_reports(row(polygons=polygons), LEGAL, tmp_path, xlsx=xlsx)
    assert written == [tmp_path / name for name in names]
    assert set(tmp_path.iterdir()) == set(written)


def test_a_schedule_of_another_forest_leaves_the_old_report(tmp_path):
    (tmp_path / "report.html").write_text("old")
    with pytest.raises(InputError, match="3 stands"):
        write_reports(row(), [1, 2, 3], tmp_path)
    assert (tmp_path / "report.html").read_text() == "old"


def test_a_report_from_tables_loads_no_heavy_library(tmp_path):
    script = """
import sys
from hybrid import Forest, Plan, Problem, Rules, plot_map
from hybrid.report.bundle import write_reports
write_reports(Problem(Forest([1]), Plan(1), Rules(1), [[1]]), [1], sys.argv[1])
print({"matplotlib", "openpyxl", "pyogrio", "pyproj", "shapely"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True) == "set()\n"
