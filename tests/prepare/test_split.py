"""hybrid split: what the pieces inherit, and what it does to files."""

import numpy as np
import pyogrio.raw
import pytest
import shapely

from hybrid import check, read_scenario, read_schedule
from tests.cli.helpers import QUICK, contents, hybrid, result_in, write_csv
from tests.polygons.helpers import ALBERS, placed, save, square

# A 36 ha stand, with one of 9 ha to its east and a 36 ha reserve beyond that.
SHAPES = [square(0, 0, 600), square(600, 0, 300), square(900, 0, 600)]
COLUMNS = {
    "stand_id": ["big", "small", "park"],
    "age": [80, 50, 200],
    "curve": ["fir", "fir", "fir"],
    "harvestable": [1, 1, 0],
    "zone": ["north", "south", "south"],
}
CURVES = 'curves = "curves.csv"'


def estate(folder, forest=CURVES, rest="", columns=COLUMNS, crs=ALBERS, shapes=SHAPES):
    save(folder / "map.gpkg", placed(shapes, crs), columns, crs)
    write_csv(folder / "curves.csv", [("curve", "age", "volume"), ("fir", 100, 400)])
    (folder / "in.toml").write_text(
        f'[forest]\nstands = "map.gpkg"\n{forest}\n[plan]\nperiods = 2\n'
        f"[rules]\nmax_opening = 20\n{rest}\n"
    )
    return folder / "in.toml"


def split(scenario, *flags):
    run = hybrid("split", scenario, "--out", scenario.parent / "out", *flags)
    assert run.returncode == 0, run.stderr
    new = read_scenario(scenario.parent / "out/scenario.toml")
    return new, new.forest.columns["parent_id"] == "big", run


def test_the_warning_names_the_command_and_the_pieces_are_then_cut(tmp_path):
    scenario = estate(tmp_path)
    assert "hybrid split" in read_scenario(scenario).warnings[0]
    before = contents(tmp_path)
    new, big, _ = split(scenario)
    assert before.items() <= contents(tmp_path).items()
    assert new.forest.ids == (*(f"big_{k + 1}" for k in range(big.sum())), "small", "park")
    assert 3 < new.forest.area[big].min() <= new.forest.area[big].max() <= 20 / 4
    assert new.forest.area.sum() == pytest.approx(81, rel=1e-9) and not new.warnings
    assert {*new.forest.columns["zone"][big]} == {"north"} and {*new.forest.age[big]} == {80}
    assert (
        hybrid("solve", tmp_path / "out/scenario.toml", "--out", tmp_path / "r", *QUICK).returncode
        == 0
    )
    assert sum(period["area"] for period in result_in(tmp_path / "r")["periods"]) == pytest.approx(
        45
    )


@pytest.mark.parametrize(
    ("forest", "limit", "cause"),
    [
        (CURVES, "MAX_STAND_PERIODS", "about 20 stand-periods"),  # 8 pieces and 2 stands, twice
        ('yields = "y.csv"', "MAX_CELLS", "about 24 cells of yields"),
        ('prescriptions = "p.csv"', "MAX_PRESCRIPTIONS", "prescriptions"),
        ('prescriptions = "p.csv"', "MAX_CELLS", "cells of prescriptions"),
    ],
)
def test_too_many_pieces_are_refused_before_any_is_cut(tmp_path, monkeypatch, forest, limit, cause):
    (tmp_path / "y.csv").write_text("stand_id,period,volume\nbig,1,5\n")
    (tmp_path / "p.csv").write_text("stand_id,prescription,period,volume,clearcut\nbig,a,1,5,1\n")
    monkeypatch.setattr(f"hybrid.prepare.split.sizes.{limit}", 5)
    monkeypatch.delattr("hybrid.prepare.split.scenario.split_stands")
    run = hybrid("split", estate(tmp_path, forest), "--out", tmp_path / "out")
    assert run.returncode == 2 and f"{cause}, past the limit of 5" in run.stderr


