from hybrid.search.search import Effort
from hybrid.solver.bounding import make_relaxation, tighten
from hybrid.solver.whole import formulate, solve_whole


class Auto:
    def __init__(self, board):
        self.board = board

    def work(self, worker):
        board = self.board
        worker.run("anneal", Effort(500 * worker.search.sweep, board.seconds_left / 10))
        if worker.number == 0:
            tighten(board, make_relaxation(board), 1e-5, board.seconds_left / 4)
            if len(board.stands) < 100 and not board.finished():
                solve_whole(
                    board, board.new_process(), *formulate(board, "auto"), board.seconds_left
                )
        worker.run_alone("anneal")
