"""For users, the board drops an illegal schedule or a false bound and goes on. A test fails."""

import math

from hybrid.solver import solving
from hybrid.solver.run.board import DISCARDED, Board

HOPEFUL = "forced cuts", "relief"  # these sources offer a schedule to learn whether it is legal
HAIR = 1e-5  # relative; SCIP's model is that much looser than the checker, at most
FEW_STANDS = 30


def refuse_illegal_offers(patch):
    real = Board.offer

    def offer(board, choice, source):
        if source not in HOPEFUL:
            for breach in board.check(choice).violations:
                assert source == "scip" and _by_a_hair(breach), f"{source}: {breach.message}"
        return real(board, choice, source)

    patch.setattr(Board, "offer", offer)


def _by_a_hair(breach):
    figures = breach.amount, breach.limit
    return None not in figures and math.isclose(*figures, rel_tol=HAIR)


def refuse_false_bounds(patch):
    real = Board.warn

    def warn(board, message):
        assert message != DISCARDED
        real(board, message)

    patch.setattr(Board, "warn", warn)


def wait_for_costs(patch):
    """Costs that take over a second are left out, as a tiny forest's would be on a busy machine."""
    real = solving._seconds_for_costs

    def seconds(board, spare):
        return spare if len(board.problem.forest) <= FEW_STANDS else real(board, spare)

    patch.setattr(solving, "_seconds_for_costs", seconds)
