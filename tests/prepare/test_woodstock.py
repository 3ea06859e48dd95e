"""hybrid import woodstock: what a model means once it is translated."""

import itertools
import shutil

import numpy as np
import pytest

from hybrid import Schedule, check, read_scenario
from tests.cli.helpers import QUICK, contents, hybrid, read_csv
from tests.prepare.models import (
    EXAMPLE,
    RECORDS,
    assert_is_the_example,
    by_output,
    catalogued,
    imported,
    model,
    on_map,
    products,
    run_import,
)

OBJECTIVE = "*OBJECTIVE\n_MAX harvest 1.._LENGTH\n*CONSTRAINTS\n"


def test_every_future_of_every_record_is_that_of_the_model(tmp_path):
    before = contents(EXAMPLE)
    problem, _ = imported(tmp_path)
    assert_is_the_example(problem)
    assert (
        problem.plan.price == {"income": 1} and not problem.notes and not len(problem.forest.edges)
    )
    assert [own.stated for own in problem.limits.values()] == [
        {"output": "volume", "max": 4500},
        {"output": "standing_volume", "periods": [3, 5], "flow": [0.9, np.inf]},
        {"output": "standing_old_south", "periods": [1, 3], "min": 4},
    ]
    assert catalogued(problem, 2, ["standing_old_south"])[""].ravel().tolist() == [0, 0, 1, 1, 1]
    assert sorted(contents(tmp_path / "model").values()) == sorted(before.values())


def test_the_models_own_schedule_is_replayed(tmp_path):
    imported(tmp_path)
    found = by_output(tmp_path / "out/replay.csv")
    # Thinning takes 70 - 40 from 10 ha, birch has 140 on 25 ha, and the thinned pine has 130.
    assert found["harvest"] == pytest.approx([300 + 3500, 0, 1300, 0, 0])
    assert found["planted_area"] == pytest.approx([20, 0, 0, 0, 0])
    assert found["stock"][0] == pytest.approx(
        10 * 85 + 6 * 120 + 9 * 290 + 12 * 170 + 20 * 10 + 5 * 20 + 4 * 140 + 36 * 310
    )


def test_a_schedule_that_does_not_fit_is_only_listed(tmp_path):
    _, said = imported(tmp_path, seq=("thinned 5 10", "thinned 5 11"))
    assert "estate.seq, line 4: only 10 of this area" in said
    assert not (tmp_path / "out/replay.csv").exists()


@pytest.mark.parametrize("unit", ["periods", "years"])
def test_the_sequence_of_a_solve_replays_to_the_same_outputs(tmp_path, unit):
    changes = {"opt": ("*CONSTRAINTS", "*CONSTRAINTS\nplanted_area >= 9 1")}
    if unit == "years":
        changes["are"] = (
            "*A north pine natural 33 16\n*A north pine natural 71 9\n*A south birch natural 85 4"
        )
        act = (EXAMPLE / "estate.act").read_text()
        changes["act"] = act.replace("= 3", "= 30").replace("= 4", "= 40")
    imported(tmp_path, "--ages-in", unit, **changes)
    assert (
        hybrid("solve", tmp_path / "out/scenario.toml", "--out", tmp_path / "r", *QUICK).returncode
        == 0
    )
    sequence = (tmp_path / "r/schedule.seq").read_text()
    assert " plant 1" in sequence
    imported(tmp_path, "--ages-in", unit, seq=sequence, **changes)
    solved, replayed = by_output(tmp_path / "r/outputs.csv"), by_output(tmp_path / "out/replay.csv")
    for theirs, ours in {
        "harvest": "volume",
        "stock": "standing_volume",
        "income": "income",
    }.items():
        assert replayed[theirs] == pytest.approx(solved[ours]) and any(solved[ours])
    assert replayed["planted_area"][0] >= 9


def test_ages_in_years_are_asked_for_and_then_give_the_same_forest(tmp_path):
    areas = "".join(f"*A {a} {b} {c} {10 * age} {x} _LOCK {n}\n" for a, b, c, age, x, n in RECORDS)
    act = (EXAMPLE / "estate.act").read_text().replace("= 3", "= 30").replace("= 4", "= 40")
    assert "--ages-in years" in run_import(tmp_path, are=areas, act=act).stderr
    assert_is_the_example(imported(tmp_path, "--ages-in", "years", are=areas, act=act)[0])


