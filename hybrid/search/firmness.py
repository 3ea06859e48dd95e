"""How firmly a search holds each side row, where one stiffness for all would not do."""

import math

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Ints, Records
from hybrid.search.penalties import LOCAL_TURNS

# The curvature of the penalties, in stand values for each squared stand of excess.
SOFT, STIFF, RIGID = 0.002, 1.0, 1000.0
# Many rows seldom all hold at once unless each is aimed at from inside: by this share of a stand,
# for each doubling of their number beyond a few.
MARGIN, FEW_ROWS = 0.014, 64
# In a small zone, a whole stand must move to mend the least excess. So any breach of a local row
# counts as if it were of some size: for the penalty, and for the rise of the multiplier.
TOLL, PUSH = 2.0, 0.2
# Prices cannot steer zones of so few stands. Their rows stiffen on their own, within this range,
# long before those of the whole forest.
SMALL_ZONE, ZONE_STIFFNESS = 16, (0.01, 3.0)
STUCK, FIRMING = 0.1, 30  # the excess that small stands would have mended; the factor on a failure


class Firmness:
    """It sets the aims in the rows' `states`. `scale` is a typical stand's worth."""

    def __init__(self, instance: Instance, states: Records, scale: float) -> None:
        self._states, self._scale, rows = states, scale, instance.rows
        self._small_zones, hard = _rows_of_small_zones(instance), np.isinf(rows.charge)
        self._local = local = hard & (rows.limits["local"] > 0)
        states["margin"] = hard * MARGIN * math.log2(max(1, hard.sum() / FEW_ROWS))
        states["margin"][self._small_zones] = 0
        states["toll"] = local * TOLL
        states["push"] = local * PUSH * max(1, local.sum() / (4 * LOCAL_TURNS))  # turns grow rare

    @property
    def has_small_zones(self) -> bool:
        return len(self._small_zones) > 0

    def stiffen_zones(self, along: float) -> None:
        """Set the stiffness of small zones' rows, from its least at 0 to its most at 1."""
        least, most = ZONE_STIFFNESS
        stiffness = least * (most / least) ** min(max(along, 0), 1)
        self._states["firmness"][self._small_zones] = self._scale * stiffness

    def firm_up(self) -> bool:
        """Stiffen, from now on, the local rows that a large stand keeps broken, if any.

        It can leave only while its other rows are soft, so this row must be stiff before they are.
        """
        stuck, firmness = self._local & (self._states["excess"] > STUCK), self._states["firmness"]
        firmer = FIRMING * firmness[stuck].clip(SOFT * self._scale)
        firmness[stuck] = firmer.clip(max=STIFF * self._scale)
        return bool(stuck.any())


def _rows_of_small_zones(instance: Instance) -> Ints:
    limits = instance.rows.limits
    zones = np.zeros(limits["rule"].max(initial=0) + 1, int)
    np.maximum.at(zones, limits["rule"], limits["zone"] + 1)
    are_small = (zones > 1) & (zones * SMALL_ZONE > instance.choices.size)
    return np.flatnonzero(are_small[limits["rule"]] & np.isinf(limits["charge"]))
