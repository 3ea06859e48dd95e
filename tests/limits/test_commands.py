"""Limits in scenario files, through each command."""

import math

import openpyxl
import pytest

from hybrid import read_result, read_scenario, solve, write_result
from tests.cli.helpers import QUICK, hybrid, read_csv, result_in, schedule_file, strict_json
from tests.cli.test_export import scip
from tests.limits.helpers import zoned_files

CUT = '[limits.cut]\noutput = "cut_area"\nby = "watershed"\nmax_share = 0.5\n'
OLD = '[limits.old]\noutput = "area"\nages = [100, inf]\nby = "watershed"\nmin = 10\n'


def test_a_result_keeps_its_limits_and_its_bound_when_reported_again(tmp_path):
    scenario, out = zoned_files(tmp_path, CUT + OLD + "or_nearest = true\n"), tmp_path / "out"
    assert hybrid("solve", scenario, "--out", out).returncode == 0
    assert result_in(out)["objective"] == 600
    assert [[*row.values()] for row in read_csv(out / "limit_amounts.csv")] == [
        ["cut", "north", "1", "10", "", "10"],
        ["cut", "south", "1", "10", "", "10"],
        ["old", "north", "1", "0", "0", ""],
        ["old", "south", "1", "10", "10", ""],
    ]
    assert read_result(out).scenario["limits"]["old"]["ages"] == [100, math.inf]
    scenario.unlink()
    again = hybrid("report", out, "--xlsx")
    assert again.returncode == 0 and "changed" not in again.stderr
    assert "proved optimal" in (out / "report.html").read_text(encoding="utf-8")
    assert openpyxl.load_workbook(out / "cut_list.xlsx")["Limits"].max_row == 5
    assert "changed" in hybrid("report", out, "--set", "limits.cut.max_share=1").stderr


def test_a_result_reads_back_as_it_was_written(tmp_path):
    problem = read_scenario(zoned_files(tmp_path, CUT), {"rules.flow": [1, math.inf]})
    result = solve(problem, threads=1)
    read = read_result(write_result(problem, result, tmp_path / "out"))
    assert read.limits and (read.limits, read.rule_costs) == (result.limits, result.rule_costs)
    assert read.scenario["rules"]["flow"] == [1, math.inf]


def test_check_names_the_limit_and_the_zone_or_else_the_charge(tmp_path):
    scenario, cuts = zoned_files(tmp_path, CUT), schedule_file(tmp_path / "s.csv", [1, 0, 1, 1])
    (breach,) = strict_json(hybrid("check", scenario, cuts, "--json").stdout)["violations"]
    assert breach["rule"] == "limits.cut" and "watershed south" in breach["message"]
    said = hybrid("check", scenario, cuts, "--set", "limits.cut.penalty=3").stdout
    assert "limits.cut is missed by 10 in south, and charged 30." in said
    assert "Legal schedule: value 770" in said


@pytest.mark.parametrize("formulation", ["cell", "cluster"])
@pytest.mark.parametrize(("penalty", "best"), [((), 600), (("--set", "limits.cut.penalty=3"), 770)])
def test_the_exported_model_has_the_limits(tmp_path, formulation, penalty, best):
    words = zoned_files(tmp_path, CUT), *penalty, "--formulation", formulation
    assert hybrid("export", *words, "--out", tmp_path / "model.lp").returncode == 0
    assert scip(tmp_path / "model.lp") == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "best"),
    [
        (["limits.cut=false"], 800),
        (["limits.cut.max_share=0"], 0),
        (['limits.cut.where.watershed="north"'], 800),
        (['limits.few.output="volume"', "limits.few.max=450"], 400),
    ],
)
def test_set_changes_adds_and_removes_limits(tmp_path, settings, best):
    words = [word for setting in settings for word in ("--set", setting)]
    hybrid("solve", zoned_files(tmp_path, CUT), *words, *QUICK, "--out", tmp_path / "out")
    assert result_in(tmp_path / "out")["objective"] == best


@pytest.mark.parametrize(
    ("right", "wrong", "line", "hint"),
    [
        ('"cut_area"', '"cutarea"', 10, "cut_area"),
        ('"watershed"', '"watershd"', 11, "watershed"),
        ("max_share", "maxshare", 12, "limits.cut.max_share"),
        ('by = "watershed"', 'where = { watershed = "nort" }', 11, "north"),
    ],
)
def test_a_wrong_name_is_placed_and_the_nearest_suggested(tmp_path, right, wrong, line, hint):
    ran = hybrid("solve", zoned_files(tmp_path, CUT.replace(right, wrong)), "--out", tmp_path / "o")
    said = " ".join(ran.stderr.split())
    assert ran.returncode == 2 and f"scenario.toml, line {line}" in said
    assert hint in said.lower().split("did you mean")[1]


def test_inspect_names_the_zones_in_trouble(tmp_path):
    scenario = zoned_files(tmp_path, OLD)
    said = " ".join(hybrid("inspect", scenario).stdout.split())
    assert "1 of 2 zones starts outside the minimum: watershed north" in said
    assert "1 of 2 zones can never meet the minimum: watershed north" in said
    (outlook,) = strict_json(hybrid("inspect", scenario, "--json").stdout)["limits"]
    assert (outlook["rule"], outlook["zone"], outlook["never"]) == ("limits.old", "north", True)


def test_a_zone_stays_text_in_a_spreadsheet(tmp_path):
    scenario = zoned_files(tmp_path, CUT, ["=1+1", "=1+1", "007", ""])
    hybrid("solve", scenario, *QUICK, "--out", tmp_path / "out")
    assert {row["zone"] for row in read_csv(tmp_path / "out/limit_amounts.csv")} == {"'=1+1", "007"}


def test_a_sweep_gives_the_trade_off(tmp_path):
    scenario = zoned_files(tmp_path, '[limits.kept]\noutput = "area"\nages = [20, inf]\nmin = 0\n')
    hybrid("sweep", scenario, "--vary", "limits.kept.min=20,30,50", "--out", tmp_path / "out")
    found = [(r["status"], r["objective"]) for r in read_csv(tmp_path / "out/summary.csv")]
    assert found == [("optimal", "700.0"), ("optimal", "400.0"), ("infeasible", "")]
    assert (tmp_path / "out/summary.png").stat().st_size