def in_years():
    """The example, with every age in years."""
    yld = "*Y ? pine thinned\n_AGE sawlog pulp\n30 10 30\n50 90 40\n90 290 40\n"
    for mask, species, history in (
        ("pine planted", "pine", "planted"),
        ("pine ?", "pine", "natural"),
        ("birch ?", "birch", ""),
    ):
        rows = ((10 * age, *products(species, history, age)) for age in range(1, 10))
        yld += f"*Y ? {mask}\n_AGE sawlog pulp\n" + "".join("{} {} {}\n".format(*r) for r in rows)
    return {
        "yld": yld + "*YC ? ? ?\ntotvol _SUM(sawlog, pulp)",
        "are": "".join(f"*A {a} {b} {c} {10 * k} {x} _LOCK {n}\n" for a, b, c, k, x, n in RECORDS),
        "act": (EXAMPLE / "estate.act").read_text().replace("= 3", "= 30").replace("= 4", "= 40"),
        "out": ("7..99", "70..999"),
        "trn": ("*SOURCE ? pine natural", "*SOURCE ? pine natural @AGE(30..40)"),
        "seq": "south birch natural 60 25 fell 1",
        "pri": None,
        "lif": "? ? ? 140",
    }


def test_a_model_with_every_age_in_years_is_asked_about_and_then_is_the_same(tmp_path):
    run = run_import(tmp_path, "--ages-in", "years", **in_years())
    assert run.returncode == 2 and "estate.yld, line 2" in run.stderr
    assert "--yields-in years" in run.stderr
    problem, said = imported(tmp_path, "--ages-in", "years", "--yields-in", "years", **in_years())
    assert_is_the_example(problem)
    assert catalogued(problem, 2, ["standing_old_south"])[""].ravel().tolist() == [0, 0, 1, 1, 1]
    assert by_output(tmp_path / "out/replay.csv")["harvest"][0] == 25 * 140
    assert "warning" not in said


def test_yields_alone_may_be_in_years(tmp_path):
    assert_is_the_example(imported(tmp_path, "--yields-in", "years", yld=in_years()["yld"])[0])


def test_ages_that_are_read_as_periods_and_may_be_years_are_pointed_out(tmp_path):
    changes = {key: in_years()[key] for key in ("are", "act")}
    _, said = imported(tmp_path, "--ages-in", "years", **changes)
    assert "estate.out, line 15: ages here are read as periods" in said
    _, said = imported(tmp_path, "--ages-in", "years", "--yields-in", "periods", **changes)
    assert "ages here" not in said
    _, said = imported(tmp_path, yld=("9    290", "150 290"))
    assert "estate.yld, line 2: this table ends at age 150" in said


def test_the_length_of_a_period_changes_only_the_years(tmp_path):
    problem, _ = imported(tmp_path, "--period-years", 5)
    assert_is_the_example(problem)
    assert problem.forest.age[0] == 15


