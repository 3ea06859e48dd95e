"""Prescriptions from curves and treatments."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybrid import Forest, InputError, Plan, Schedule, check, read_scenario, solve
from hybrid.model.prescriptions.growth import Curve, Growth, Treatment
from hybrid.model.prescriptions.treatments import make_prescriptions
from tests.io import files

STANDS = "stand_id,area,age,curve,harvestable\n1,2,10,pine,1\n2,3,40,thinned,1\n3,1,50,oak,0\n"
CURVES = """curve,age,volume,saw (m3/ha)
pine,100,1000,500
thinned,100,800,600
oak,100,200,100
"""
HEADER = "curve,treatment,min_age,max_age,clearcut,removes,next_curve,next_age,cost\n"
TREATMENTS = (
    HEADER
    + "pine,thin,10,20,no,0.2,thinned,,5\npine,fell,30,,yes,,,,\nthinned,fell,30,,yes,,pine,,100\n"
)


def rest(plan=""):
    return f'[plan]\nperiods = 4\nharvest_at = "start"\n{plan}\n[rules]\nmax_opening = 50\n'


def tables(**others):
    return {"stands": STANDS, "yields": None, "curves": CURVES, "treatments": TREATMENTS} | others


def names_of(problem, stand):
    return set(problem.catalogue.names_of(problem.catalogue.rows_of(stand)))


def test_a_worked_example(tmp_path):
    prices = "price = { saw = 2 }\nend_price = { standing_volume = 1 }"
    problem = files.read(tmp_path, "", rest(prices), **tables())
    fells = ["", " fell@3", " fell@4", " fell@3 thin@4"]
    assert names_of(problem, 0) == {
        (a + b).strip() for a in ("", "thin@1", "thin@2") for b in fells
    }
    assert names_of(problem, 2) == {""}
    verdict = check(problem, Schedule.following(problem, ["thin@1 fell@4", "fell@1 thin@3", ""]))
    # Stand 1, on 2 ha: a fifth of pine at 10, then all of thinned at 40. Stand 2, on 3 ha: all of
    # thinned at 40, then a fifth of pine at 20. They end as pine of 10, thinned of 40, oak of 90.
    assert verdict.outputs["volume"] == pytest.approx((2 * 20 + 3 * 320, 0, 3 * 40, 2 * 320))
    assert verdict.end_value == pytest.approx(2 * 100 + 3 * 320 + 180)
    saw, costs = 2 * (10 + 240) + 3 * (240 + 20), (2 + 3) * 105
    assert verdict.objective == pytest.approx(2 * saw - costs + verdict.end_value)
    assert verdict.ending_age == pytest.approx((2 * 10 + 3 * 40 + 90) / 6)


def test_without_treatments_a_stand_regrows_on_its_next_curve(tmp_path):
    stands = "stand_id,area,age,curve,next_curve\n1,1,40,pine,oak\n2,1,0,pine,\n3,1,0,oak,\n"
    plan = rest("max_cuts = 2\nmin_harvest_age = 30")
    problem = files.read(tmp_path, "", plan, **tables(stands=stands, treatments=None))
    assert names_of(problem, 0) == {
        "",
        *(f"clearcut@{t}" for t in range(1, 5)),
        "clearcut@1 clearcut@4",
    }
    schedule = Schedule.following(problem, ["clearcut@1 clearcut@4", "", ""])
    assert check(problem, schedule).outputs["volume"] == (400, 0, 0, 60)


def test_one_cut_is_the_same_problem_whichever_way_it_is_made(tmp_path):
    path = files.scenario(
        tmp_path, "", rest("price = 3\ndiscount_rate = 0.02"), **tables(treatments=None)
    )
    once, grown = read_scenario(path), read_scenario(path, {"plan.price.saw": 0})
    assert once.prescriptions is None and grown.prescriptions is not None
    assert check(grown, [4, 2, 0]).objective == pytest.approx(check(once, [4, 2, 0]).objective)
    assert solve(grown).objective == pytest.approx(solve(once).objective)


def naive(growth, plan, curve, age):
    """Each prescription's name, and its volume, cost and stock by period: by trying every plan."""
    found, years = {}, plan.period_years
    for steps in itertools.product([None, *growth.treatments], repeat=plan.periods):
        on, born, rows = curve, -age, []
        for t, step in enumerate(steps):
            now, removed = (t + 0.5) * years, 0
            if step:
                youngest = max(step.min_age, plan.min_harvest_age * step.clearcut)
                if step.curve != on or not youngest <= now - born <= step.max_age:
                    break
                removed = step.removes * np.interp(
                    now - born, growth.curves[on].ages, growth.curves[on].amounts[0]
                )
                on = step.next_curve
                if step.clearcut or not math.isnan(step.next_age):
                    born = now - np.nan_to_num(step.next_age)
            stock = np.interp(
                (t + 1) * years - born, growth.curves[on].ages, growth.curves[on].amounts[0]
            )
            rows.append((removed, step.cost if step else 0, stock))
        else:
            if plan.max_cuts is None or sum(s.clearcut for s in steps if s) <= plan.max_cuts:
                found[" ".join(f"{s.name}@{t}" for t, s in enumerate(steps, 1) if s)] = rows
    return found