def test_the_same_input_gives_the_same_bytes_and_earlier_files_are_kept(tmp_path):
    scenario = estate(tmp_path)
    split(scenario)
    first = contents(tmp_path / "out")
    assert "earlier" in split(scenario)[2].stderr
    for path, content in first.items():
        assert path.read_bytes() == (path.parent / "earlier" / path.name).read_bytes() == content


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:2992"])
def test_area_is_kept_in_any_system_even_with_long_sides(tmp_path, crs):
    shapes = [shapely.Polygon([(-3000, 0), (600, 0), (600, 900)]), *SHAPES[1:]]
    scenario = estate(tmp_path, crs=crs, shapes=shapes)
    new, big, _ = split(scenario, "--max-area", 20)
    assert new.forest.area[big].sum() == pytest.approx(read_scenario(scenario).forest.area[0], 1e-7)
    assert pyogrio.raw.read(tmp_path / "out/stands.gpkg")[0]["crs"] == crs


def test_a_stated_area_is_shared_out_in_its_own_unit(tmp_path):
    columns = COLUMNS | {"net_m2": [330_000.0, 90_000, 360_000]}
    forest = f'{CURVES}\narea_scale = 0.0001\ncolumns = {{ area = "net_m2" }}'
    new, big, _ = split(estate(tmp_path, forest, columns=columns))
    assert new.forest.area[big].sum() == pytest.approx(33)
    assert new.forest.columns["net_m2"][big].astype(float).sum() == pytest.approx(330_000)


@pytest.mark.parametrize(("per_area", "total"), [("false", 1), ("true", 36)])
def test_yields_and_values_are_shared_by_area(tmp_path, per_area, total):
    (tmp_path / "y.csv").write_text("stand_id;period;volume;value\nbig;2;720,5;-36\nsmall;1;9;\n")
    new, big, _ = split(estate(tmp_path, f'yields = "y.csv"\nper_area = {per_area}'))
    share = new.forest.area[big] / 36
    assert new.volume[big] == pytest.approx(np.outer(share, [0, 720.5 * total]))
    assert new.net_value[big, 1] == pytest.approx(share * -36 * total)


@pytest.mark.parametrize(("per_area", "total"), [("false", 1), ("true", 36)])
def test_prescriptions_and_locks_go_to_every_piece(tmp_path, per_area, total):
    (tmp_path / "p.csv").write_text(
        "stand_id,prescription,period,action,volume,carbon,npv\n"
        "big,rest,1,,0,0,0\nbig,late,1,thin,30,5,700\nbig,late,2,fell,90,1,700\n"
        "big,early,1,fell,80,0,600\nbig,early,2,,0,2,600\nsmall,only,1,fell,10,0,50\n"
    )
    (tmp_path / "l.csv").write_text(
        "stand_id,period,action,prescription\nbig,1,forbid,\nbig,,forbid,rest\nsmall,,follow,only\n"
    )
    forest = 'prescriptions = "p.csv"\nlocks = "l.csv"\nclearcut_actions = ["fell"]'
    forest += f"\nper_area = {per_area}"
    new, big, _ = split(estate(tmp_path, forest))
    pieces = new.forest.names(big)
    assert new.forbidden[big].tolist() == [[True, False]] * len(pieces)
    assert new.avoid == tuple((piece, "rest") for piece in pieces) and new.follow == {
        "small": "only"
    }
    late = write_csv(
        tmp_path / "s.csv",
        [("stand_id", "prescription"), *((p, "late") for p in pieces), ("small", "only")],
    )

    verdict = check(new, read_schedule(new, late))
    small = 9 if total > 1 else 1
    assert verdict.objective == pytest.approx(700 * total + 50 * small)
    assert verdict.outputs["carbon"] == pytest.approx([5 * total, total])
    assert {v.rule for v in verdict.violations} == {"area"}  # all 36 ha at once


def test_zones_joined_columns_and_limits_on_ids_follow_the_parent(tmp_path):
    (tmp_path / "a.csv").write_text(
        "stand_id;Owner;age\nbig;crown;80,5\nsmall;crown;50\npark;town;9\n"
    )
    forest = f'{CURVES}\nattributes = "a.csv"\nharvestable = {{ owner = ["crown"] }}'
    limits = (
        '[limits.one]\noutput = "cut_area"\nwhere = { stand_id = "big" }\nmax = 12\n'
        '[limits.each]\noutput = "cut_area"\nby = "ZONE"\nmax_share = 0.5'
    )
    columns = {k: v for k, v in COLUMNS.items() if k not in ("age", "harvestable")}
    new, big, _ = split(estate(tmp_path, forest, limits, columns))
    one, each = (demand.zoning for demand in new.demands)
    assert (one.zone == 0).tolist() == big.tolist() and each.area == pytest.approx([36, 45])
    assert {*new.forest.age[big]} == {80.5} and new.forest.names(~new.forest.harvestable) == (
        "park",
    )


