"""Advancing, on random problems of every kind."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import advance, check, read_scenario, read_schedule
from hybrid.model.check.checker import check_rows
from hybrid.model.check.outcome import Outcome
from hybrid.model.schedule import schedule_of
from tests.advance.cases import KINDS, case, continuations
from tests.cli.helpers import write_csv

pytestmark = pytest.mark.parametrize("kind", KINDS)
few = settings(max_examples=max(settings().max_examples // 12, 5))
fewer = settings(max_examples=max(settings().max_examples // 30, 3))


def advanced(problem, plan, folder, **options):
    done = advance(problem, plan, folder, **options)
    new = read_scenario(done.scenario)
    return new, read_schedule(new, done.reference)


def factor(plan, passed):
    steps = passed * (plan.period_years if plan.discount_per == "year" else 1)
    return (1 + plan.discount_rate) ** steps


def assert_same_choice(one, other, scale=1):
    """The same schedules are legal, and their values differ by the same amounts."""
    assert one.keys() == other.keys()
    if one:
        assert np.ptp([scale * one[key] - other[key] for key in one]) < 1e-5


def deeds_of(problem, rows, passed):
    outcome, steps = Outcome(problem, rows), problem.catalogue.steps
    return [
        (problem.forest.ids[v], t, steps.actions[steps.action[k]])
        for v, t, k, is_work in zip(
            outcome.stand, outcome.period, outcome.step, outcome.is_work, strict=True
        )
        if is_work and t <= passed
    ]


@few
@given(data=st.data())
def test_a_followed_plan_goes_on_exactly_as_it_could_have(kind, tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("case")
    old, rows = case(data, kind, folder)
    before, (first, plan) = check_rows(old, rows), (old, schedule_of(old, rows))
    twice = advanced(*advanced(first, plan, folder / "one"), folder / "two")
    once = advanced(first, plan, folder / "both", periods=2)
    one = read_scenario(folder / "one/scenario.toml")
    one = one, read_schedule(one, folder / "one/reference.csv")
    for passed, (new, rest) in ((1, one), (2, twice), (2, once)):
        after, scale = check(new, rest), factor(old.plan, passed)
        assert after.feasible, after.violations
        assert new.plan.start_year + new.plan.horizon == 2030 + old.plan.horizon
        for name, amounts in before.outputs.items():
            assert after.outputs[name] == pytest.approx(amounts[passed:])
        values = [scale * own.value for own in before.periods[passed:]]
        assert [own.value for own in after.periods] == pytest.approx(values)
        assert after.end_value == pytest.approx(scale * before.end_value)
        assert after.ending_age == pytest.approx(before.ending_age)
        assert_same_choice(continuations(old, rows, passed), continuations(new), scale)
    assert twice[1] == once[1]
    assert check(*twice).objective == pytest.approx(check(*once).objective)
    for name in ("age", "last_cut", "harvestable"):
        np.testing.assert_allclose(*(getattr(own[0].forest, name) for own in (twice, once)))


@fewer
@given(data=st.data())
def test_a_table_of_the_planned_actions_changes_nothing(kind, tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("case")
    old, rows = case(data, kind, folder)
    table = write_csv(folder / "a.csv", [("stand_id", "period", "action"), *deeds_of(old, rows, 2)])
    plan = schedule_of(old, rows)
    said, rest = advanced(old, plan, folder / "said", periods=2, actual=table)
    assumed, same = advanced(old, plan, folder / "assumed", periods=2)
    assert rest == same and continuations(said) == pytest.approx(continuations(assumed))


@fewer
@given(data=st.data())
def test_whatever_happened_there_is_a_legal_schedule_or_a_cause(kind, tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("case")
    old, rows = case(data, kind, folder)
    passed = data.draw(st.integers(1, 2))
    words = ["clearcut", "loss", *["thin", "fell"] * (kind == "treatments")]
    deed = st.tuples(
        st.sampled_from(old.forest.ids), st.integers(1, passed), st.sampled_from(words)
    )
    deeds = data.draw(st.lists(deed, max_size=4))
    table = write_csv(folder / "a.csv", [("stand_id", "period", "action"), *deeds])
    done = advance(old, schedule_of(old, rows), folder / "new", periods=passed, actual=table)
    new = read_scenario(done.scenario)
    assert check(new, read_schedule(new, done.reference)).feasible or not done.reference_is_legal
    assert bool(continuations(new, most=10**6)) == done.solvable
    assert done.solvable or (kind == "table" and "No legal schedule" in " ".join(done.warnings))
    for stand, t, word in deeds:
        v = old.forest.position[stand]
        if word != "thin":
            assert new.forest.last_cut[v] >= t - passed
            assert new.forest.age[v] <= (passed - t + 1) * old.plan.period_years + 4
