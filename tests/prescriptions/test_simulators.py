"""One estate in three simulators' layouts, and the rows that such tables have."""

import csv
import itertools
from pathlib import Path

import networkx as nx
import pytest

from experiments import simulators
from hybrid import Schedule, check, read_scenario, read_schedule
from tests.cli.helpers import QUICK, hybrid, read_csv
from tests.prescriptions.test_tables import REST, read, refusal

ROOT = Path(__file__).parents[2]
LAYOUTS = ("fvs", "metsi", "heureka")


def future_of(layout, stand, name):
    """What the generator wrote under this prescription."""
    names = {
        "fvs": ["GROW", "CC30", "CC40", "CC50", "THIN"],
        "metsi": [*"01234"],
        "heureka": ["Unmanaged_1", *(f"Even-aged_{k}" for k in range(1, 5))],
    }
    wanted = stand, names[layout].index(name)
    return next(own for own in simulators.futures() if own[:2] == wanted)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_a_plan_unedited(tmp_path, layout):
    scenario = ROOT / "data/simulators" / layout / "scenario.toml"
    assert scenario.read_text() in (ROOT / "docs/simulators.md").read_text("utf-8")
    problem = read_scenario(scenario)
    assert not problem.warnings and problem.catalogue.counts.tolist() == [5] * 12
    assert hybrid("solve", scenario, *QUICK, "--out", tmp_path).returncode == 0
    assert hybrid("report", tmp_path).returncode == 0
    rows = read_csv(tmp_path / "schedule.csv")
    plan = [
        future_of(layout, v, row["prescription"])
        for v, row in zip(simulators.STANDS, rows, strict=True)
    ]
    verdict = check(problem, read_schedule(problem, tmp_path / "schedule.csv"))
    volumes = [sum(own.years[t].cut * own.stand.area for own in plan) for t in range(3)]
    unit = simulators.CUBIC_FEET if layout == "fvs" else 1
    assert verdict.outputs["volume"] == pytest.approx([unit * x for x in volumes], rel=2e-3)
    value = sum(own.npv(0.03) * own.stand.area for own in plan)
    value *= 1.1 * unit / 40 if layout == "fvs" else 1
    assert verdict.objective == pytest.approx(value, rel=2e-3) and value > 0
    graph = nx.Graph(simulators.PAIRS)
    for t in range(3):
        bare = [own.stand for own in plan if own.years[t].action == "clearcut"]
        openings = [
            sum(v.area for v in own) for own in nx.connected_components(graph.subgraph(bare))
        ]
        assert 0 < max(openings) <= 24.3


def verdict_of(problem, name="a"):
    return check(problem, Schedule.following(problem, [name, "", ""]))


def cuts_of(problem, name="a"):
    catalogue = problem.catalogue
    return [*catalogue.cuts.each()][catalogue.find(0, name)]


def said(problem):
    return "\n".join(problem.warnings)


CYCLES = """stand_id,prescription,year,action,volume,stock,cost,carbon
1,a,2030,,0,90,0,9
1,a,2032,fell,80,0,5,1
1,a,2033,plant,0,1,7,2
1,a,2035,thin,3,20,2,4
1,a,2037,thin,4,25,2,NA
1,a,2040,,0,30,0,6
"""
FELL = 'clearcut_actions = ["fell"]\n'


def test_rows_of_one_period_are_joined_in_any_order(tmp_path):
    header, *rows = CYCLES.splitlines()
    for order in itertools.islice(itertools.permutations(rows), 0, None, 97):
        problem = read(tmp_path, "\n".join([header, *order]), FELL)
        assert verdict_of(problem).outputs == {
            "volume": (80, 7, 0),
            "stock": (1, 25, 30),
            "cost": (12, 4, 0),
            "carbon": (2, 4, 6),
        }
        assert cuts_of(problem) == [1]


def test_the_scenario_settles_what_is_a_stock(tmp_path):
    priced = REST.replace("[rules]", "price = { carbon = 1 }\n[rules]")
    assert "'carbon' is that of the last" in said(read(tmp_path, CYCLES, FELL, rest=priced))
    problem = read(
        tmp_path, CYCLES, FELL + '[columns.prescriptions]\nstocks = ["stock"]', rest=priced
    )
    assert verdict_of(problem).outputs["carbon"] == (12, 4, 6) and "carbon" not in said(problem)
    assert "which is no output" in refusal(
        tmp_path, CYCLES, FELL + '[columns.prescriptions]\nstocks = ["x"]'
    )


def test_rows_of_one_time_are_joined_only_for_different_actions(tmp_path):
    table = "stand_id,prescription,period,action,volume\n1,a,1,fell,80\n1,a,1,plant,0\n"
    assert "fell + plant" in read(tmp_path, table, FELL).catalogue.steps.actions
    for action in ("fell", ""):
        assert "is a duplicate of row 2" in refusal(tmp_path, table.replace("plant", action), FELL)


def test_a_clear_cut_is_seen_though_the_stand_is_planted_in_its_period(tmp_path):
    table = CYCLES.replace("plant,0,1", "plant,0,15")
    assert cuts_of(read(tmp_path, table, "clearcut_leaves = { stock = 2 }")) == [1]


def test_rates_of_several_rows_are_refused(tmp_path):
    assert "is for each year" in refusal(tmp_path, CYCLES.replace("volume", "volume (m3/yr)"), FELL)


