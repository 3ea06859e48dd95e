"""Rows that leave little room, as bans on options.

A zone that `or_nearest` holds at its best, or a maximum of 0, allows no option that adds to it.
A penalty would have to rise without end to keep every small stand out; a ban costs nothing.
So it is with a large stand that would break its zone's limit all by itself.
"""

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.instance.side_rows import KEYS
from hybrid.model.base.arrays import Flags, Floats
from hybrid.model.base.sets import Sets
from hybrid.model.base.thresholds import ROUNDING, TOLERANCE


def pinned_rows(instance: Instance) -> Flags:
    """The hard rows that no option helps, and that have no more room than their tolerance."""
    return _unhelped(instance, _is_narrow(instance))


def _is_narrow(instance: Instance) -> Flags:
    return instance.rows.limits["rhs"] <= 2 * TOLERANCE * instance.rows.limits["base"]


def _unhelped(instance: Instance, among: Flags) -> Flags:
    """Those of the hard rows `among` that doing nothing keeps, and that no option helps."""
    rows, uses = instance.rows, instance.uses
    limits, terms = rows.limits, rows.terms
    tight = among & np.isinf(rows.charge) & (limits["rhs"] >= 0)
    tight &= limits["key"] != KEYS.index("flow")
    if not tight.any():
        return tight
    used = np.repeat(instance.offered(), instance.use_counts())
    lowers, raises = (
        np.bincount(uses["total"][used & marked], minlength=rows.totals) > 0
        for marked in (uses["amount"] < 0, uses["amount"] > 0)
    )
    helps = np.where(terms["weight"] > 0, lowers[terms["total"]], raises[terms["total"]])
    return tight & (np.bincount(terms["row"], helps, rows.size) == 0)


def with_bans(instance: Instance, plain: bool = False) -> Instance:
    """The same legal schedules, without the options that break a pinned or a local row alone.

    If `plain`, only pinned rows count, which leaves the LP's value as it is.
    Each stand keeps its passive option, and one that must be clear-cut keeps all. So the rules of
    the map are as easy to keep as they were. A row goes only if nothing that is left can break it.
    """
    limits, choices = instance.rows.limits, instance.choices
    is_narrow = _is_narrow(instance)
    banning = _unhelped(instance, is_narrow | ((limits["local"] > 0) & (not plain)))
    pinned = banning & is_narrow
    if not banning.any():
        return instance
    scale = np.repeat(instance.scale, choices.sizes)
    kept = ~(scale * (1 - ROUNDING) > _largest_scales(instance, banning)[choices.items])
    kept |= instance.taken(instance.passive()) | np.repeat(~instance.may_rest(), choices.sizes)
    instance = instance.restricted(kept)
    rows = instance.rows
    most = abs(rows.matrix()) @ instance.largest_totals()
    return instance._replace(rows=rows.where(~pinned | (most > rows.limits["rhs"] / 2)))


def _largest_scales(instance: Instance, banning: Flags) -> Floats:
    """For each option, the scale past which it breaks one of these rows on its own."""
    rows, uses = instance.rows, instance.uses
    terms, room = rows.terms[banning[rows.terms["row"]]], np.full(rows.totals, np.inf)
    np.minimum.at(room, terms["total"], rows.limits["rhs"][terms["row"]] / np.abs(terms["weight"]))
    with np.errstate(over="ignore"):
        scales = room[uses["total"]] / np.abs(uses["amount"])
    return Sets.sized(instance.use_counts(), uses["total"]).reduce(np.minimum, scales, np.inf)
