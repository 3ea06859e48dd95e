"""How much room a schedule leaves under each rule. Whether a rule holds is the checker's word."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hybrid.model.thresholds import TOLERANCE, ceiling
from hybrid.report.account import Account
from hybrid.report.wording import amount, counted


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
        _operable,
        _locks,
    )
    return [margin for part in parts for margin in part(account, faults)]


def _room(spare: float, limit: float, unit: str, beyond: str) -> str:
    if abs(spare) <= TOLERANCE * abs(limit):
        return "at the limit"
    size = amount(abs(spare))
    unit = unit.removesuffix("s") if size == "1" else unit
    return " ".join(filter(None, [size, unit, "to spare" if spare > 0 else beyond]))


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
        "Opening size",
        f"at most {amount(limit)} {unit}, with a green-up of {wait}",
        f"largest {amount(largest.area)} {unit}, in period {largest.period}"
        if largest
        else "no opening that it applies to",
        _room(limit - (largest.area if largest else 0), limit, unit, "over"),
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
        "Stands over the limit",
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
        "Existing openings",
        f"not enlarged past {amount(limit)} {unit}",
        found,
        _room(limit - largest, limit, unit, "over") if joined else _tally(0),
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
        "Static green-up",
        "no cut beside a stand that an earlier cut leaves bare",
        f"{counted(len(waits), 'cut')} after a neighbour's, {faults['greenup']:,} too soon",
        _tally(0) if spare is None else _room(spare, 0, "periods", "too soon"),
        not faults["greenup"],
    )


def _block_size(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    least, unit = account.problem.rules.min_block, account.unit
    if not least:
        return
    block = min(account.blocks, key=lambda block: block.area, default=None)
    yield Margin(
        "Block size",
        f"at least {amount(least)} {unit}",
        f"smallest {amount(block.area)} {unit}, block {block.name}" if block else "nothing is cut",
        _room(block.area - least, least, unit, "short") if block else _tally(0),
        not faults["min_block"],
    )


def _flow(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    rules, verdict = account.problem.rules, account.verdict
    if rules.flow is None:
        return
    demand = f"{rules.flow[0] * 100:g}% to {rules.flow[1] * 100:g}% of the period before"
    found, room = "there is only one period", _tally(0)
    rows = [
        (min(p.volume - band[0], band[1] - p.volume), p.period, p.volume, band)
        for p, band in zip(verdict.periods, account.flow_band, strict=True)
        if band
    ]
    if rows:
        spare, period, volume, (low, high) = min(rows)
        found = f"{amount(volume)} in period {period}, against {amount(low)} to {amount(high)}"
        room = _room(spare, low if volume - low < high - volume else high, "", "outside")
    if rules.flow_penalty is not None:
        demand += f", or {amount(rules.flow_penalty)} is charged for each unit outside"
        if outside := sum(p.outside_flow for p in verdict.periods):
            room = f"{amount(outside)} outside in all, charged {amount(verdict.flow_cost)}"
    name = "Even flow" if rules.flow_penalty is None else "Elastic flow"
    yield Margin(name, demand, found, room, not faults["flow"])


def _volume_limits(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    rules = account.problem.rules
    volume = np.array([period.volume for period in account.verdict.periods])
    least, most = rules.volume_limits(len(volume))
    for key, name, limits, spare, side, beyond in (
        ("min_volume", "Minimum volume", least, volume - least, "least", "short"),
        ("max_volume", "Maximum volume", most, most - volume, "most", "over"),
    ):
        if getattr(rules, key) is not None:
            t = int(spare.argmin())
            when = "each period" if np.ptp(limits) == 0 else f"period {t + 1}, the tightest"
            yield Margin(
                name,
                f"at {side} {amount(limits[t])} in {when}",
                f"{amount(volume[t])} in period {t + 1}",
                _room(spare[t], limits[t], "", beyond),
                not faults[key],
            )


def _ending_age(account: Account, faults: Counter[str]) -> Iterator[Margin]:
    least, age = account.problem.rules.min_ending_age, account.verdict.ending_age
    if least is not None and age is not None:
        yield Margin(
            "Ending age",
            f"a mean of at least {amount(least)} years",
            f"{amount(age)} years",
            _room(age - least, least, "years", "short"),
            not faults["ending_age"],
        )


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
            room = _room(youngest - least, 0, "years", "short")
    yield Margin("Operable stands", demand, found, room, not wrong)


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
    yield Margin("Locks", demand, found, _tally(faults["lock"]), not faults["lock"])
