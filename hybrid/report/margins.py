"""How much room a schedule leaves under each rule. Its status is the checker's word."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hybrid.model.base.figures import amount, quantity
from hybrid.model.base.thresholds import ceiling
from hybrid.model.check.verdict import Status, status_of
from hybrid.model.titles import rule_title
from hybrid.report.account import Account
from hybrid.report.wording import counted, flow_in_words, room_in_words


@dataclass(frozen=True)
class Margin:
    """One rule: what it asks, where the schedule comes closest, and the room that is left."""

    rule: str
    demand: str
    found: str
    room: str
    status: Status

    @property
    def holds(self) -> bool:
        """Whether the figure that the user wrote is met."""
        return self.status == "holds"


def margins(account: Account) -> list[Margin]:
    """A row for each rule that the problem has."""
    faults = Counter(violation.rule for violation in account.verdict.violations)
    parts = (
        _opening_size,
        _oversize,
        _existing,
        _static_greenup,
        _block_size,
        _flow,
        _volume_limits,
        _ending_age,
        _limits,
        _operable,
        _locks,
    )
    scenario = account.problem.scenario
    found = (margin for part in parts for margin in part(account, faults))
    return [
        replace(
            margin,
            rule=rule_title(margin.rule, scenario),
            room="not known" if margin.status == "not judged" else margin.room,
        )
        for margin in found
    ]


def _tally(faults: int) -> str:
    return {0: "no breach", 1: "1 breach"}.get(faults, f"{faults:,} breaches")


def _opening_size(account: Account, _: Counter[str]) -> Iterator[Margin]:
    problem = account.problem
    limit, unit = problem.rules.max_opening, account.unit
    shortest, longest = int(problem.greenup.min()), int(problem.greenup.max())
    wait = ("" if shortest == longest else f"{shortest} to ") + counted(longest, "period")
    but = ", unless one stand is cut alone" * (problem.rules.oversize == "alone")
    ruled = [opening for opening in account.openings if opening.kind != "existing"]
    largest = max(ruled, key=lambda opening: opening.area, default=None)
    yield Margin(
        "area",
        f"at most {amount(limit)} {unit}, with a green-up of {wait}{but}",
        f"largest {amount(largest.area)} {unit}, in period {largest.period}"
        if largest
        else "no opening that it applies to",
        room_in_words(limit - (largest.area if largest else 0), limit, unit, "over"),
        status_of(account.verdict, "area"),
    )


def _of_openings(account: Account, broken: bool) -> Status:
    """The status of a row that shows one side of the area rule."""
    if broken:
        return "broken"
    unjudged = (own for own in account.verdict.caveats if own.status == "not judged")
    return "not judged" if any("area" in caveat.rules for caveat in unjudged) else "holds"


def _oversize(account: Account, _: Counter[str]) -> Iterator[Margin]:
    problem = account.problem
    felled = problem.oversize & (account.cut > 0)
    concerned = felled | (problem.oversize & problem.operable.any(axis=1))
    if not concerned.any():
        return
    offending = {s for o in account.openings if o.kind == "over" for s in o.stands if felled[s]}
    found = f"{felled.sum():,} of {concerned.sum():,} cut"
    if felled.any():
        found += f", largest {amount(problem.forest.area[felled].max())} {account.unit}"
    yield Margin(
        "oversize",
        "cut only while no neighbour is bare" if problem.rules.oversize == "alone" else "never cut",
        found,
        _tally(len(offending)),
        _of_openings(account, bool(offending)),
    )


def _existing(account: Account, _: Counter[str]) -> Iterator[Margin]:
    problem = account.problem
    if not problem.bare_until.any():
        return
    limit, unit = problem.rules.max_opening, account.unit
    old = [o for o in account.openings if o.period <= problem.bare_until[o.stands].max()]
    joined = [opening for opening in old if opening.kind != "existing"]
    largest = max((opening.area for opening in joined), default=0.0)
    found = f"{counted(np.count_nonzero(problem.bare_until), 'stand')} bare at the start; "
    found += f"largest added to is {amount(largest)} {unit}" if joined else "nothing is added"
    if any(o.kind == "existing" and o.area > ceiling(limit) for o in old):
        found += "; some were already over the limit"
    yield Margin(
        "last_cut",
        f"not enlarged past {amount(limit)} {unit}",
        found,
        room_in_words(limit - largest, limit, unit, "over") if joined else _tally(0),
        _of_openings(account, any(opening.kind == "over" for opening in joined)),
    )


def _static_greenup(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    problem, outcome = account.problem, account.outcome
    if problem.rules.greenup_kind != "static":
        return
    pairs = np.vstack([problem.forest.edges, problem.forest.edges[:, ::-1]])
    which, period = np.nonzero(outcome.clearcut[pairs[:, 0]])
    other = pairs[which, 1]
    before = outcome.latest_cut[other, period - 1]
    waits = np.concatenate(
        [
            (period - before - problem.greenup[other])[before > 0],
            (period - problem.bare_until[other] - 1)[problem.bare_until[other] > 0],
        ]
    )
    spare = int(waits.min()) if len(waits) else None
    yield Margin(
        "greenup_kind",
        "no cut beside a stand that an earlier cut leaves bare",
        f"{counted(len(waits), 'cut')} after a neighbour's, {faults['greenup']:,} too soon",
        _tally(0) if spare is None else room_in_words(spare, 0, "periods", "too soon"),
        status_of(account.verdict, "greenup"),
    )


def _block_size(account: Account, _: Counter[str]) -> Iterator[Margin]:
    least, unit = account.problem.rules.min_block, account.unit
    if not least:
        return
    block = min(account.blocks, key=lambda block: block.area, default=None)
    yield Margin(
        "min_block",
        f"at least {amount(least)} {unit}",
        f"smallest {amount(block.area)} {unit}, block {block.name}" if block else "nothing is cut",
        room_in_words(block.area - least, least, unit, "short") if block else _tally(0),
        status_of(account.verdict, "min_block"),
    )


def _flow(account: Account, _: Counter[str]) -> Iterator[Margin]:
    rules, plan, verdict = account.problem.rules, account.problem.plan, account.verdict
    if rules.flow is None:
        return
    demand, unit = flow_in_words(rules.flow), plan.volume_unit
    found, room = "there is only one period", _tally(0)
    tally = next(own for own in account.tallies if own.demand.rule == "flow")
    below, above = tally.constraints
    if len(below.periods):
        k = int(np.minimum(below.room, above.room).argmin())
        low, high, volume = below.limit[0, k], above.limit[0, k], below.amount[0, k]
        upper = f"to {amount(high)}" if high < np.inf else "or more"
        found = f"{quantity(volume, unit)} in period {k + 2}, against {amount(low)} {upper}"
        spare, edge = min((volume - low, low), (high - volume, high))
        room = room_in_words(spare, edge, unit, "outside")
    if rules.flow_penalty is not None:
        charge = quantity(rules.flow_penalty, plan.money_unit)
        demand += f", or {charge} is charged for each unit outside"
        if tally.misses(below).any() or tally.misses(above).any():
            outside, cost = tally.missed.sum(), quantity(verdict.flow_cost, plan.money_unit)
            room = f"{quantity(outside, unit)} outside in all, charged {cost}"
    yield Margin("flow", demand, found, room, status_of(verdict, "flow"))


def _volume_limits(account: Account, _: Counter[str]) -> Iterator[Margin]:
    rules, unit = account.problem.rules, account.problem.plan.volume_unit
    volume = np.array([period.volume for period in account.verdict.periods])
    least, most = rules.volume_limits(len(volume))
    for key, limits, spare, side, beyond in (
        ("min_volume", least, volume - least, "least", "short"),
        ("max_volume", most, most - volume, "most", "over"),
    ):
        if getattr(rules, key) is not None:
            t = int(spare.argmin())
            when = "each period" if np.ptp(limits) == 0 else f"period {t + 1}, the tightest"
            yield Margin(
                key,
                f"at {side} {quantity(limits[t], unit)} in {when}",
                f"{quantity(volume[t], unit)} in period {t + 1}",
                room_in_words(spare[t], limits[t], unit, beyond),
                status_of(account.verdict, key),
            )


def _ending_age(account: Account, _: Counter[str]) -> Iterator[Margin]:
    least, age = account.problem.rules.min_ending_age, account.verdict.ending_age
    if least is not None and age is not None:
        yield Margin(
            "ending_age",
            f"a mean of at least {amount(least)} years",
            f"{amount(age)} years",
            room_in_words(age - least, least, "years", "short"),
            status_of(account.verdict, "ending_age"),
        )


def _limits(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    for view in account.limits:
        tally, rule = view.tally, view.tally.demand.rule
        pinch = view.pinch(view.order[0]) if len(view.order) else None
        found, room = pinch or ("nothing that it applies to", _tally(0))
        penalty, missed = tally.demand.limit.penalty, tally.missed.sum()
        if penalty is not None and any(
            tally.misses(constraint).any() for constraint in tally.constraints
        ):
            charge = quantity(penalty * missed, account.problem.plan.money_unit)
            size = amount(missed) + tally.demand.unit * (not tally.demand.is_area)
            charged = f"{size} missed in all, charged {charge}"
            room = f"{room}; {charged}" if tally.demand.limit.or_nearest else charged
        elif faults[rule] > 1:
            room += f"; {_tally(faults[rule])}"
        yield Margin(rule, view.asked, found, room, status_of(account.verdict, rule))


def _operable(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    least, wrong = account.problem.plan.min_harvest_age, faults["operable"]
    demand = "one of its prescriptions" if account.prescribed else "harvestable, with volume"
    found = f"{counted(len(account.clearcuts), 'cut')}, {wrong:,} not operable"
    room = _tally(wrong)
    if least:
        demand += f", at least {amount(least)} years old"
    if (most := account.problem.plan.max_cuts) is not None and account.prescribed:
        demand += f", with at most {counted(most, 'clear-cut')}"
    ages = [cut.age for cut in account.clearcuts.values() if not np.isnan(cut.age)]
    if least and ages:
        youngest = min(ages)
        found += f"; youngest {amount(youngest)} years"
        if youngest < least or not wrong:
            room = room_in_words(youngest - least, 0, "years", "short")
    yield Margin("operable", demand, found, room, status_of(account.verdict, "operable"))


def _locks(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    problem, cut = account.problem, account.outcome.clearcut[:, 1:]
    if not problem.has_locks:
        return
    forced, banned = problem.forced_cuts.sum(), problem.forbidden.any(axis=1).sum()
    made, ignored = (problem.forced_cuts & cut).sum(), (problem.forbidden & cut).sum()
    forced += len(problem.windows)
    made += sum(cut[v, first - 1 : last].any() for v, first, last in problem.windows)
    demand = f"{counted(forced, 'forced cut')}; bans on {counted(banned, 'stand')}"
    found = f"{counted(made, 'forced cut')} made; {counted(ignored, 'banned cut')} made"
    if named := len(problem.follow) + len(problem.avoid):
        demand += f"; {counted(named, 'lock')} on a prescription"
        found += f"; {faults['lock'] - (forced - made) - ignored:,} of those locks broken"
    yield Margin("lock", demand, found, _tally(faults["lock"]), status_of(account.verdict, "lock"))
