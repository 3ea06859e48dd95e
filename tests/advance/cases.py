"""Random problems of every kind with a legal plan, and all the ways in which it can go on."""

import itertools
import math
from dataclasses import asdict, replace

import numpy as np
import tomli_w
from hypothesis import assume
from hypothesis import strategies as st

from hybrid import Forest, Limit, Lock, read_scenario
from hybrid.model.check.checker import check_rows
from hybrid.model.check.outcome import Outcome
from hybrid.model.check.tally import Tally
from hybrid.model.prescriptions.operability import operable
from tests.cli.helpers import write_csv
from tests.prescriptions.estates import estates
from tests.solver.forests import problems

KINDS = "yields", "table", "curves", "treatments"
CURVES = [
    ("curve", "age", "volume", "carbon"),
    *(("slow", *point) for point in ((20, 0, 3), (60, 8, 9), (140, 12, 20))),
    *(("fast", *point) for point in ((10, 2, 1), (90, 19, 14))),
    *(("thinned", *point) for point in ((30, 3, 2), (120, 22, 11))),
]
TREATMENTS = [
    [
        "curve",
        "treatment",
        "min_age",
        "max_age",
        "clearcut",
        "removes",
        "next_curve",
        "next_age",
        "cost",
        "forced",
    ],
    ("slow", "thin", 20, 80, 0, 0.3, "thinned", "", 1, 0),
    ("slow", "fell", 45, "", 1, "", "fast", "", 2, 0),
    ("fast", "fell", 15, 100, 1, "", "", 4, 0.5, 0),
    ("fast", "death", 101, "", 0, 0, "slow", 0, 0, 1),
    ("thinned", "fell", 40, "", 1, 0.9, "slow", "", 0, 0),
]


def case(data, kind, folder):
    """A problem of three or four periods, and the rows of a legal plan."""
    random = np.random.default_rng(data.draw(st.integers(0, 2**32)))
    drawn = estates(4, 4, most=5) if kind == "table" else problems(4 if kind == "yields" else 3, 4)
    problem = data.draw(drawn.filter(lambda own: own.plan.periods > 2))
    when, per = random.choice(["start", "middle", "end"]), random.choice(["year", "period"])
    plan = replace(problem.plan, harvest_at=str(when), discount_per=str(per), start_year=2030)
    problem = replace(problem, plan=plan, forest=_zoned(problem.forest, random))
    if kind in ("curves", "treatments"):
        problem = _grown(problem, kind, random, folder)
    if (rows := _legal_plan(problem, random)) is None:
        hard = {"flow": None, "flow_penalty": None, "min_volume": None, "min_ending_age": None}
        problem = problem.without_locks().with_changes(rules=replace(problem.rules, **hard))
        rows = _legal_plan(problem, random)
    assume(rows is not None)
    for k in range(random.integers(4)):
        limits = {**problem.limits, f"rule{k}": _limit(problem, rows, random)}
        problem = _if_legal(problem.with_changes(limits=limits), rows) or problem
    for _ in range(random.integers(3)):
        problem = _if_legal(problem.with_locks(_lock(problem, rows, random)), rows) or problem
    return problem, rows


def _if_legal(problem, rows):
    return problem if check_rows(problem, rows).feasible else None


def _zoned(forest, random):
    names = "age", "harvestable", "last_cut", "greenup"
    zones = {"zone": ["north", *random.choice(["north", "south", ""], len(forest) - 1)]}
    own = {name: getattr(forest, name) for name in names}
    return Forest(forest.area, forest.edges, columns=zones, **own)


def _grown(base, kind, random, folder):
    """The map and the rules of `base`, on curves."""
    forest, n = base.forest, len(base.forest)
    columns = {
        "stand_id": forest.ids,
        "area": forest.area,
        "age": forest.age,
        "curve": random.choice(["slow", "fast"], n),
        "harvestable": forest.harvestable.astype(int),
        "last_cut": ["" if math.isnan(t) else int(t) for t in forest.last_cut],
        "greenup": [t or "" for t in forest.greenup],
        "zone": forest.columns["zone"],
    }
    columns |= {"next_curve": random.choice(["", "fast"], n)} if kind == "curves" else {}
    tables = {
        "stands": [[*columns], *zip(*columns.values(), strict=True)],
        "adjacency": [("stand_id", "neighbour_id"), *(forest.edges + 1).tolist()],
        "curves": CURVES,
        **({"treatments": TREATMENTS} if kind == "treatments" else {}),
    }
    plan = {**asdict(base.plan), "max_cuts": [None, 1, 2][random.integers(3)]}
    if random.random() < 0.5:
        plan |= {
            "price": {"volume": 2, "standing_carbon": 0.1},
            "end_price": {"standing_volume": 1},
        }
    document = {
        "forest": {key: write_csv(folder / f"{key}.csv", own).name for key, own in tables.items()},
        "plan": {key: value for key, value in plan.items() if value is not None},
        "rules": base.scenario["rules"],
    }
    (folder / "scenario.toml").write_text(tomli_w.dumps(document))
    return read_scenario(folder / "scenario.toml").with_changes(forbidden=base.forbidden)


