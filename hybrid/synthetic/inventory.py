"""What grows on a synthetic map, and the plan and rules that go with it."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import spatial

from hybrid.model.base.arrays import Floats, Ints
from hybrid.model.base.errors import refuse
from hybrid.model.base.thresholds import MAX_STANDS
from hybrid.model.forest import SQUARE_METRES, Forest, Shapes
from hybrid.model.problem import Problem
from hybrid.model.settings import Plan, Rules
from hybrid.synthetic.mosaic import make_mosaic, smooth_noise

MEAN_AREA = 15.5  # hectares, as in the literature's El Dorado forest
CRS, _CENTRE = "EPSG:3005", (1_200_000.0, 900_000.0)  # any equal-area system would do

_PLAN = Plan(5, 10, min_harvest_age=40, price=40, discount_rate=0.02)
_MAX_OPENING, _FLOW = 48, (0.85, 1.15)
_STANDS_PER_PATCH, _RESERVED_SHARE = 7, 0.02
_AGE_KEPT = 0.2  # of the way from cutting every stand to cutting none

# Chapman-Richards growth: final cubic metres per hectare, yearly rate and shape.
_GROWTH = {
    "pine_poor": (260, 0.024, 3.2),
    "pine_medium": (380, 0.028, 3.0),
    "pine_good": (500, 0.032, 2.8),
    "fir_poor": (420, 0.016, 3.4),
    "fir_medium": (620, 0.019, 3.2),
    "fir_good": (840, 0.022, 3.0),
}
CURVE_AGES = np.arange(0, 251, 10)
CURVES = {
    name: np.round(top * (1 - np.exp(-rate * CURVE_AGES)) ** shape, 1)
    for name, (top, rate, shape) in _GROWTH.items()
}


@dataclass(frozen=True)
class Recipe:
    """Everything that decides a synthetic forest."""

    stands: int
    seed: int
    mean_area: float
    greenup: int

    def __post_init__(self) -> None:
        allowed: dict[str, tuple[Any, float, float]] = {
            "stands": (Integral, 1, MAX_STANDS),
            "seed": (Integral, 0, 2**64 - 1),
            "mean_area": (Real, 0.5, 100),
            "greenup": (Integral, 1, _PLAN.periods),
        }
        refuse(
            f"{name} must be a {'whole ' * (kind is Integral)}number from {least:,} to {most:,}, "
            f"not {value!r}"
            for name, (kind, least, most) in allowed.items()
            if not isinstance(value := getattr(self, name), kind) or not least <= value <= most
        )


def grow(recipe: Recipe) -> Problem:
    """The recipe's problem. Its shapes' attributes are the columns of the stands file."""
    rng, count = np.random.default_rng(recipe.seed), recipe.stands
    hectare = SQUARE_METRES["ha"]
    polygons, edges, sites = make_mosaic(count, recipe.mean_area * hectare, _CENTRE, rng)
    age, curve = _ages(sites, rng), _curves(sites, rng)
    harvestable = np.ones(count, np.int32)
    harvestable[rng.choice(count, int(_RESERVED_SHARE * count), replace=False)] = 0
    columns: dict[str, NDArray[Any]] = {
        "stand_id": np.arange(1, count + 1, dtype=np.int32),
        "age": age,
        "curve": curve,
        "harvestable": harvestable,
    }
    forest = Forest(
        shapely.area(polygons) / hectare,
        edges,
        age=age,
        harvestable=harvestable,
        shapes=Shapes(polygons, CRS, columns),
    )
    volume = np.zeros((count, _PLAN.periods))
    for name, yields in CURVES.items():
        on = curve == name
        density = np.interp(age[on, None] + _PLAN.years_to_cut, CURVE_AGES, yields)
        volume[on] = forest.area[on, None] * density
    rules = Rules(
        _MAX_OPENING, greenup=recipe.greenup, flow=_FLOW, min_ending_age=_ending_age(forest, age)
    )
    return Problem(forest, _PLAN, rules, volume)


def _ages(sites: Floats, rng: np.random.Generator) -> Ints:
    """Patches of like age, as old fires and harvests leave them, with some stands out of step."""
    count = len(sites)
    origins = sites[rng.choice(count, -(-count // _STANDS_PER_PATCH), replace=False)]
    patch = spatial.KDTree(origins).query(sites)[1]
    age = (10 + 150 * rng.beta(1.8, 2.4, len(origins)))[patch] + rng.normal(0, 4, count)
    age = np.where(rng.random(count) < 0.1, rng.uniform(5, 120, count), age)
    return age.clip(1).round().astype(np.int32)


def _curves(sites: Floats, rng: np.random.Generator) -> NDArray[np.object_]:
    """Species change slowly across the map, and the quality of the soil more quickly."""
    fir = smooth_noise(sites, 7, rng) + rng.normal(0, 0.3, len(sites)) > 0
    soil = np.digitize(smooth_noise(sites, 3, rng) + rng.normal(0, 0.4, len(sites)), [-0.5, 0.5])
    return np.array(list(CURVES), object)[3 * fir + soil]


def _ending_age(forest: Forest, age: Ints) -> int:
    """A minimum that cutting everything breaks and cutting nothing meets."""
    uncut = age + _PLAN.horizon
    cut = np.where(forest.harvestable, _PLAN.horizon / 2, uncut)
    return int(np.average(cut + _AGE_KEPT * (uncut - cut), weights=forest.area))
