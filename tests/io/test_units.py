"""A unit in a title is converted or refused."""

import pytest

from hybrid import Schedule, check
from tests.io.files import REST, read, refusal

ACRE = 0.40468564224  # ha
STANDS = "stand_id,area,age,curve\n1,2,40,pine\n2,4,40,pine\n3,1,40,pine\n"
CURVES = "curve,age,volume\npine,10,100\npine,200,100\n"
TREATMENTS = "curve,treatment,clearcut,min_age,removes,cost\npine,fell,yes,3,1,10\n"


def planned(*lines):
    return REST.replace("[rules]", "\n".join([*lines, "[rules]"]))


# What 10 under each title comes to, for a stand of 2 ha and a period of 10 years.
VOLUMES = {
    **dict.fromkeys(("Volume (m3)", "volume (net)", "vol_m3"), 10),
    **dict.fromkeys(("volume (m3 in year 2030)", "Volume (m3/stand)", "volume (m3/period)"), 10),
    **dict.fromkeys(("Volume (m³/ha)", "vol_m3_ha", "Volume/ha", "VolPerHa", "vol [m3ha]"), 20),
    **dict.fromkeys(("volume (m3 ha⁻¹)", "Vol (Efm o.R./ha)", "volume (m3/ha at 80 years)"), 20),
    **dict.fromkeys(("volume (m3/ha/yr)", "volume (m3 ha-1 a-1)", "volume (m3/(ha*year))"), 200),
    "volume (m3 per 5 years)": 20,
    "volume_per_year": 100,
    "volume_t_ha": 20,
    "Yield (MBF/ac)": 20 / ACRE,
    "volume (m3/km2)": 0.2,
}


@pytest.mark.parametrize(("title", "volume"), VOLUMES.items())
def test_volumes_in_every_kind_of_table(tmp_path, title, volume):
    long = f"stand_id,prescription,period,clearcut,{title}\n1,a,1,1,10\n1,b,2,1,10\n"
    for files in (
        {"yields": f"stand_id,period,{title}\n1,1,10\n1,2,10\n"},
        {"yields": None, "prescriptions": long},
    ):
        problem = read(tmp_path, stands=STANDS, **files)
        assert check(problem, [1, 0, 0]).objective == pytest.approx(volume)
        assert all("no row for stand" in warning for warning in problem.warnings)


@pytest.mark.parametrize("titles", ["vol_1 (m3/ha),vol_2 (m3/ha)", "P1_vol (m3/ha),P2_vol (m3)"])
def test_a_column_for_each_period_has_its_own_unit(tmp_path, titles):
    wide = f"stand_id,prescription,clearcut_1,clearcut_2,{titles}\n1,a,1,0,10,0\n"
    for files in (
        {"yields": f"stand_id,{titles}\n1,10,1\n"},
        {"yields": None, "prescriptions": wide},
    ):
        assert check(read(tmp_path, stands=STANDS, **files), [1, 0, 0]).objective == 20


@pytest.mark.parametrize(
    ("title", "unit", "volume", "warned"),
    [
        ("volume (ft3)", "m3", 10 * 0.3048**3, False),
        ("volume (bf)", "MBF", 0.01, False),
        ("volume (1000 m3)", "m³", 10_000, False),
        ("volume ('000 m3)", "1,000 m3", 10, False),
        ("volume (thousand m3)", None, 10_000, True),
        ("volume (10³ m³)", None, 10_000, True),
        ("volume_ha", None, 20, True),
        ("volume (Mm3)", "m3", 1e7, False),
        ("volume (steres)", "m3", 10, True),
        ("Volume (pine/spruce)", None, 10, True),
    ],
)
def test_the_unit_of_volume(tmp_path, title, unit, volume, warned):
    rest = planned(f'volume_unit = "{unit}"' if unit else "")
    problem = read(
        tmp_path, rest=rest, stands=STANDS, yields=f"stand_id,period,{title}\n1,1,10\n1,2,1"
    )
    assert problem.volume[0, 0] == pytest.approx(volume) and bool(problem.warnings) == warned


@pytest.mark.parametrize(
    ("titles", "plan", "cause"),
    [
        ("volume (m3/tree),value", "", "is for each tree"),
        ("volume (%),value", "", "is in percent"),
        ("volume,value (€/m3)", "", "is for each m3"),
        ("volume (MBF),value", 'volume_unit = "m3"', "no fixed factor"),
        ("volume,value (EUR)", 'money_unit = "$"', "is in eur, but plan.money_unit"),
    ],
)
def test_what_cannot_be_converted_is_refused(tmp_path, titles, plan, cause):
    yields = f"stand_id,period,{titles}\n1,1,10,5\n"
    assert cause in refusal(tmp_path, rest=planned(plan), yields=yields)
    keys = '[columns.yields]\nunits = { volume = "", value = "" }'
    assert read(tmp_path, keys, planned(plan), yields=yields).value[0, 0] == 5


