"""What is in the results folder while a run goes on."""

import pytest

from hybrid import Progress, Result, Schedule, check, read_scenario, read_schedule
from hybrid.cli import checkpoints as module
from hybrid.cli.checkpoints import Checkpoints
from hybrid.cli.process import Process
from tests.cli.helpers import contents, row_of_four, schedule_file


@pytest.fixture
def problem(tmp_path):
    return read_scenario(row_of_four(tmp_path / "forest"))


def progress(problem, periods):
    schedule = Schedule(periods)
    value = check(problem, schedule).objective
    return Progress(
        phase="search", seconds=0, seconds_left=1, objective=value, bound=None, schedule=schedule
    )


def saved(problem, folder):
    return read_schedule(problem, folder / "schedule.csv").periods.tolist()


def test_the_first_schedule_is_saved_at_once_and_older_results_step_aside(problem, tmp_path):
    older = [tmp_path / name for name in ("result.json", "report.html", "schedule.gpkg")]
    for path in older:
        path.write_text("earlier")
    checkpoints = Checkpoints(problem, tmp_path, Process())
    assert all(path.exists() for path in older)
    checkpoints.offer(progress(problem, [1, 0, 0, 0]))
    assert saved(problem, tmp_path) == [1, 0, 0, 0]
    assert not any(path.exists() for path in older)
    assert all((tmp_path / "earlier" / path.name).read_text() == "earlier" for path in older)


def test_the_empty_schedule_is_no_checkpoint(problem, tmp_path):
    checkpoints = Checkpoints(problem, tmp_path, Process())
    checkpoints.offer(progress(problem, [0, 0, 0, 0]))
    assert not (tmp_path / "schedule.csv").exists()
    checkpoints.offer(progress(problem, [0, 1, 0, 0]))
    assert saved(problem, tmp_path) == [0, 1, 0, 0]


@pytest.mark.parametrize("cost", [0.01, 2.0])
def test_saving_takes_under_two_percent_of_the_time(problem, tmp_path, monkeypatch, cost):
    class Clock:
        now = saving = 0.0

        def monotonic(self):
            return self.now

        def save(self, *_):
            self.now += cost
            self.saving += cost

    clock = Clock()
    monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(module, "write_schedule", clock.save)
    checkpoints = Checkpoints(problem, tmp_path, Process())
    while clock.now < 2000 * cost:
        checkpoints.offer(progress(problem, [1, 0, 0, 0]))
        clock.now += 10 * cost
    assert 0.01 < clock.saving / clock.now < 0.02


def test_a_resumed_schedule_is_not_replaced_by_a_worse_one(problem, tmp_path):
    file = schedule_file(tmp_path / "schedule.csv", ["", 1, "", 1])
    checkpoints = Checkpoints(problem, tmp_path, Process(), file, read_schedule(problem, file))
    checkpoints.offer(progress(problem, [1, 0, 0, 0]))
    assert saved(problem, tmp_path) == [0, 1, 0, 1]
    checkpoints.offer(progress(problem, [1, 0, 1, 1]))
    assert saved(problem, tmp_path) == [1, 0, 1, 1]


def test_a_full_disk_does_not_end_the_run(problem, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    checkpoints = Checkpoints(problem, tmp_path, Process())
    with monkeypatch.context() as patch:
        patch.setattr(module, "write_schedule", full)
        checkpoints.offer(progress(problem, [1, 0, 0, 0]))
    assert checkpoints.fault.errno == 28
    checkpoints.flush()
    assert saved(problem, tmp_path) == [1, 0, 0, 0] and checkpoints.fault is None


@pytest.mark.parametrize("found", [(None, None), (Schedule([0] * 4), 0.0)])
def test_an_interrupt_before_any_cut_changes_nothing(problem, tmp_path, found):
    (tmp_path / "result.json").write_text("earlier")
    before = contents(tmp_path)
    nothing = {"schedule": found[0], "objective": found[1], "bound": None}
    result = Result(status="unknown", seconds=1, method="auto", interrupted=True, **nothing)
    assert Checkpoints(problem, tmp_path, Process()).finish(result) == []
    assert contents(tmp_path) == before