def _legal_plan(problem, random):
    """The busiest of some random ones."""
    stands = np.arange(len(problem.forest))
    offered = problem.catalogue.offered(stands)
    usable = offered.where(operable(problem, stands, offered)).each()
    if not all(usable := [*usable]):
        return None
    tries = [np.array([random.choice(own) for own in usable]) for _ in range(25)]
    tries.sort(key=lambda rows: -Outcome(problem, rows).is_work.sum())
    tries.append(np.array([own[0] for own in usable]))
    return next((rows for rows in tries if check_rows(problem, rows).feasible), None)


def _limit(problem, rows, random):
    """One that is near to what the plan has."""

    def pick(*choices):
        return choices[random.integers(len(choices))]

    last = problem.plan.periods
    output = pick(
        "volume", "value", "area", "cut_area", "bare_area", *problem.catalogue.steps.outputs
    )
    counted = {
        "by": pick(None, None, "zone", "age" if problem.source else "stand_id"),
        "where": pick(None, None, {"zone": "north"}),
        "ages": pick(None, None, (0, 40), (30, math.inf)),
        "periods": pick(None, None, (1, 2), (2, last), (1, 1), (3, last)),
    }
    probe = problem.with_changes(limits={"probe": Limit(output, min=0, **counted)}).demands[-1]
    had = Tally(probe, Outcome(problem, rows)).amounts[:, np.array(probe.span) - 1]
    keys = {"penalty": pick(None, None, 0.7)}
    if random.random() < 0.5:
        keys |= {"flow": pick((0.5, 2), (0, 3), (0.8, math.inf), (0, 1.2))}
        keys |= {"about": pick("previous", "first", "mean")}
    if "flow" not in keys or random.random() < 0.3:
        key, total = pick("min", "max", "min_share", "max_share"), pick(False, True)
        had = had.sum(axis=1, keepdims=True) if total else had
        had = had / probe.zoning.area[:, None] if "share" in key else had
        edge = (had.min(axis=0) if "min" in key else had.max(axis=0)) * pick(1, 1, 0.8, 1.2)
        keys |= {key: edge[0] if total else pick(edge, edge.mean()), "total": total}
        keys |= {"or_nearest": pick(False, True)}
    return Limit(output, **counted, **keys)


def _lock(problem, rows, random):
    stand, action = random.integers(len(rows)), str(random.choice(["cut", "forbid"]))
    name = problem.forest.ids[stand]
    if problem.prescriptions is not None and random.random() < 0.4:
        row = rows[stand] if action == "cut" else random.choice(problem.catalogue.rows_of(stand))
        return Lock(action, name, prescription=problem.catalogue.names_of(np.array([row]))[0])
    return Lock(action, name, sorted(random.integers(1, problem.plan.periods + 1, 2).tolist()))


def _course(problem, stand, row):
    """By period, all that a stand does and yields."""
    catalogue, steps = problem.catalogue, problem.catalogue.steps
    found = [("", False, *[0.0] * len(steps.outputs))] * problem.plan.periods
    for k in catalogue.paths.take(np.array([row])).items:
        amounts = (
            float(f"{own[k] * catalogue.scale[stand]:.7g}") for own in steps.outputs.values()
        )
        found[steps.period[k] - 1] = steps.actions[steps.action[k]], steps.clearcut[k], *amounts
    return tuple(found)


def continuations(problem, rows=None, passed=0, most=60):
    """The objective of each legal schedule that begins as `rows` do, by what it does later.

    Of many, an even sample is tried.
    """
    choices, stands = [], np.arange(len(problem.forest))
    offered = problem.catalogue.offered(stands)
    for v, own in enumerate(offered.where(operable(problem, stands, offered)).each()):
        courses = [(_course(problem, v, row), row) for row in own]
        begun = () if rows is None else _course(problem, v, rows[v])[:passed]
        names = problem.catalogue.names
        choices.append(
            sorted(
                ((course[passed:], names and names[row]), row)
                for course, row in courses
                if course[:passed] == begun
            )
        )
    combinations = [*itertools.product(*choices)]
    found = {}
    for combination in combinations[:: math.ceil(len(combinations) / most) or 1]:
        key, chosen = zip(*combination, strict=True)
        if (verdict := check_rows(problem, np.array(chosen))).feasible:
            found[key] = verdict.objective
    return found