def test_money_in_thousands_and_a_rate_in_a_title(tmp_path):
    for title, value in (
        ("value (k€)", 5000),
        ("NPV (3%)", 5),
        ("value (€M)", 5e6),
        ("value (€/ha)", 10),
    ):
        yields = f"stand_id,period,volume,{title}\n1,1,10,5\n"
        problem = read(tmp_path, rest=planned('money_unit = "EUR"'), stands=STANDS, yields=yields)
        assert problem.value[0, 0] == value


def test_titles_and_the_scenario_both_state_units(tmp_path):
    table = "stand_id,prescription,period,clearcut,volume (m3/ha),cost (€),stock,share_ac\n"
    table += "1,a,1,1,10,7,3,5\n"

    def outputs(keys):
        problem = read(tmp_path, keys, stands=STANDS, yields=None, prescriptions=table)
        return [own[0] for own in check(problem, [1, 0, 0]).outputs.values()]

    assert outputs("") == [20, 7, 3, 5]
    assert outputs("per_area = true") == [20, 7, 6, 10]
    assert outputs('[columns.prescriptions]\nunits = { stock = "m3/ha" }') == [20, 7, 6, 5]
    keys = '[columns.prescriptions]\nunits = { stok = "m3/ha" }'
    assert "did you mean 'stock'" in refusal(tmp_path, keys, yields=None, prescriptions=table)


def test_the_stands_own_columns(tmp_path):
    stands = "stand_id,Area (acres),Age (months),greenup_years,last_cut (years)\n"
    stands += "1,10,600,20,-1\n2,10,6,21,-11\n3,10,0,,\n"
    keys = 'area_unit = "ha"\n[forest.columns]\nlast_cut = "last_cut"'
    problem = read(tmp_path, keys, stands=stands)
    forest = problem.forest
    assert forest.area == pytest.approx([10 * ACRE] * 3) and forest.age.tolist() == [50, 0.5, 0]
    assert forest.greenup.tolist() == [2, 3, 0] and forest.last_cut[:2].tolist() == [0, -1]
    assert not problem.warnings and len(problem.readings[0].converted) == 4
    rest = planned("min_harvest_age = 1")
    assert "is in classes" in refusal(tmp_path, rest=rest, stands=stands.replace("months", "class"))
    assert "no known unit" in read(tmp_path, keys, stands=stands.replace("acres", "mu")).warnings[0]
    assert "unit of area" in refusal(tmp_path, stands=stands.replace("acres", "%"))


def test_distances_and_periods(tmp_path):
    keys = 'adjacency_distance = 20\n[columns.adjacency]\ndistance = "gap"'
    problem = read(tmp_path, keys, adjacency="stand_id,neighbour_id,gap (ft)\n1,2,60\n2,3,70\n")
    assert problem.forest.edges.tolist() == [[0, 1]]
    assert "is in years" in refusal(tmp_path, yields="stand_id,period (years),volume\n1,10,5\n")


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [
        ("cost", "cost", 200 - 20),
        ("volume", "volume (m3/acre)", 200 / ACRE - 20),
        ("age,volume", "age (decades),volume", 2 * 45 - 20),
        ("cost", "Cost ($/m3)", 200 - 2000),
        ("cost", "cost_per_acre", 200 - 20 / ACRE),
        ("removes,cost\npine,fell,yes,3,1", "removes (%),cost\npine,fell,yes,3,90", 180 - 20),
        ("cost\npine,fell,yes,3,1,10", "cost (€/ha),cost (€/m3)\npine,fell,yes,3,1,10,2", -220),
    ],
)
def test_curves_and_treatments(tmp_path, old, new, value):
    files = {"curves": CURVES.replace(old, new), "treatments": TREATMENTS.replace(old, new)}
    problem = read(tmp_path, stands=STANDS, yields=None, **files)
    verdict = check(problem, Schedule.following(problem, ["fell@1", "", ""]))
    assert verdict.objective == pytest.approx(value) and not problem.warnings


def test_what_curves_and_treatments_cannot_have(tmp_path):
    def said(curves="volume", cost="cost", age="min_age"):
        treatments = TREATMENTS.replace("cost", cost).replace("min_age", age)
        files = {"curves": CURVES.replace("volume", curves), "treatments": treatments}
        try:
            return read(tmp_path, stands=STANDS, yields=None, **files).warnings[0]
        except ValueError as error:
            return str(error)

    assert "is for each yr" in said(curves="volume (m3/ha/yr)")
    assert "is for each hour" in said(cost="cost ($/hour)")
    assert "no fixed factor" in said(curves="volume (m3/ha)", cost="cost ($/MBF)")


def test_a_curves_name_is_no_unit(tmp_path):
    stands, curves = STANDS.replace("pine", "Pl_Ac"), "age,Pl_Ac\n10,100\n200,100\n"
    assert read(tmp_path, stands=stands, yields=None, curves=curves).volume[0, 0] == 200


def test_the_names_of_an_imported_model_are_no_units(tmp_path):
    files = {
        "curves": "curve,age,volume,mai_per_yr\npine,1,9,2\npine,200,9,2\n",
        "treatments": TREATMENTS,
    }
    for keys, amount in (("", 20), ('woodstock_ages = "periods"', 2)):
        steps = read(tmp_path, keys, stands=STANDS, yields=None, **files).catalogue.steps
        assert steps.outputs["mai_per_yr"].max() == amount
