"""A synthetic pine plantation: yearly periods, a thinning, two rotations and two products."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hybrid.model.forest import Forest
from hybrid.model.prescriptions.growth import Curve, Growth, Treatment
from hybrid.model.prescriptions.treatments import make_prescriptions
from hybrid.model.problem import Problem
from hybrid.model.settings import Plan, Rules
from hybrid.synthetic.inventory import Recipe, grow

OUTPUTS = "volume", "sawlog", "pulp"
AGES = np.arange(0, 61, 2)

_PLAN = Plan(
    30,
    1,
    price={"sawlog": 55, "pulp": 22},
    end_price={"standing_sawlog": 45, "standing_pulp": 24},
    discount_rate=0.05,
)
_MAX_OPENING, _FLOW = 48, (0.9, 1.1)
_SITES = {"pine_poor": 480, "pine_medium": 620, "pine_good": 780}  # final cubic metres per hectare
_THINNED = "_thinned"
_THINNING_AGES, _REMOVED, _THINNING_COST = (11, 17), 0.3, 150
_YOUNGEST_CUT, _PLANTING_COST, _OLDEST = 20, 1500, 32


def _curve(top: float, thinned: bool) -> Curve:
    """A thinned stand slowly makes up most of its loss, and more of it is sawlog."""
    loss = 0.08 + (_REMOVED - 0.08) * np.exp(-(AGES - 14).clip(0) / 8)
    volume = (top * (1 - np.exp(-0.085 * AGES)) ** 3.4 * (1 - loss * thinned)).round(1)
    sawlog = (volume * 0.85 / (1 + np.exp(-(AGES - (18 if thinned else 23)) / 4))).round(1)
    return Curve(AGES.astype(float), np.array([volume, sawlog, (volume - sawlog).round(1)]))


CURVES = {
    site + _THINNED * thinned: _curve(top, thinned)
    for site, top in _SITES.items()
    for thinned in (False, True)
}


def treatments() -> Iterator[Treatment]:
    for site in range(0, len(CURVES), 2):
        thinned = site + 1
        yield Treatment(
            site, "thin", False, _REMOVED, thinned, *_THINNING_AGES, cost=_THINNING_COST
        )
        yield Treatment(site, "clearcut", True, 1, site, _YOUNGEST_CUT, cost=_PLANTING_COST)
        yield Treatment(thinned, "clearcut", True, 1, site, _YOUNGEST_CUT + 2, cost=_PLANTING_COST)


def plant(recipe: Recipe) -> Problem:
    """The recipe's map, with younger stands of pine. Most of the older ones have been thinned."""
    old, random = grow(recipe).forest, np.random.default_rng([recipe.seed, 1])
    assert old.shapes is not None and old.age is not None
    columns = dict(old.shapes.attributes)
    rank = np.argsort(np.argsort(old.age, kind="stable"))
    age = (1 + rank * _OLDEST // len(old)).astype(np.int32)
    soils = [site.partition("_")[2] for site in _SITES]
    site = np.array([soils.index(name.partition("_")[2]) for name in columns["curve"]])
    curve = 2 * site + ((age > _THINNING_AGES[1]) & (random.random(len(old)) < 0.7))
    columns |= {"age": age, "curve": np.array([*CURVES], object)[curve]}
    shapes = replace(old.shapes, attributes=columns)
    forest = Forest(old.area, old.edges, age=age, harvestable=old.harvestable, shapes=shapes)
    growth = Growth(OUTPUTS, [*CURVES.values()], curve, curve, [*treatments()])
    rules = Rules(_MAX_OPENING, greenup=recipe.greenup, flow=_FLOW)
    return Problem(forest, _PLAN, rules, prescriptions=make_prescriptions(forest, _PLAN, growth))
