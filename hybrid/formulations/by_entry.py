"""A formulation with the entries as its only columns, for hybrid.branch."""

import numpy as np
from scipy import sparse

from hybrid.branch.model import Model
from hybrid.clusters.cliques import covering_cliques
from hybrid.formulations.mip import Formulation
from hybrid.instance.graph import Graph
from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Floats, Ints

Rows = tuple[sparse.csr_array, Floats]


def branch_model(formulation: Formulation, more: Rows) -> Model:
    """The cell formulation, with `more` rows on its entries. The rules of the map are lazy.

    A group for each stand is followed by one for each elastic row: no excess, or the most.
    Rows keep their places when the formulation gains others.
    """
    instance, linear, first = formulation.master.instance, formulation.linear, formulation.first_map
    slacks = formulation.slacks
    most = sparse.csr_array(
        (linear.upper[slacks], (2 * np.arange(len(slacks)) + 1, slacks)),
        (2 * len(slacks), len(linear.cost)),
    )
    matrix = linear.matrix @ sparse.vstack([formulation.by_entry(), most]).T
    # Each equation defines a variable, and has nothing left to say.
    side, ruled = np.split(np.flatnonzero(~linear.equal), [(~linear.equal[:first]).sum()])
    blocks = [
        (matrix[side], linear.rhs[side]),
        more,
        _clique_rows(formulation),
        (matrix[ruled], linear.rhs[ruled]),
    ]
    for block, _ in blocks:
        block.resize(block.shape[0], matrix.shape[1])
    return Model.of(
        sizes=np.r_[instance.choices.sizes, np.full(len(slacks), 2)],
        cost=np.r_[instance.entry_values(), most @ linear.cost],
        marks=np.pad(_marks(instance), ((0, 2 * len(slacks)), (0, 0))),
        size=np.r_[_sizes(instance), np.zeros(len(slacks))],
        matrix=sparse.vstack([block for block, _ in blocks], "csr"),
        rhs=np.concatenate([rhs for _, rhs in blocks]),
        first_lazy=len(side) + len(more[1]),
    )


def _sizes(instance: Instance) -> Floats:
    """What each stand can be worth, whichever of its options are left."""
    sizes = instance.choices.reduce(np.maximum, np.abs(instance.entry_values()))
    return np.maximum(sizes, 1e-3 * sizes.mean() or 1.0)


def _marks(instance: Instance) -> Ints:
    """Whether an entry has no clear-cut, the period of its first, and that of a later last one."""
    cut = instance.patterns.cut
    count, never = cut.sum(axis=1), cut.shape[1]
    first = np.where(count > 0, cut.argmax(axis=1), never)
    last = np.where(count > 1, never - 1 - cut[:, ::-1].argmax(axis=1), never)
    marks = np.column_stack([count == 0, first, last])
    return marks[instance.options["pattern"][instance.choices.items]]


def _clique_rows(formulation: Formulation) -> Rows:
    """Of stands of which no two may be bare together, one at a time is."""
    master, instance = formulation.master, formulation.master.instance
    area, pairs = instance.graph.area, instance.graph.matrix()
    ends = pairs.tocoo()
    pairs.data = (area[ends.row] + area[ends.col] > instance.limit).astype(np.int32)
    pairs = pairs.copy()
    pairs.eliminate_zeros()
    cliques = covering_cliques(Graph.of(area, pairs))
    members = cliques.take(np.flatnonzero(cliques.sizes > 2)).matrix(len(area))
    own = master.clearings.of_options(instance, instance.choices.owners(), instance.choices.items)
    taken = own.matrix(master.width).T
    bare = (master.by_stand(master.newly_bare(k)) for k in range(len(instance.standing)))
    rows = sparse.vstack([members @ one @ taken for one in bare], "csr")
    return rows, np.ones(rows.shape[0])