@pytest.mark.parametrize(
    "changes",
    [
        {"pri": None},
        {"act": ("*ACTION fell", "ACTIONS\n{ a comment\nof two lines; } *action fell")},
        {
            "act": (
                "_AGE >= 4 AND totvol >= 130",
                "(_age>3 and TOTVOL>=130) OR &\n_AGE < 0 AND _CP >= 1",
            )
        },
        {"act": ("managed ? ? _AGE", "north ? ? _AGE >= 4 AND totvol >= 130\nSouth ? ? _AGE")},
        {"yld": ("110 160 200", "110\n160 200")},
        {"yld": ("_SUM(sawlog, pulp)", "_SUM(a, b)\na _MAX(sawlog, pulp)\nb _MIN(sawlog, pulp)")},
        {
            "yld": (
                "_SUM(sawlog, pulp)",
                "_SUBTRACT(twice, half, half)\nhalf _DIVIDE(twice, 4)\n"
                "twice _MULTIPLY(both, 2)\nboth _SUM(sawlog pulp)",
            ),
            "act": ("sawlog pulp totvol", "sawlog pulp\ntotvol"),
        },
        {
            "trn": (
                "*SOURCE ? pine natural",
                "*SOURCE ? ? ? @YLD(pulp, 0..9)\n*TARGET park ? ? 100\n*SOURCE ? ? ? @AGE(3..4)",
            )
        },
        {"trn": ("? ? natural 100", "? ? natural 60 _AGE 0\n*TARGET ? ? natural 40.0 _AGE 0")},
        {
            "out": (
                "cutting sawlog * 50 + cutting pulp * 12",
                "(2*? ? ? cutting sawlog)*25\n+ cutting pulp/0.5*6",
            )
        },
        {"pri": None, "con": "limit 130\nsome 1 2 3", "act": (">= 130", ">= #LIMIT")},
        {"pri": None, "lif": "? birch ? 13\n? ? ? 14"},
        {"pri": ("CONTROL     [estate.run]", "CONTROL\n*LENGTH 5\nQUEUE [lost.que]")},
        {"pri": ("[estate.are]", "[.\\ESTATE.Are]")},
        {"are": (" 36", " 36.0 |n:3| ; three polygons")},
        {"are": (" 4 _LOCK 2", " 4|n: 3| _LOCK 2")},
        {"are": ("*A park", "*EXCLUDE ? ? planted 1.._LENGTH\n*A north pine planted 1 5\n*A park")},
        {"lan": ("managed", "managed park and so on"), "act": ("ATE cutting", "ATE cutting thin")},
        {"pri": ("[estate.seq]", "[C:\\plans\\estate.seq]")},
        {"act": ("managed ? ? _AGE", "!park ? ? _AGE")},
        {"act": ("*OPERABLE thin", "*OPERABLE thin _CP 1..2, 3.._LENGTH")},
        {
            "lan": "*THEME\nnorth\nsouth\npark\n*THEME\npine\nbirch\n*THEME\nnatural\nthinned\n"
            "planted\n*AGGREGATE(_TH1) managed\nnorth\n*aggregate (_th1) managed\nsouth"
        },
        {"pri": None, "con": "*GROUP g\na 130\nb #a\nb 7", "act": (">= 130", ">= #b")},
        {
            "act": (
                "*OPERABLE thin\nmanaged pine natural _AGE >= 3 AND _AGE <= 4\n*PARTIAL thin",
                "*OPERABLE thin _SAMEAS a\n*PARTIAL thin _SAMEAS b\n*ACTION a N\n*ACTION b N\n"
                "*OPERABLE a _SAMEAS b\n*OPERABLE b\nmanaged pine natural _AGE >= 3 AND _AGE <= 4\n"
                "*PARTIAL b",
            ),
            "trn": ("*CASE thin", "*CASE thin _SAMEAS b\n*CASE b"),
            "opt": ("*CONSTRAINTS", "*EXCLUDE a 1.._LENGTH\nb 1..9\n*CONSTRAINTS"),
        },
        {
            "act": (
                "managed pine natural _AGE >= 3 AND _AGE <= 4",
                "FOREACH d IN (_TH1(managed))\nFOR n := 3 TO 4\n"
                "d pine natural _AGE = n\nENDFOR\nENDFOR",
            )
        },
        {
            "inc": "managed pine natural _AGE >= 3 AND _AGE <= 4",
            "act": ("managed pine natural _AGE >= 3 AND _AGE <= 4", "*INCLUDE estate.inc"),
        },
    ],
    ids=lambda changes: "-".join(changes),
)
def test_other_ways_to_write_the_same_model(tmp_path, changes):
    assert_is_the_example(imported(tmp_path, **changes)[0])


def test_a_model_from_windows_with_only_five_sections(tmp_path):
    folder = model(tmp_path, pri=None, run=None, out=None, opt=None, seq=None)
    for path in folder.iterdir():
        text = f"; forêt d'été\n{path.read_text()}".replace("\n", "\r\n").replace(" ", "\t")
        path.rename(path.with_name(path.name.upper())).write_bytes(text.encode("cp1252"))
    run = hybrid("import", "woodstock", folder, "--volume", "PULP", "--out", tmp_path / "out")
    problem = read_scenario(tmp_path / "out/scenario.toml")
    assert "no *LENGTH" in run.stderr and problem.plan.periods == 10 and problem.plan.price == 1
    assert catalogued(problem, 0, ["volume"])["thin@1"][0] == 50 - 30


def test_an_action_that_keeps_the_type_and_one_that_ignores_locks(tmp_path):
    act = "*ACTION tend N\n*OPERABLE tend\nnorth ? ? _AGE = 3\n"
    act += "*ACTION fell Y\n*OPERABLE fell\nnorth ? ?\n"
    act += "*ACTION burn Y _LOCKEXEMPT\n*OPERABLE burn\nnorth ? ? _AGE = 4"
    trn = "*CASE tend\n*SOURCE ? ? ?\n*TARGET ? ? ? 100 _LOCK 3\n"
    trn += "*CASE burn\n*SOURCE ? ? ?\n*TARGET park ? ? 100 _AGE 2"
    bare = {"act": act, "trn": trn, "out": "", "opt": "", "seq": ""}
    problem, said = imported(tmp_path, "--periods", 4, **bare)
    found = catalogued(problem, 0, ["volume", "standing_volume"])
    assert {name for name in found if name.startswith("tend@1")} == {
        "tend@1",
        "tend@1 burn@2",
        "tend@1 fell@4",
    }
    assert found["tend@1 burn@2"][:2].tolist() == [[0, 120], [120, 70]]
    assert "action fell has no transition for 'north pine natural'" in said
    problem, said = imported(tmp_path, **bare | {"trn": trn.replace(" _LOCK 3", "")})
    assert "tend@1 fell@2" in catalogued(problem, 0, ["volume"]) and "fell after tend" in said


