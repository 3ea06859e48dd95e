"""Advancing, on random problems of every kind."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import Limit, Lock, Schedule, advance, check, read_scenario, read_schedule
from hybrid.model.check.checker import check_rows
from hybrid.model.check.outcome import Outcome
from hybrid.model.schedule import rows_of, schedule_of
from tests.advance.cases import KINDS, case, continuations
from tests.cli.helpers import write_csv
from tests.prescriptions.estates import estate

each_kind = pytest.mark.parametrize("kind", KINDS)
few = settings(max_examples=max(settings().max_examples // 20, 2))
fewer = settings(max_examples=max(settings().max_examples // 40, 2))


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


@each_kind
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


@each_kind
@fewer
@given(data=st.data())
@pytest.mark.deep
def test_a_table_of_the_planned_actions_changes_nothing(kind, tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("case")
    old, rows = case(data, kind, folder)
    table = write_csv(folder / "a.csv", [("stand_id", "period", "action"), *deeds_of(old, rows, 2)])
    plan = schedule_of(old, rows)
    said, rest = advanced(old, plan, folder / "said", periods=2, actual=table)
    assumed, same = advanced(old, plan, folder / "assumed", periods=2)
    assert rest == same and continuations(said) == pytest.approx(continuations(assumed))


@each_kind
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


BINDING = {
    "previous": Limit("volume", flow=(0.5, 2.5)),
    "first": Limit("volume", flow=(0.5, 5), about="first"),
    "mean": Limit("volume", flow=(0.35, 1.7), about="mean"),
    "elastic mean": Limit("value", flow=(0.9, 1.1), about="mean", by="zone", penalty=2),
    "elastic first": Limit("volume", flow=(0.9, 1.1), about="first", by="zone", penalty=2),
    "list": Limit("value", max=[99, 99, 30, 99], penalty=3),
    "bare": Limit("bare_area", max_share=1.5, total=True, by="zone"),
    "young": Limit("area", ages=(0, 20), max=70, total=True),
}


@pytest.mark.parametrize("limit", BINDING.values(), ids=BINDING)
def test_each_kind_of_limit_binds_as_it_did(tmp_path, limit):
    late = ["....", "..C.", "...C", "..tC", "..t.", "..CC"]
    futures = [["C...", "C.C.", "C..t", "C.CC"], [".C..", ".C.t", ".C.C"], late, late[:3]]
    forest = {"age": [50] * 4, "columns": {"zone": [*"abab"]}}
    free = estate([10] * 4, futures, [], {"discount_rate": 0.01, "max_cuts": 2}, forest)
    free = free.with_locks(Lock("forbid", "3", prescription="..t."))
    old = free.with_changes(limits={"rule": limit})
    plan = Schedule.following(old, ["C...", ".C..", "..C.", "...C"])
    rows, scale = rows_of(old, plan), factor(old.plan, 2)
    meant = continuations(old, rows, 2, most=999)
    assert check(old, plan).feasible and meant != continuations(free, rows, 2, most=999)
    new, _ = advanced(*advanced(old, plan, tmp_path / "one"), tmp_path / "two")
    assert_same_choice(meant, continuations(new, most=999), scale)
