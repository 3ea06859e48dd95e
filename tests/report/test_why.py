"""`why`, against the naive judges and on forests that can be worked out by hand."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybrid import InputError, Limit, Lock, Schedule, why
from hybrid.model.check import alternatives, checker
from hybrid.model.check.verdict import Violation
from hybrid.report.why.explanation import COULD_GAIN, in_short, most_tempting
from tests.limits.helpers import zoned
from tests.limits.judge import LimitJudge, limited
from tests.prescriptions.estates import estate, estates
from tests.solver.forests import problems, row
from tests.solver.judge import Judge

SEEDS = st.integers(0, 2**32)
LASTING_FIRST = ["operable", "lock", "area", "greenup", "min_block"]


def some_schedule(judge, options, random):
    """A legal one if a short walk finds it."""
    now = [own[0] for own in options]
    for _ in range(12 * len(options)):
        v = random.integers(len(options))
        trial = [*now[:v], options[v][random.integers(len(options[v]))], *now[v + 1 :]]
        if len([*judge.breaches(trial)]) <= len([*judge.breaches(now)]):
            now = trial
    return now


def with_windows(problem, random):
    if random.random() < 0.7:
        return problem
    span = sorted(random.integers(1, problem.plan.periods + 1, 2).tolist())
    return problem.with_locks(Lock("cut", random.choice(problem.forest.ids), span))


def assert_as_judged(judge, now, changed, alternative):
    assert set(alternative.rules) == set(judge.breaches(changed))
    assert (alternative.rule is None) == judge.legal(changed)
    assert alternative.rule == next(iter(alternative.rules), None)
    cost = judge.objective(now) - judge.objective(changed)
    assert alternative.cost == pytest.approx(cost, abs=1e-6)
    assert "None" not in alternative.message and "  " not in alternative.message
    if judge.legal(now):
        assert ("break no" in alternative.message) == judge.legal(changed)
        assert "(period" not in alternative.message  # the checker's words: each rule has its own


@given(problems(), SEEDS)
def test_each_single_cut_is_as_the_judge_finds_it(problem, seed):
    random = np.random.default_rng(seed)
    judge = Judge(problem := with_windows(problem, random))
    now = some_schedule(judge, [[0, *judge.periods]] * len(problem.forest), random)
    for v, name in enumerate(problem.forest.ids):
        found = why(problem, now, name).alternatives
        assert [own.period or 0 for own in found] == [t for t in (*judge.periods, 0) if t != now[v]]
        for own in found:
            assert_as_judged(judge, now, [*now[:v], own.period or 0, *now[v + 1 :]], own)
            if judge.legal(now) and not problem.oversize[v]:
                lasting = [rule for rule in LASTING_FIRST if rule in own.rules]
                assert [*own.rules[: len(lasting)]] == lasting


@given(st.one_of(estates(most=9), limited()), SEEDS)
def test_each_prescription_is_the_best_legal_one_of_its_kind(problem, seed):
    random = np.random.default_rng(seed)
    judge = LimitJudge(problem := with_windows(problem, random))
    now = some_schedule(judge, judge.futures, random)
    schedule = Schedule.following(problem, [future.name for future in now])
    for v, name in enumerate(problem.forest.ids):
        others = [future for future in judge.futures[v] if future.name != now[v].name]
        free = [t for t in judge.periods if t not in now[v].cuts]
        groups = {("cut", t): [f for f in others if t in f.cuts] for t in free}
        if now[v].cuts:
            groups["uncut", None] = [f for f in others if not f.cuts]
        if alike := [f for f in others if f.cuts == now[v].cuts]:
            groups["treatment", min(now[v].cuts, default=None)] = alike
        found = why(problem, schedule, name).alternatives
        assert [(own.kind, own.period) for own in found] == [*groups]
        for own, group in zip(found, groups.values(), strict=True):
            trials = {future.name: [*now[:v], future, *now[v + 1 :]] for future in group}
            if not trials:
                assert (own.rule, own.cost, own.prescription) == ("operable", None, None)
                continue
            assert_as_judged(judge, now, trials[own.prescription], own)
            legal = [judge.objective(trial) for trial in trials.values() if judge.legal(trial)]
            if legal and judge.legal(now):
                assert own.rule is None
                assert judge.objective(now) - own.cost == pytest.approx(max(legal), abs=1e-6)


def said(problem, schedule, stand, period):
    found = why(problem, schedule, stand).alternatives
    return next((own.rule, own.message) for own in found if own.period == period)


YEARLY = {"start_year": 2030, "period_years": 1, "money_unit": "$", "volume_unit": "m3"}
FLAT = [[100, 90, 80]] * 3


def test_an_opening_is_told_in_years_and_units():
    problem = row([16, 10, 20], FLAT, YEARLY, {"ids": [17, 5, 22]}, max_opening=40, greenup=2)
    assert why(problem, [1, 0, 2], 17).message == (
        "Stand 17 (16 ha) is clear-cut in 2030. It yields 100 m3 and is worth $100."
    )
    assert said(problem, [1, 0, 2], 5, 2) == (
        "area",
        "Cut in 2031, it would join stands 17 and 22 in an opening of 46 ha, over the limit of "
        "40 ha (with 17 cut in 2030). If allowed, it would gain $90.",
    )
    assert "an opening of 46 ha in 2031, " in said(problem, [1, 0, 2], 5, 1)[1]
    assert said(problem, [1, 0, 2], 17, 3) == (
        None,
        "Cut in 2032, it would break no rule, but would cost $20.",
    )


@pytest.mark.parametrize(
    ("keys", "schedule", "period", "rule", "words"),
    [
        (
            {"forest": {"harvestable": [1, 0, 1]}},
            "000",
            1,
            "operable",
            "since it is not harvestable",
        ),
        (
            {"forest": {"age": [9] * 3}, "plan": {"min_harvest_age": 20}},
            *("000", 1, "operable", "too young: plan.min_harvest_age is 20"),
        ),
        ({"plan": {"max_cuts": 0}}, "000", 1, "operable", "plan.max_cuts is 0"),
        ({"volume": [[0, 1, 1]] * 3}, "000", 1, "operable", "it has no volume then"),
        ({"max_opening": 8}, "000", 1, "area", "an opening of 10 ha on its own"),
        (
            {"tables": {"forced": [0, 2, 0]}},
            "020",
            None,
            "lock",
            "requires a clear-cut in period 2",
        ),
        ({"tables": {"forbidden": [[1] * 3] * 3}}, "000", 1, "lock", "a clear-cut in any period"),
        ({"tables": {"cut_within": [(2, 1, 2)]}}, "020", 3, "lock", "within periods 1 to 2"),
        (
            {"forest": {"last_cut": [0, np.nan, 0]}, "greenup": 2},
            *("000", 1, "area", "(with 1 and 3 cut before the plan)"),
        ),
        (
            {"greenup": 2, "greenup_kind": "static"},
            *("100", 2, "greenup", "while its neighbour 1, cut in period 1, is still bare"),
        ),
        (
            {"greenup": 2, "greenup_kind": "static"},
            *("200", 1, "greenup", "still be bare when its neighbour 1 is cut in period 2"),
        ),
        (
            {"min_block": 15},
            *("110", 2, "min_block", "10 ha on its own and leave stand 1 as a block of 10 ha in"),
        ),
        (
            {"flow": (0.8, 1.2)},
            *("123", 1, "flow", "period 2 to 100% below that of period 1, where rules.flow allows"),
        ),
        ({"max_volume": 150}, "100", 1, "max_volume", "200, over the 150 that rules.max_volume"),
        ({"min_volume": [50, 0, 0]}, "010", 2, "min_volume", "in period 1 to 0, under the 50"),
        (  # (80 + 5 + 80) / 3
            {"forest": {"age": [50] * 3}, "min_ending_age": 60},
            *("000", 3, "ending_age", "mean ending age to 55 years, under the 60 years"),
        ),
        (  # 80 is lost, and period 3 is 72 short of its band
            {"flow": (0.8, 1.2), "flow_penalty": 2},
            *("132", None, None, "cost 224, counting 144 more in elastic penalties"),
        ),
    ],
)
def test_each_rule_has_its_words(keys, schedule, period, rule, words):
    problem = row([10] * 3, **{"volume": FLAT, **keys})
    found, message = said(problem, [*map(int, schedule)], 2, period)
    assert found == rule and words in message


def test_the_most_lasting_rule_leads_and_the_others_follow():
    problem = row([15, 10], [[100], [100]], max_volume=150).with_locks(Lock("forbid", 2))
    (own,) = why(problem, [1, 0], 2).alternatives
    assert own.rules == ("lock", "area", "max_volume") and own.message.count("Also, ") == 2
    large = row([30], [[100]]).with_locks(Lock("forbid", 1))
    assert why(large, [0], 1).alternatives[0].rules == ("area", "lock")
    assert most_tempting(large, why(large, [0], 1)) is None


def test_limits_name_their_zone():
    calm = Limit("cut_area", by="zone", max_share=0.5)
    problem = zoned([10, 10], [["..", "C.", ".C"]] * 2, "NN", calm=calm)
    rule, message = said(problem, Schedule.following(problem, ["C.", ".C"]), 2, 1)
    assert rule == "limits.calm"
    assert "area clear-cut in zone N in period 1 to 20 ha, over the 10 ha that limits." in message


def test_a_legal_gain_is_owned_up_to():
    problem = row([10], [[100, 90]])
    assert COULD_GAIN in why(problem, [2], 1).notes
    assert COULD_GAIN not in why(problem, [1], 1).notes


def test_a_schedule_that_is_illegal_elsewhere_is_said_to_be():
    found = why(row([15, 15, 5, 5], [[1]] * 4), [1, 1, 0, 0], 4)
    assert found.alternatives[0].rule == "area" and "not legal as it stands" in found.notes[-1]
    assert "no further rule" in found.alternatives[0].message


def test_periods_with_no_prescription_are_told_together():
    problem = estate([10], [["...C", "t..C"]])
    found = why(problem, Schedule.following(problem, ["...C"]), 1)
    assert [*in_short(problem, found)] == [
        "It cannot be cut in periods 1 to 3, since none of its prescriptions has a clear-cut then.",
        "It cannot be left uncut: each of its prescriptions has a clear-cut.",
        "Treated otherwise (prescription t..C, thin in period 1; clear-cut in period 4), "
        "it would break no rule, and would gain 3.",
    ]


EVERY_FUTURE = ["".join(letters) for letters in itertools.product(".tC", repeat=5)]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"max_opening": 30, "max_volume": 41},
        {"max_opening": 30, "min_block": 15},
        {"max_opening": 30, "plan": {"max_cuts": 1}},
        {"max_opening": 30, "locks": {"forbidden": [[0, 0, 0, 0, 1], [0] * 5, [0] * 5]}},
    ],
)
def test_hundreds_of_prescriptions_take_one_check_for_each_alternative(keys, monkeypatch):
    checks = []

    def counted(*given, **keywords):
        checks.append(given)
        return checker.check_rows(*given, **keywords)

    monkeypatch.setattr(alternatives, "check_rows", counted)
    problem = estate([10, 15, 15], [EVERY_FUTURE, ["...C."], ["....."]], **keys)
    found = why(problem, Schedule.following(problem, [".....", "...C.", "....."]), 1)
    assert len(checks) <= 1 + len(found.alternatives) == 7


def test_the_nearest_prescription_is_the_one_that_changes_least():
    problem = estate([10, 15], [EVERY_FUTURE, ["...C."]])
    found = why(problem, Schedule.following(problem, ["t....", "...C."]), 1).alternatives[3]
    assert (found.rule, found.prescription) == ("area", "t..C.")


def test_a_rule_that_only_the_checker_knows_is_told_and_avoided(monkeypatch):
    def nest(outcome):
        if outcome.clearcut[0, 3]:
            yield Violation("nest", "period 3: the owls are at home", 3, ("1",))

    monkeypatch.setattr(checker, "_broken_locks", nest)
    problem = estate([10], [["...", "C..", "C.C"]])
    first, _, third = why(problem, Schedule.following(problem, ["..."]), 1).alternatives
    assert (first.rule, first.prescription) == (None, "C..")
    assert third.rule == "nest" and "the owls are at home" in third.message


def test_what_cannot_be_explained_is_refused():
    problem = row([10], [[1]], forest={"ids": ["north-12"]})
    with pytest.raises(InputError, match="no stand 'north12'; did you mean 'north-12'"):
        why(problem, [0], "north12")
    with pytest.raises(InputError, match="no schedule"):
        why(problem, None, "north-12")
    with pytest.raises(InputError, match="no such prescription"):
        why(estate([10], [["C"]]), Schedule([0], ["rest"]), 1)
