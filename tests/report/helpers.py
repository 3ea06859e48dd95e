"""Small forests whose every figure can be worked out by hand."""

import numpy as np
import shapely

from hybrid import Forest, Plan, Problem, Result, Rules, Schedule, check
from hybrid.model.forest import Shapes

UTM = "EPSG:32610"
MARKUP = [
    "<img src=x onerror=window.ran=1>",
    "</script><script>window.ran=1</script>",
    "=1+1",
    "{{ 7*7 }} & \"<!--'林",
]


def row(
    *,
    area=(10, 10, 10, 10),
    polygons=True,
    attributes=None,
    forest=None,
    plan=None,
    problem=None,
    **rules,
):
    """Stands a to d from west to east, 200 m deep and 50 years old.

    Each yields 100 at a price of 2 in any of four periods. The limit is 20 ha, with a green-up
    of 2.
    """
    ends = 500_000 + 50 * np.cumsum([0, *area])
    boxes = shapely.box(ends[:-1], 5_000_000, ends[1:], 5_000_200)
    stands = Forest(
        area,
        [(0, 1), (1, 2), (2, 3)],
        **{
            "ids": "abcd",
            "age": [50] * 4,
            "shapes": Shapes(boxes, UTM, attributes or {}) if polygons else None,
            **(forest or {}),
        },
    )
    horizon = Plan(**{"periods": 4, "price": 2, **(plan or {})})
    return Problem(
        stands,
        horizon,
        Rules(**{"max_opening": 20, "greenup": 2, **rules}),
        np.full((4, horizon.periods), 100),
        **(problem or {}),
    )


def result_of(problem, periods, **fields):
    """What a run that ended on this legal schedule would report."""
    return Result(
        **{
            "status": "feasible",
            "schedule": Schedule(periods),
            "objective": check(problem, periods).objective,
            "bound": None,
            "seconds": 3.0,
            "method": "auto",
            "scenario": problem.scenario,
            **fields,
        }
    )