def test_a_thinning_may_have_a_yield_of_its_own(tmp_path):
    changes = {
        "yld": ("*YC", "*Y ? pine natural\nthinvol 3 25 44\n*YC"),
        "act": ("*PARTIAL thin\nsawlog pulp totvol", ""),
        "out": ("cutting totvol", "fell totvol + thin thinvol"),
    }
    found = catalogued(imported(tmp_path, **changes)[0], 0, ["volume"])
    assert [found["thin@1"][0, 0], found["thin@2"][1, 0]] == pytest.approx([25, 44])


def test_even_flow_holds_between_any_two_periods(tmp_path):
    areas = "".join(f"*A south birch natural 6 {x}\n" for x in (10, 9.2, 8.5, 10.5))
    problem, _ = imported(
        tmp_path, "--periods", 3, are=areas, opt=OBJECTIVE + "_EVEN(harvest, 15%) 1..3"
    )
    legal = set()
    for periods in itertools.product(range(4), repeat=4):
        cut = np.bincount(periods, problem.forest.area, 4)[1:]
        verdict = check(problem, Schedule(periods, [f"fell@{t}" * bool(t) for t in periods]))
        assert verdict.feasible == (cut.min() >= 0.85 * cut.max() - 1e-9)
        legal.add(verdict.feasible and cut.any())
    assert legal == {True, False}


@pytest.mark.parametrize(
    ("line", "limit"),
    [
        (
            "_SEQ(harvest, 10%, 25%) 2..4",
            {"output": "volume", "periods": [2, 4], "flow": [0.75, 1.1]},
        ),
        ("_SEQ(harvest,20) 1..9", {"output": "volume", "flow": [0.8, 1.2]}),
        ("_SEQ(harvest,0.5,0) 1..9", {"output": "volume", "flow": [1, 1.005]}),
        ("_SEQ(harvest,150%,0%) 1..9", {"output": "volume", "flow": [1, 2.5]}),
        ("harvest >= 0.9 * harvest[-1] 2..5", {"output": "volume", "flow": [0.9, np.inf]}),
        ("harvest[-1]-harvest >= 0 3..5", {"output": "volume", "periods": [2, 5], "flow": [0, 1]}),
        (
            "harvest - 0.8*harvest[1] >= 0 2..5",
            {"output": "volume", "flow": [0.8, np.inf], "about": "first"},
        ),
        # Today: 16 * 70 + 9 * 260 + 12 * 120 + 25 * 140 + 4 * 140 + 36 * 310 = 20,120.
        ("stock >= 0.5 * stock[0] 1..5", {"output": "standing_volume", "min": 10060}),
        ("_SUM(harvest) <= 900 1..5", {"output": "volume", "max": 900, "total": True}),
        ("_AVG(harvest) <= 900 1..5", {"output": "volume", "max": 4500, "total": True}),
        ("_NDY(planted_area) 1.._LENGTH", {"output": "planted_area", "flow": [1, np.inf]}),
        ("_EVEN(fell _AREA) 1..5", {"output": "cut_area", "flow": [1, 1]}),
        (
            "stock + 10 = 900 _LENGTH",
            {"output": "standing_volume", "periods": [5, 5], "min": 890, "max": 890},
        ),
        ("old_north -\n0.5 * old_south >= 0 1..5", {"output": "standing_line_4", "min": 0}),
    ],
)
def test_constraints(tmp_path, line, limit):
    problem, _ = imported(tmp_path, opt=OBJECTIVE + line)
    assert [own.stated for own in problem.limits.values()] == [limit] and problem.plan.price == 1


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("_MIN harvest 1..5", -9 * 260),
        ("_MAX fell _AREA 1..5", 9),
        ("_MAX harvest + 2 * old_north 1..5", 9 * 260 + 2 * 2 * 16),
        ("_MAX old_north _LENGTH", 16),
        ("_GOAL(g)\n*CONSTRAINTS\nharvest >= 100 1, 3..4 _GOAL(g, 2)", -400),
        (
            "_MAX harvest - _PENALTY(_ALL) 1..5\n*CONSTRAINTS\nharvest >= 100 1..3 _GOAL(g, 2)",
            9 * 260 - 400,
        ),
    ],
)
def test_objectives(tmp_path, text, value):
    problem, _ = imported(tmp_path, opt=f"*OBJECTIVE\n{text}")
    schedule = Schedule([0, 1, 0, 0, 0, 0], ["", "fell@1", "", "", "", ""])
    assert check(problem, schedule).objective == pytest.approx(value)


