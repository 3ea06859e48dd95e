"""What options are worth at prices of the side rows."""

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Floats, Records
from hybrid.runtime.jit import kernel


def priced(instance: Instance, prices: Floats) -> Floats:
    """Each option's value less what it uses of the side rows at these prices."""
    values = np.empty(len(instance.options))
    _deduct(instance.options, instance.uses, instance.rows.per_total(prices), values)
    return values


@kernel
def _deduct(options: Records, uses: Records, costs: Floats, values: Floats) -> None:
    for p in range(len(options)):
        value = options[p].value
        for k in range(np.uint32(options[p].first_use), np.uint32(options[p].last_use)):
            value -= uses[k].amount * costs[np.uint64(uses[k].total)]
        values[p] = value
