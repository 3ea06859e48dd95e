"""How much room a schedule leaves under each rule. Whether a rule holds is the checker's word."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hybrid.model.thresholds import ceiling
from hybrid.model.titles import rule_title
from hybrid.report.account import Account
from hybrid.report.wording import amount, counted, flow_in_words, room_in_words


@dataclass(frozen=True)
class Margin:
    """One rule: what it asks, where the schedule comes closest, and the room that is left."""

    rule: str
    demand: str
    found: str
    room: str
    holds: bool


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
    return [replace(margin, rule=rule_title(margin.rule, scenario)) for margin in found]


def _tally(faults: int) -> str:
    return {0: "no breach", 1: "1 breach"}.get(faults, f"{faults:,} breaches")


def _opening_size(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    problem = account.problem
    limit, unit = problem.rules.max_opening, account.unit
    shortest, longest = int(problem.greenup.min()), int(problem.greenup.max())
    wait = ("" if shortest == longest else f"{shortest} to ") + counted(longest, "period")
    ruled = [opening for opening in account.openings if opening.kind in ("within", "over")]
    largest = max(ruled, key=lambda opening: opening.area, default=None)
    yield Margin(
        "area",
        f"at most {amount(limit)} {unit}, with a green-up of {wait}",
        f"largest {amount(largest.area)} {unit}, in period {largest.period}"
        if largest
        else "no opening that it applies to",
        room_in_words(limit - (largest.area if largest else 0), limit, unit, "over"),
        not faults["area"],
    )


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
        not offending,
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
        all(opening.kind != "over" for opening in joined),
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
        not faults["greenup"],
    )


def _block_size(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    least, unit = account.problem.rules.min_block, account.unit
    if not least:
        return
    block = min(account.blocks, key=lambda block: block.area, default=None)
    yield Margin(
        "min_block",
        f"at least {amount(least)} {unit}",
        f"smallest {amount(block.area)} {unit}, block {block.name}" if block else "nothing is cut",
        room_in_words(block.area - least, least, unit, "short") if block else _tally(0),
        not faults["min_block"],
    )


def _flow(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    rules, verdict = account.problem.rules, account.verdict
    if rules.flow is None:
        return
    demand = flow_in_words(rules.flow)
    found, room = "there is only one period", _tally(0)
    rows = [
        (min(p.volume - band[0], band[1] - p.volume), p.period, p.volume, band)
        for p, band in zip(verdict.periods, account.flow_band, strict=True)
        if band
    ]
    if rows:
        spare, period, volume, (low, high) = min(rows)
        upper = f"to {amount(high)}" if high < np.inf else "or more"
        found = f"{amount(volume)} in period {period}, against {amount(low)} {upper}"
        room = room_in_words(spare, low if volume - low < high - volume else high, "", "outside")
    if rules.flow_penalty is not None:
        demand += f", or {amount(rules.flow_penalty)} is charged for each unit outside"
        if outside := sum(p.outside_flow for p in verdict.periods):
            room = f"{amount(outside)} outside in all, charged {amount(verdict.flow_cost)}"
    yield Margin("flow", demand, found, room, not faults["flow"])


def _volume_limits(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    rules = account.problem.rules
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
                f"at {side} {amount(limits[t])} in {when}",
                f"{amount(volume[t])} in period {t + 1}",
                room_in_words(spare[t], limits[t], "", beyond),
                not faults[key],
            )


def _ending_age(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    least, age = account.problem.rules.min_ending_age, account.verdict.ending_age
    if least is not None and age is not None:
        yield Margin(
            "ending_age",
            f"a mean of at least {amount(least)} years",
            f"{amount(age)} years",
            room_in_words(age - least, least, "years", "short"),
            not faults["ending_age"],
        )


def _limits(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    for view in account.limits:
        tally, rule = view.tally, view.tally.demand.rule
        pinch = view.pinch(view.order[0]) if len(view.order) else None
        found, room = pinch or ("nothing that it applies to", _tally(0))
        penalty, missed = tally.demand.limit.penalty, tally.missed.sum()
        if penalty is not None and any(tally.misses(gauge).any() for gauge in tally.gauges):
            room = f"{amount(missed)} missed in all, charged {amount(penalty * missed)}"
        elif faults[rule] > 1:
            room += f"; {_tally(faults[rule])}"
        yield Margin(rule, view.asked, found, room, not faults[rule])


def _operable(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    least, wrong = account.problem.plan.min_harvest_age, faults["operable"]
    demand = "one of its prescriptions" if account.prescribed else "harvestable, with volume"
    found = f"{counted(len(account.clearcuts), 'cut')}, {wrong:,} not operable"
    room = _tally(wrong)
    if least:
        demand += f", at least {amount(least)} years old"
    if least and account.clearcuts:
        youngest = float(np.nanmin([cut.age for cut in account.clearcuts.values()]))
        found += f"; youngest {amount(youngest)} years"
        if youngest < least or not wrong:
            room = room_in_words(youngest - least, 0, "years", "short")
    yield Margin("operable", demand, found, room, not wrong)


def _locks(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    problem, cut = account.problem, account.outcome.clearcut[:, 1:]
    if not problem.has_locks:
        return
    forced, banned = problem.forced_cuts.sum(), problem.forbidden.any(axis=1).sum()
    made, ignored = (problem.forced_cuts & cut).sum(), (problem.forbidden & cut).sum()
    demand = f"{counted(forced, 'forced cut')}; bans on {counted(banned, 'stand')}"
    found = f"{counted(made, 'forced cut')} made; {counted(ignored, 'banned cut')} made"
    if named := len(problem.follow) + len(problem.avoid):
        demand += f"; {counted(named, 'lock')} on a prescription"
        found += f"; {faults['lock'] - (forced - made) - ignored:,} of those locks broken"
    yield Margin("lock", demand, found, _tally(faults["lock"]), not faults["lock"])
