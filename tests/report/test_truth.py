"""A tick means that the figure which the user wrote is met, in the page and in the workbook."""

import math
import re
from dataclasses import replace

import openpyxl
import pytest

from hybrid import Limit, Schedule, check, plot_flow
from hybrid.model.result import COMPILED, OVERTIME
from hybrid.report.account import account_of
from hybrid.report.bundle import write_reports
from hybrid.report.margins import margins
from hybrid.report.volume import VolumeChart
from tests.report.helpers import MARKUP, result_of, row
from tests.report.test_limits import zoned
from tests.report.test_page import words
from tests.report.test_prescriptions import plantation

PLAN = [1, 0, 2, 3]  # 100 in each of the first three periods
OLD = {"output": "area", "ages": (60, math.inf), "or_nearest": True}


def workbook(problem, schedule, folder):
    write_reports(problem, schedule, folder, xlsx=True)
    return openpyxl.load_workbook(folder / "cut_list.xlsx")


@pytest.mark.parametrize(
    ("problem", "schedule", "rule", "status", "said"),
    [
        (
            zoned(mill=Limit("volume", min=150, penalty=2)),
            PLAN,
            "limits.mill",
            "missed",
            "limits.mill is missed by 300, and charged 600. The worst is in period 4",
        ),
        (
            zoned(mill=Limit("volume", by="zone", max=90, periods=(2, 2), penalty=0)),
            PLAN,
            "limits.mill",
            "missed",
            "missed by 10 in B, and charged 0.",
        ),
        (
            row(flow=(1, 1), flow_penalty=0),
            PLAN,
            "Elastic flow",
            "missed",
            "The flow band is missed by 100",
        ),
        (
            zoned(old=Limit(**OLD, min=55, periods=(1, 1))),
            [0, 0, 2, 3],
            "limits.old",
            "lowered",
            "lowered it by up to 15 ha: from 55.0 to 40.0 in period 1",
        ),
        (
            zoned(young=Limit("area", max=30, or_nearest=True)),
            PLAN,
            "limits.young",
            "raised",
            "raised it by up to 10 ha",
        ),
        (
            row(area=(25, 10, 10, 10), oversize="alone"),
            PLAN,
            "Opening size",
            "waived",
            "The opening limit of 20 ha is waived for stand a",
        ),
        (
            row(
                forest={"columns": {"zone": [""] * 4}},
                problem={"limits": {"mill": Limit("volume", by="zone", min=999)}},
            ),
            PLAN,
            "limits.mill",
            "not judged",
            "limits.mill counts no stand",
        ),
    ],
)
def test_a_legal_schedule_that_misses_a_figure_gets_no_tick(
    tmp_path, problem, schedule, rule, status, said
):
    assert check(problem, schedule).feasible
    text = words(problem, schedule)
    assert "Every rule holds" not in text
    assert said in text.partition("Rules and their margins")[0]
    assert re.search(f"{rule}[!?] {status}", text)
    book = workbook(problem, schedule, tmp_path)
    [(answer, word)] = [(own[1], own[-1]) for own in book["Rules"].values if own[0] == rule]
    assert answer != "yes" and word == status
    assert any(said in str(line[-1]) for line in book.active.values)


def test_elastic_and_nearest_limits_that_are_met_as_written_hold():
    problem = zoned(
        mill=Limit("volume", min=100, periods=(1, 3), penalty=2), old=Limit(**OLD, min=10)
    )
    assert "Every rule holds." in words(problem, PLAN)
    assert all(margin.holds for margin in margins(account_of(problem, PLAN)))


def test_a_lowered_limit_is_measured_against_what_was_written(tmp_path):
    problem, schedule = zoned(old=Limit(**OLD, min=55, periods=(1, 1))), [0, 0, 2, 3]
    margin = margins(account_of(problem, schedule))[1]
    assert margin.found.endswith("against at least 55") and margin.room == "15 ha short"
    header, first, second, *_ = workbook(problem, schedule, tmp_path)["Limits"].values
    first, second = (dict(zip(header, line, strict=True)) for line in (first, second))
    assert (first["min"], first["min_as_written"], first["met"]) == (40, 55, "no")
    assert second["met"] is None


def test_rules_that_an_unknown_prescription_bears_on_are_not_judged():
    problem, schedule = plantation()
    limits = {name: Limit("volume", where={"zone": name}, max=500) for name in "AB"}
    problem = replace(
        problem,
        forest=zoned().forest,
        rules=replace(problem.rules, min_volume=30, min_block=5, greenup_kind="static"),
        limits=limits,
    )
    asked = Schedule(schedule.periods, ["twice", "sooner", "light", "rest"])
    assert {margin.rule: margin.status for margin in margins(account_of(problem, asked))} == {
        **dict.fromkeys(["Opening size", "Static green-up", "Block size"], "not judged"),
        **dict.fromkeys(["Minimum volume", "limits.A"], "not judged"),
        "limits.B": "holds",
        "Operable stands": "broken",
    }
    assert "it is not known what is done to stand b" in words(problem, asked)


def test_the_volume_chart_has_every_rule_on_the_volume():
    problem = zoned(
        even=Limit("volume", flow=(0.5, 2), about="first", periods=(2, 4)),
        mill=Limit("volume", max=[150, math.inf], periods=(1, 2)),
        part=Limit("volume", by="zone", flow=(0, 9)),
        all=Limit("volume", max=900, total=True),
    )
    chart = VolumeChart(account_of(problem, PLAN))
    assert [(band["label"], band["ends"]) for band in chart.bands] == [
        ("Band of limits.even", [None, None, (50, 200), (50, 200)])
    ]
    assert [line["amounts"] for line in chart.lines] == [[150, None, None, None]]
    assert "limits.even asks for the band: 50% to 200% of the first period" in chart.caption
    assert "limits.part" in chart.caption and "limits.all" in chart.caption
    keys = {text.get_text() for text in plot_flow(problem, PLAN).get_legend().get_texts()}
    assert keys == {"Volume cut", "Band of limits.even", "Maximum of limits.mill"}


def test_notes_about_the_machine_stay_out():
    notes = COMPILED, OVERTIME, "SCIP failed, which cost only its own work: x", "Stand a is odd."
    text = words(row(), PLAN, result_of(row(), PLAN, warnings=notes))
    assert "See 1 warning below" in text and "Stand a is odd." in text
    assert "compil" not in text


def test_the_title_the_units_and_the_years_are_shown_as_text(tmp_path):
    labels = {"title": MARKUP[0], "money_unit": "NZ$", "volume_unit": "=m3", "start_year": 2030}
    problem = row(plan=labels, max_volume=150)
    # The run had no title and no units, which changes none of its figures.
    earlier = row(plan={"start_year": 2030}, max_volume=150)
    text = words(problem, PLAN, result_of(earlier, PLAN, bound=600))
    for shown in (MARKUP[0], "worth NZ$600", "300 =m3", "50 =m3 to spare", "Value (NZ$)"):
        assert shown in text
    assert "proved optimal" in text
    book = workbook(problem, PLAN, tmp_path)
    assert book.properties.title == book["Summary"]["C2"].value == MARKUP[0]
    for name in ("Cut list", "Blocks", "Periods"):
        header, first, *_ = book[name].values
        first = dict(zip(header, first, strict=True))
        assert (first["volume (=m3)"], first["value (NZ$)"]) == (100, 200)
        assert first["years"] == "2030\N{EN DASH}2039"
