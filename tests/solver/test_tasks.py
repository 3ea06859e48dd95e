"""The loop that runs every method, and the runs that repeat exactly."""

import itertools
import threading
import time

import pytest

from hybrid import Limit, Lock, revise, solve
from hybrid.model.result import CUT_SHORT
from hybrid.solver.options import Options
from hybrid.solver.run.board import Board
from hybrid.solver.run.tasks import Loop, Task, Turns
from tests.solver.forests import changed, grid, row

ONCE, IN_LINE, EACH_THREAD, ALWAYS = Turns


def run(tasks, threads=1, board=None):
    board, log = board or Board(row([5], [[1]]), Options(time_limit=1000)), []
    loop = Loop(board, tasks, log, threads, lambda: threads == 1)
    workers = [threading.Thread(target=loop.work, args=(k,)) for k in range(threads)]
    for step in (threading.Thread.start, threading.Thread.join):
        for worker in workers:
            step(worker)
    return log


def noting(name):
    return lambda log, thread, seconds: log.append(name)


def test_the_first_task_that_applies_runs_next():
    late = Task(noting("late"), ONCE, lambda log: len(log) == 3)
    again = Task(noting("again"), ALWAYS, lambda log: len(log) < 5)
    log = run([late, Task(noting("first"), ONCE), again])
    assert log == ["first", "again", "again", "late", "again"]


def test_a_task_takes_less_of_the_time_if_it_is_alone():
    task = Task(lambda log, _, seconds: log.append(seconds), ONCE, share=0.6, share_alone=0.2)
    assert [*run([task], 1), *run([task], 2)] == pytest.approx([200, 600], rel=0.1)


def test_tasks_in_line_wait_for_each_other_while_others_go_on():
    passed = threading.Event()
    first = Task(lambda log, *_: (passed.wait(), log.append("first")), IN_LINE)
    beside = Task(lambda log, *_: (log.append("beside"), passed.set()), ONCE)
    assert run([first, Task(noting("second"), IN_LINE), beside], 2) == ["beside", "first", "second"]


def test_a_task_comes_after_every_thread_has_had_its_turn():
    each = Task(noting("each"), EACH_THREAD)
    assert run([Task(noting("then"), ONCE, after=each), each], 3) == ["each"] * 3 + ["then"]


@pytest.mark.parametrize("asked", [True, False])
def test_a_proof_ends_the_run_unless_scip_was_asked_for(asked):
    board = Board(row([5], [[1]]), Options(time_limit=1000))
    board.offer(board.instance.choices.items[-1:], "start")
    board.prove(1.0, "test")
    assert run([Task(noting("scip"), ONCE, was_asked=asked)], board=board) == ["scip"] * asked


def history(result):
    return (
        result.schedule,
        [(p.objective, p.bound, p.source) for p in result.trace][-1],
        result.bound,
    )


@pytest.mark.parametrize(
    "problem",
    [
        grid(9, greenup=2, flow=(0.97, 1.03)),
        changed(grid(4, periods=4), limits={"calm": Limit("cut_area", max=23)}),
    ],
    ids=["dives", "scip"],
)
def test_a_counted_run_of_auto_is_the_same_whatever_the_machines_speed(problem, monkeypatch):
    options, real, looks = {"iterations": 4_000_000, "gap": 0}, time.monotonic, itertools.count()
    one = solve(problem, **options, time_limit=1e9, threads=2)
    assert {"dive", "cuts", "scip"} & {point.source for point in one.trace}
    monkeypatch.setattr(time, "monotonic", lambda: real() + next(looks) / 100)
    assert history(solve(problem, **options, time_limit=1e9, threads=1)) == history(one)


def test_a_counted_revision_repeats_exactly():
    problem = grid(9, greenup=2, flow=(0.97, 1.03))
    plan = solve(problem, method="anneal", iterations=100_000).schedule
    locked = problem.with_locks(Lock("forbid", str(1 + plan.periods.argmax())))
    one, two = (revise(locked, plan, iterations=100_000, time_limit=1e9) for _ in range(2))
    assert (one.schedule, one.bound, one.revision) == (two.schedule, two.bound, two.revision)


def test_the_shortest_counted_run_still_has_the_bound_of_the_lp():
    result = solve(grid(25, greenup=2), iterations=1, time_limit=1e9)
    assert result.gap_percent < 10


def test_a_counted_run_says_so_if_the_time_limit_cuts_it_short():
    short, whole = (solve(grid(4), iterations=1, time_limit=limit) for limit in (0, 1e9))
    assert CUT_SHORT in short.warnings and not whole.warnings