@given(st.integers(0, 2**32), st.sampled_from([None, 0, 1, 2]), st.sampled_from([0, 15]))
def test_the_prescriptions_are_exactly_those_that_the_treatments_allow(seed, max_cuts, youngest):
    random = np.random.default_rng(seed)
    plan = Plan(4, max_cuts=max_cuts, min_harvest_age=youngest)
    curves = [
        Curve(np.array([0, 30.0, 60]), np.array([[0, *random.uniform(1, 99, 2)]])) for _ in "ab"
    ]
    treatments = [
        Treatment(
            int(random.integers(2)),
            name,
            bool(random.integers(2)),
            random.random(),
            int(random.integers(2)),
            *sorted(random.choice([0, 5, 15, 25, 45, 500], 2)),
            random.choice([np.nan, np.nan, 10]),
            random.random(),
        )
        for name in "wxyz"
    ]
    age, curve = random.choice([0, 10, 20], 4), random.integers(0, 2, 4)
    growth = Growth(["volume"], curves, curve, curve, treatments)
    catalogue = make_prescriptions(Forest(np.ones(4), age=age), plan, growth)
    steps = catalogue.steps
    table = np.c_[steps.outputs["volume"], steps.cost, steps.outputs["standing_volume"]]
    for v in range(4):
        rows, expected = catalogue.rows_of(v), naive(growth, plan, curve[v], age[v])
        names = catalogue.names_of(rows)
        assert sorted(names) == sorted(expected) and names[0] == ""
        assert np.allclose(
            table[catalogue.paths.take(rows).items], np.vstack([expected[n] for n in names])
        )


FAULTS = {
    "row 2: a treatment that is no clear-cut must name another curve": "pine,thin,,,no,0.2,,,\n",
    "row 2: next_curve is 'thined', which the curves file lacks; did": "pine,t,,,0,,thined,,\n",
    "row 2: curve is 'pien'": "pien,fell,,,1,,,,\n",
    "row 2: removes is '30'": "pine,thin,,,0,30,thinned,,\n",
    "row 2: min_age is over max_age": "pine,fell,50,40,1,,,,\n",
    "row 3: treatment 'fell' is a duplicate of": "pine,fell,10,40,1,,,,\npine,fell,40,,1,,,,9\n",
    "row 2: the treatment has no name": "pine,,,,1,,,,\n",
}


@pytest.mark.parametrize(("words", "rows"), FAULTS.items(), ids=range(len(FAULTS)))
def test_a_faulty_treatment_is_named(tmp_path, words, rows):
    assert words in files.refusal(tmp_path, "", rest(), **tables(treatments=HEADER + rows))


def test_what_would_pass_unseen_is_asked_or_told(tmp_path):
    unmarked = "curve,treatment,next_curve\npine,clearcut,oak\n"
    assert "a column 'clearcut'" in files.refusal(
        tmp_path, "", rest(), **tables(treatments=unmarked)
    )
    problem = files.read(
        tmp_path, "", rest("end_price = 5"), **tables(treatments=HEADER + "pine,fell,,,1,,,,\n")
    )
    assert "curve 'thinned' has no treatment" in problem.warnings[0]
    assert "What is left at the horizon is standing_volume" in problem.warnings[-1]
    assert "needs curves or prescriptions" in files.refusal(tmp_path, "", rest("max_cuts = 2"))


def test_an_explosion_names_its_stands_and_settings_that_are_enough(tmp_path):
    plan = "[plan]\nperiods = 100\nperiod_years = 1\n[rules]\nmax_opening = 50\n"
    path = files.scenario(tmp_path, "", plan, **tables(treatments=HEADER + "pine,fell,,,1,,,,\n"))
    with pytest.raises(InputError) as caught:
        read_scenario(path)
    message = str(caught.value)
    assert "past the limit of 20,000,000. Stand 1 (1.3e+30)" in message  # 2 to the 100th
    assert "set plan.max_cuts = 3; or set plan.periods = 21" in message
    assert read_scenario(path, {"plan.max_cuts": 3}).catalogue.counts[0] == sum(
        math.comb(100, k) for k in range(4)
    )