WIDE = """stand_id,prescription,actions,cut_2030,cut_2032,cut_2035,cut_2040,\
stock_2030,stock_2032,stock_2035,stock_2040
1,a,thin_2030 + fell_2032,10,70,0,0,70,0,5,9
"""
CUT = '[columns.prescriptions]\nvolume = "cut"'


def test_columns_of_one_period_are_joined(tmp_path):
    problem = read(tmp_path, WIDE, FELL + CUT)
    assert verdict_of(problem).outputs == {"volume": (80, 0, 0), "stock": (0, 5, 9)}
    assert 'stocks = ["carbon"]' in refusal(tmp_path, WIDE.replace("stock", "carbon"), FELL + CUT)


BEFORE = "stand_id,prescription,period,volume,stock\n1,a,1,80,80\n1,a,2,0,3\n1,a,3,0,9\n"
LEAVES = "clearcut_leaves = { stock = 1 }\n"


def test_a_stock_from_before_the_cut_is_doubted_and_can_be_stated(tmp_path):
    assert 'removed = "..."' in said(read(tmp_path, BEFORE, LEAVES))
    wide = "stand_id,prescription," + ",".join(f"volume_{t},stock_{t}" for t in (1, 2, 3))
    for table in (BEFORE, wide + "\n1,a,80,80,0,3,0,9\n"):
        problem = read(tmp_path, table, LEAVES + '[columns.prescriptions]\nremoved = "volume"')
        assert cuts_of(problem) == [1] and "thinnings" not in said(problem)


def test_a_felling_that_is_not_listed_is_doubted(tmp_path):
    table = CYCLES + "1,b,2030,,0,90,0,9\n1,b,2035,avverkning,90,2,0,9\n1,b,2040,,0,9,0,9\n"
    assert "1 harvest(s) leave next to no 'stock'" in said(read(tmp_path, table, FELL))
    assert "next to no" not in said(
        read(tmp_path, table.replace("90,2,", "30,60,").replace(",0,9,0,9", ",0,70,0,9"), FELL)
    )


def test_a_prescription_that_ends_early_is_named(tmp_path):
    rows = (f"{v},a,{t},{t // 3},{t // 3},9\n" for v in (1, 2, 3) for t in (1, 2, 3))
    table = "stand_id,prescription,period,clearcut,volume,stock\n" + "".join(rows)
    assert not read(tmp_path, table).warnings
    assert "'a' of stand '3', in period 3" in said(
        read(tmp_path, table.replace("3,a,3,1,1,9\n", ""))
    )


@pytest.mark.parametrize(
    ("cell", "cuts"), [("2", [2]), ("2035", [2]), ("1; 2040", [1, 3]), ("yes", [2]), ("NA", [])]
)
def test_one_column_of_clear_cuts_in_a_wide_table(tmp_path, cell, cuts):
    table = f"stand_id,prescription,clearcut,volume_1,volume_2,volume_3\n1,a,{cell},0,5,0\n"
    assert cuts_of(read(tmp_path, table)) == cuts
    if cell == "yes":
        assert "does not say when" in refusal(tmp_path, table.replace(",0,5", ",1,5"))


def test_products_add_up_to_the_volume_and_stay_outputs(tmp_path):
    table = "stand_id,prescription,period,clearcut,saw,pulp\n1,a,1,1,30,12\n"
    problem = read(tmp_path, table, '[columns.prescriptions]\nvolume = ["saw", "pulp"]')
    assert {k: own[0] for k, own in verdict_of(problem).outputs.items()} == {
        "volume": 42,
        "saw": 30,
        "pulp": 12,
    }


def test_only_the_rows_that_the_scenario_asks_for_are_read(tmp_path):
    table = (
        "climate,stand_id,prescription,period,clearcut,volume\nRCP45,1,a,1,1,5\nRCP85,1,a,1,1,7\n"
    )
    keys = '[columns.prescriptions]\nwhere = { climate = "rcp85" }'
    assert verdict_of(read(tmp_path, table, keys)).objective == 7
    assert "no row has climate 'rcp8'" in refusal(tmp_path, table, keys.replace("85", "8"))


def test_names_that_share_a_period_stay_apart(tmp_path):
    table = "stand_id,prescription,period,clearcut,volume\n1,a,1,1,5\n1,A,1,1,7\n"
    table += "1,1.1,2,1,1\n1,1.10,3,1,1\n"
    problem = read(tmp_path, table)
    assert problem.catalogue.counts[0] == 4 and "'a' and 'A' of stand '1'" in said(problem)


def test_a_schedule_may_list_its_actions(tmp_path):
    table = CYCLES + "1,b,2030,fell,9,0,0,0\n1,c,2030,,0,9,0,0\n"
    problem = read(tmp_path, table, FELL)

    def following(*rows):
        with (plan := tmp_path / "plan.csv").open("w", newline="") as file:
            csv.writer(file).writerows([("stand_id", "period", "action"), *rows])
        return read_schedule(problem, plan).prescriptions[0]

    assert following((1, 1, "Fell"), (1, 1, "plant"), (1, 2, "thin")) == "a"
    with pytest.raises(
        ValueError, match="row 2: stand '1' has no prescription with just thin in period 2"
    ):
        following((1, 2, "thin"))


def test_an_output_that_is_listed_keeps_its_role(tmp_path):
    table = "stand_id,prescription,period,volume,stock,npv\n1,a,1,80,0,7\n"
    keys = LEAVES + '[columns.prescriptions]\noutputs = ["volume", "stock", "npv"]'
    problem = read(tmp_path, table, keys)
    assert cuts_of(problem) == [1] and "'npv' is listed as an output" in said(problem)