def test_an_output_by_theme_may_be_limited_for_one_value(tmp_path):
    changes = {
        "out": ("*OUTPUT harvest", "*OUTPUT harvest(_TH1)"),
        "opt": OBJECTIVE + "harvest(south) <= 0 1..5",
    }
    problem, _ = imported(tmp_path, **changes)
    for stand, is_legal in ((1, True), (3, False)):
        periods = (np.arange(6) == stand).astype(int)
        assert (
            check(problem, Schedule(periods, ["fell@1" * t for t in periods])).feasible == is_legal
        )


def test_what_changes_no_result_is_listed(tmp_path):
    changes = {
        "run": "*LENGTH 5\n*OPTIMIZE OFF\n*SEED 3",
        "yld": ("*YC ? ? ?", "*YT ? ? ?\ndiscount 1 1 0.5\n*YC ? ? ?\nmai _MAI(totvol)"),
        "out": ("*OUTPUT stock", "*OUTPUT ratio\n*SOURCE harvest / stock\n*OUTPUT stock"),
        "opt": ("income 1.._LENGTH", "income 1"),
    }
    _, said = imported(tmp_path, **changes)
    for text in (said, (tmp_path / "out/scenario.toml").read_text()):
        for part in ("*SEED", "discount and mai", "output ratio", "estate.opt, line 2"):
            assert part in text
    assert str(tmp_path) not in text


def test_polygons_take_their_types_and_those_that_disagree_are_reported_and_not_cut(tmp_path):
    problem, said = imported(tmp_path, *on_map(tmp_path))
    assert_is_the_example(problem)
    assert said.count("1 polygon(s), with 1.0 ha, disagree") == 2 and "years, rounded down" in said
    assert [[*row.values()] for row in read_csv(tmp_path / "out/polygon_check.csv")] == [
        ["8", "NORTH WATER NATURAL", "1.0000", "no age, or a theme that LANDSCAPE lacks"],
        ["7", "NORTH BIRCH NATURAL", "1.0000", "AREAS has no area of such themes"],
    ]
    assert (
        problem.forest.names(~problem.forest.harvestable) == ("6", "7", "8")
        and len(problem.forest.edges) == 7
    )
    (row,) = read_csv(tmp_path / "out/area_check.csv")
    assert [*row.values()] == ["north birch natural", "5", "0.0000", "1.0000", "1.0000", "7"]


@pytest.mark.parametrize("ages", [(21, 70, 35, 51, 80, 89, 1, 1), (3, 7, 4, 6, 8, 9, 1, 1)])
def test_the_maps_ages_are_read_as_areas_has_them(tmp_path, ages):
    assert_is_the_example(imported(tmp_path, *on_map(tmp_path, ages))[0])


def test_an_imported_map_is_split_and_solved_and_reported(tmp_path):
    imported(tmp_path, *on_map(tmp_path))
    flags = "--set", "rules.max_opening=20", "--out", tmp_path / "split"
    assert hybrid("split", tmp_path / "out/scenario.toml", *flags).returncode == 0
    shutil.rmtree(tmp_path / "out")
    assert (
        hybrid(
            "solve", tmp_path / "split/scenario.toml", "--out", tmp_path / "r", *QUICK
        ).returncode
        == 0
    )
    assert (
        hybrid("report", tmp_path / "r").returncode == 0 and (tmp_path / "r/schedule.gpkg").exists()
    )
    imported(tmp_path, seq=(tmp_path / "r/schedule.seq").read_text())
    harvest = by_output(tmp_path / "out/replay.csv")["harvest"]
    assert harvest == pytest.approx(by_output(tmp_path / "r/outputs.csv")["volume"]) and any(
        harvest
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"--themes": "a,b"}, "the model has 3 themes: District, Species and History"),
        ({"--themes": "b,a,c"}, "column 'b' has none of the values of theme 1"),
        ({"--age": "years"}, "no column 'years'"),
        ({"--age": "a"}, "feature 1"),
        ({"--age": ""}, "--stands needs"),
    ],
)
def test_wrong_flags_for_a_map(tmp_path, change, cause):
    flags = on_map(tmp_path)
    flags = dict(zip(flags[::2], flags[1::2], strict=True)) | change
    run = run_import(tmp_path, *itertools.chain(*flags.items()))
    assert run.returncode == 2 and cause in run.stderr
