"""Small synthetic tables in misread/, each with the verdict that its author meant."""

from pathlib import Path

import pytest

from hybrid import InputError, check, read_scenario, read_schedule

FOLDER = Path(__file__).parent / "misread"

# Whether the folder's schedule is legal, its value, and words of each warning.
VERDICTS = {
    "action-with-age": (True, 3000, "fall in no period", "have no action", "no prescription has"),
    "budget-drops-cost": (True, 198_600),
    "cost-currency-sign": (True, 198_600),
    "cost-per-acre": (True, 233_400 - 34_800 / 0.40468564224),
    "cost-per-volume": (True, 123_960),
    "flags-in-german": (True, 198_600),
    "fvs-per-acre-advice": (True, 72_000, "set forest.per_area = true"),
    "na-cells": (True, 4000),
    "output-unit-per-ha": (True, 2000),
    "prescription-first-row-only": (False, 7200, "3 row(s) name no prescription"),
    "prescription-letter-case": (False, 4160, "'Fell' and 'fell' of stand '2'"),
    "products-without-total": (True, 6250),
    "removes-percent-sign": (True, 198_600),
    "schedule-action-ignored": (True, 3000),
    "share-as-percent": (True, 198_600, "Write 25% as 0.25"),
    "stock-before-cut": (False, 88_000),
    "table-area-squared": (False, 2500, "at best 8.0 against 15.0 ha"),
    "table-shorter-than-plan": (True, 2080, "no row for period 4", "stock, which is 0"),
    "treatment-zone-ignored": (True, 105_000, "column 'zone' is not used"),
    "two-actions-one-period": (True, 4600),
    "volume-per-year": (True, 4500),
    "where-leading-zero": (False, 178_000),
    "wide-clearcut-year": (False, 4000),
    "zone-accent": (True, 178_000, "never bind", "'Cote Nord' and 'Côte-Nord'"),
    "zone-leading-zero": (True, 178_000, "never bind", "'01' and '1'"),
}


def read(name, overrides=None):
    return read_scenario(FOLDER / name / "scenario.toml", overrides)


def verdict_of(problem, name, file="schedule.csv"):
    return check(problem, read_schedule(problem, FOLDER / name / file))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", VERDICTS)
def test_the_verdict(name):
    (legal, value, *warned), problem = VERDICTS[name], read(name)
    verdict = verdict_of(problem, name)
    assert (verdict.feasible, verdict.objective) == (legal, pytest.approx(value))
    assert len(problem.warnings) == len(warned)
    assert all(words in warning for words, warning in zip(warned, problem.warnings, strict=True))


def test_fvs_is_for_each_acre_whatever_the_areas_are_in():
    name = "fvs-per-acre-advice"
    problem = read(name, {"forest.per_area": True})
    assert verdict_of(problem, name).objective == 72_000 and not problem.warnings
    problem = read(name, {"forest.per_area": True, "forest.area_unit": "ha"})
    assert verdict_of(problem, name).objective == pytest.approx(72_000 / 0.40468564224)


def test_the_initial_state_is_no_prescription():
    guessed = read("initial-state-prescription")
    stated = read("initial-state-prescription", {"forest.initial_state": ["initial state"]})
    assert guessed.catalogue.counts.tolist() == stated.catalogue.counts.tolist() == [2, 2, 2]
    assert "'Initial state' ends before the plan" in guessed.warnings[0] and not stated.warnings


@pytest.mark.parametrize(
    ("name", "key", "columns", "counts"),
    [
        (
            "prescription-in-two-columns",
            "columns.prescriptions.prescription",
            ["Category", "AlternativeNo"],
            [3, 3, 3],
        ),
        ("stand-in-two-columns", "forest.columns.stand_id", ["estate", "unit"], [2, 2, 2]),
    ],
)
def test_a_name_in_two_columns_is_asked_for_and_then_read(name, key, columns, counts):
    with pytest.raises(InputError) as caught:
        read(name)
    assert f'{key.rpartition(".")[2]} = ["{columns[0]}", "{columns[1]}"]' in str(caught.value)
    assert read(name, {key: columns}).catalogue.counts.tolist() == counts


def test_a_title_that_a_shapefile_cut_short():
    name = "shapefile-cut-name"
    with pytest.raises(InputError, match="could be any of 'stand_age_' and 'stand_ag_1'"):
        read(name)
    problem = read(name, {"forest.columns.age": "stand_ag_1"})
    assert verdict_of(problem, name, "plan.csv").objective == pytest.approx(1350, rel=1e-3)


def test_long_ids_that_a_spreadsheet_has_rounded(tmp_path):
    problem = read("long-ids-mangled")
    (zeros := tmp_path / "plan.csv").write_text("stand_id,period\n288912345678901000,1\n")
    for plan in (FOLDER / "long-ids-mangled/plan.csv", zeros):
        with pytest.raises(InputError, match=r"row 2: .*a spreadsheet has rounded .* as text"):
            read_schedule(problem, plan)
