"""Random problems with prescriptions, and some by hand."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from hybrid import Forest, Plan, Prescriptions, Problem, Rules
from tests.solver.forests import EXTRAS, LIMIT, problems


@st.composite
def estates(draw, stands=5, periods=4, most=4, extras=EXTRAS):
    """The maps and rules of `problems`, with up to `most` prescriptions for each kind of stand.

    Some cut twice within a green-up, some only thin, and some stands may not do nothing.
    """
    base = draw(problems(stands, periods, extras))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, last = base.volume.shape
    shared, per_area = draw(st.booleans()), draw(st.booleans())
    kinds = random.integers(0, max(n // 2, 1), n) if shared else np.arange(n)
    owner = random.permutation(
        np.repeat(np.arange(n), random.integers(0, most, n) + (random.random(n) < 0.9))
    )
    shape = len(owner), last
    active = np.ones(len(owner), bool)
    resting = random.random(n) < draw(st.sampled_from([1, 1, 0.7, 0]))
    firsts = np.unique(owner, return_index=True)[1]
    active[firsts] = ~resting[owner[firsts]]
    clearcut = (random.random(shape) < 1.2 / last) & active[:, None]
    thinned = (random.random(shape) < 0.2) & active[:, None]
    size = 0.1 if per_area else 1
    volume = size * random.integers(0, 100, shape) * (clearcut + 0.3 * thinned)
    stock = size * random.integers(0, 50, shape) * (random.random((len(owner), 1)) < 0.5)
    stated = base.value is not None
    given = Prescriptions(
        owner,
        clearcut,
        {"volume": volume, "stock": stock},
        value=size * random.integers(-30, 60, shape) * (volume > 0) if stated else None,
        kinds=kinds if shared else None,
        per_area=per_area,
    )
    plan = replace(
        base.plan,
        price=draw(st.sampled_from([1, {"volume": 2, "stock": 0.1}, {"stock": -0.2, "volume": 1}])),
        end_price=draw(st.sampled_from([None, {"stock": 1.5}])),
        min_harvest_age=draw(st.sampled_from([0, 0, 0, 15])),
        max_cuts=draw(st.sampled_from([None, None, None, 2])),
    )
    locks = {}
    if base.forced.any() or base.forbidden.any():
        names = [[given.names[p] for p in np.flatnonzero(owner == kind)] or [""] for kind in kinds]
        picks = [(str(v + 1), random.choice(names[v])) for v in random.permutation(n)[:2]]
        locks = {
            "forced": random.random((n, last)) < 0.3 / (n * last),
            "forbidden": base.forbidden & (random.random((n, last)) < 0.4),
        }
        locks |= {"follow": dict(picks[:1] * int(random.random() < 0.5)), "avoid": picks[1:]}
    return Problem(base.forest, plan, base.rules, prescriptions=given, **locks)


def estate(areas, futures, pairs=None, plan=None, forest=None, locks=None, **rules):
    """Stands in a row. Each future is a text with a letter for each period, and names itself.

    C is a clear-cut of 10 times its period, t a thinning of 3, and a dot is nothing.
    """
    owner = [v for v, own in enumerate(futures) for _ in own]
    names = [name for own in futures for name in own]
    letters = np.array([[*name] for name in names])
    periods = letters.shape[1]
    volume = (letters == "C") * 10.0 * np.arange(1, periods + 1) + (letters == "t") * 3
    pairs = [(k, k + 1) for k in range(len(areas) - 1)] if pairs is None else pairs
    return Problem(
        Forest(areas, pairs, **forest or {}),
        Plan(periods, **plan or {}),
        Rules(**{"max_opening": LIMIT, **rules}),
        prescriptions=Prescriptions(owner, letters == "C", {"volume": volume}, names=names),
        **locks or {},
    )
