"""Ranges and zones in the locks table, and the table that is written from a problem."""

from datetime import datetime

import pytest

from hybrid import Lock
from hybrid.io.results.digest import problem_digest
from hybrid.io.results.lock_table import write_locks
from tests.io.files import read, refusal

REST = "[plan]\nperiods = 5\nperiod_years = 5\nstart_year = 2030\n[rules]\nmax_opening = 2000\n"
STANDS = "stand_id,area,Water shed,zone\n1,1,W1,a\n2,1,W3,a\n3,1,W3,b\n"
HEADER = "stand_id,period,action\n"


def locked(folder, locks, rest=REST):
    return read(folder, "", rest, stands=STANDS, locks=locks)


@pytest.mark.parametrize(
    "table",
    [
        *(
            f"{HEADER}2,{when},forbid\n3,{when},cut\n"
            for when in ("2-4", "2 \N{EN DASH} 4", "2 to 4", "2..4", "'2-4", "2036-2049")
        ),
        "stand_id,period,last_period,action\n2,2,4,forbid\n3,2,4,cut\n",
        "stand_id,year,Last year,action\n2,2035,2045,forbid\n3,2039,2049,cut\n",
        "stand_id,From,To,action\n2,2,4,forbid\n3,2,4,cut\n",
        "stand_id,first_period,last_period,action\n2,2,4,forbid\n3,2,4,cut\n",
        [
            ["stand_id", "period", "action"],
            [2, "2 to 3", "forbid"],
            [2, 4, "forbid"],
            [3, "2-4", "cut"],
        ],
    ],
)
def test_a_range(tmp_path, table):
    same = locked(tmp_path, None).with_locks([Lock("forbid", 2, (2, 4)), Lock("cut", 3, (2, 4))])
    problem = locked(tmp_path, table)
    assert problem_digest(problem) == problem_digest(same)
    assert not [note for note in problem.notes if "locks" in note.rpartition("/")[2]]


def test_a_ban_may_reach_outside_the_plan(tmp_path):
    problem = locked(tmp_path, f"{HEADER}1,2020-2036,forbid\n2,2046-2100,forbid\n")
    assert problem.forbidden.tolist() == [[1, 1, 0, 0, 0], [0, 0, 0, 1, 1], [0] * 5]


@pytest.mark.parametrize(
    "date",
    [
        "04-Feb",
        "2-Apr",
        "Feb-04",
        "02. Apr",
        "2/4",
        "2/4/2026",
        "02.04.2026",
        "02-04",
        "46057",
        "2:04",
    ],
)
def test_what_a_spreadsheet_makes_of_a_range_is_refused(tmp_path, date):
    said = refusal(tmp_path, "", REST, locks=f"{HEADER}1,1,forbid\n2,{date},forbid\n3,1,forbid\n")
    assert "row 3: period is" in said and "a date" in said and len(said.splitlines()) == 1


def test_a_date_in_a_workbook_is_refused(tmp_path):
    rows = [["stand_id", "period", "action"], [2, datetime(2026, 2, 4), "forbid"]]
    assert "'2026-02-04', a date" in refusal(tmp_path, "", REST, locks=rows)


@pytest.mark.parametrize(
    "table",
    [
        "stand_id,zone,period,action\n,watershed=W3,1,forbid\n1,b,2,forbid\n",
        f"{HEADER}Water shed = W3,1,forbid\n1,2,forbid\n",
        "zone,period,action\nwatershed=W3,1,forbid\nstand_id=1,2,forbid\n",
        "stand_id,zone,period,action\n,b,1,forbid\n2,,1,forbid\n1,,2,forbid\n",
    ],
)
def test_a_zone(tmp_path, table):
    assert locked(tmp_path, table).forbidden[:, :2].tolist() == [[0, 1], [1, 0], [1, 0]]


def test_a_column_of_the_stands_can_be_the_zone(tmp_path):
    rest = REST + '[columns.locks]\nzone = "watershed"\n'
    assert locked(tmp_path, "watershed,period,action\nW3,2,cut\n", rest).forced.tolist() == [
        0,
        2,
        2,
    ]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (f"{HEADER}1,4-2,forbid", "row 2: the range from 4 to 2 ends before it begins"),
        (f"{HEADER}1,2-2040,forbid", "row 2: 2040 looks like a year, among periods"),
        (f"{HEADER}1,1,forbid\n2,1,forbid\n3,2040,forbid", "row 4: 2040 looks like a year"),
        (f"{HEADER}1,4-6,cut", "row 2: the cut is in periods 4 to 6, but the plan has 5"),
        (f"{HEADER}1,2-3,cut\n1,1-4,forbid", "row 2: stand '1' is cut in periods 2 to 3, but"),
        (f"{HEADER}1,2-3,cut\n1,5,cut", "row 2: stand '1' is cut in periods 2 to 3, but another"),
        (f"{HEADER}1,1,cut\nwatershed=W9,1,cut", "row 3: the zone asks for Water shed 'W9'"),
        (f"{HEADER}shed=W3,1,cut", "row 2: the zone names the column 'shed'"),
        ("stand_id,zone,period,action\n1,zone=a,1,forbid", "row 2: it has both a stand and a zone"),
        ("stand_id,zone,period,action\n,,1,forbid\n,a,1,forbid", "row 2: a stand id is empty"),
        ("stand_id,period,last_period,action\n1,,3,forbid", "row 2: it has last_period, but no"),
        ("stand_id,period,last_period,action\n1,1-2,3,forbid", "is '1-2', but last_period is 3"),
    ],
)
def test_faults(tmp_path, table, cause):
    assert cause in refusal(tmp_path, "", REST, stands=STANDS, locks=table + "\n")


def test_any_locks_on_prescriptions_are_written_so_that_they_read_back(tmp_path):
    table = "stand_id,prescription,period,clearcut,volume\n" + "".join(
        f"{stand},{name},{t},{cut},{9 * cut}\n"
        for stand in "123"
        for name, t, cut in (("NA", 1, 0), ("=early", 1, 1), ("late", 4, 1))
    )
    files = {"yields": None, "prescriptions": table}
    problem = read(tmp_path, "", REST, **files).with_locks(
        [
            Lock("forbid", 3, prescription="NA"),
            Lock("cut", [2, 1], prescription="=early"),
            Lock("forbid", [1, 2], (2, 3)),
            Lock("forbid", 3, 5),
            Lock("cut", 3, (2, 4)),
            Lock("cut", 1, 1),
        ]
    )
    write_locks(problem, tmp_path / "written.csv")
    again = read(tmp_path, "", REST, **files, locks=(tmp_path / "written.csv").read_bytes())
    assert problem_digest(again) == problem_digest(problem)