def test_listed_neighbours_still_rule(tmp_path):
    write_csv(tmp_path / "n.csv", [("stand_id", "neighbour_id"), ("big", "park")])
    new, big, _ = split(estate(tmp_path, f'{CURVES}\nadjacency = "n.csv"'))
    pairs = {new.forest.names(pair) for pair in new.forest.edges}
    east = shapely.bounds(new.forest.shapes.geometry[big])[:, 2]
    assert not any("small" in pair for pair in pairs)
    assert {(name, "park") for name in np.array(new.forest.ids)[big][east == east.max()]} <= pairs
    assert sum("park" not in pair for pair in pairs) >= big.sum() - 1


def test_a_forced_cut_keeps_a_stand_whole_where_that_is_legal(tmp_path):
    write_csv(tmp_path / "l.csv", [("stand_id", "period", "action"), ("big", 2, "cut")])
    scenario = estate(tmp_path, f'{CURVES}\nlocks = "l.csv"')
    new, big, run = split(scenario, "--set", "rules.oversize=alone")
    assert big.sum() == 1 and new.forced[0] == 2 and "big is left whole" in run.stderr
    new, big, run = split(scenario)
    assert {*new.forced[big]} == {2} and "no legal schedule can" in run.stderr


def test_ids_stay_distinct_and_stay_text_and_a_split_forest_splits_again(tmp_path):
    write_csv(tmp_path / "y.csv", [("stand_id", "period", "volume"), ("=A", 1, 72), ("=A_1", 1, 9)])
    columns = COLUMNS | {"stand_id": ["=A", "=A_1", "park"]}
    new, _, _ = split(estate(tmp_path, 'yields = "y.csv"', columns=columns), "--max-area", 20)
    assert new.forest.ids == ("=A__1", "=A__2", "=A_1", "park")
    assert "\n=" not in (tmp_path / "out/yields.csv").read_text()
    again, _, _ = split(tmp_path / "out/scenario.toml", "--set", "rules.max_opening=10")
    assert (
        again.volume.sum() == pytest.approx(81) and again.forest.columns["parent_id_2"][0] == "=A"
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--max-area", "21"], "over rules.max_opening"),
        (["--max-area", "0"], "an area above 0"),
        (["--max-area", "1e-6"], "raise --max-area"),
        (["--out", "."], "this is an input"),
        (["--out", "mine"], "exists already"),
    ],
)
def test_what_is_refused_changes_nothing(tmp_path, monkeypatch, flags, cause):
    scenario = estate(tmp_path)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/scenario.toml").write_text("# my own")
    before = contents(tmp_path)
    run = hybrid("split", scenario, "--out", "out", *flags)
    assert run.returncode == 2 and cause in run.stderr
    assert contents(tmp_path) == before and not (tmp_path / "out").exists()


def test_a_table_of_stands_cannot_be_split(tmp_path):
    run = hybrid("split", "data/toy/scenario.toml", "--out", tmp_path / "out")
    assert run.returncode == 2 and "only polygons" in run.stderr


def test_units_are_converted_once_and_ids_may_be_in_parts(tmp_path):
    columns = {"estate": [1, 1, 2], "unit": [1, 2, 1], "area_ac": [90.0, 22.0, 20.0]}
    columns["age"] = ["8,5", "5", "20"]
    table = "estate,unit,prescription,period,clearcut,volume (m3/ha),stock_m3_ha\n"
    (tmp_path / "p.csv").write_text(table + "1,1,rest,2,0,0,9\n1,1,fell,1,1,10,0\n")
    keys = 'prescriptions = "p.csv"\narea_unit = "ha"\n[forest.columns]\narea = "area_ac"\n'
    keys += 'stand_id = ["estate", "unit"]\nunits = { age = "decades" }'
    new, _, _ = split(estate(tmp_path, keys, columns=columns))
    pieces, area = new.forest.columns["parent_id"] == "1_1", 90 * 0.40468564224
    assert new.forest.area[pieces].sum() == pytest.approx(area)
    assert {*new.forest.age[pieces]} == {85}
    assert new.catalogue.steps.outputs["stock_m3_ha"].sum() == pytest.approx(9 * area)
