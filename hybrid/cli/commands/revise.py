"""hybrid revise"""

from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

from hybrid.cli.arguments import REQUESTS, REVISE_TIME_LIMIT
from hybrid.cli.checkpoints import Checkpoints
from hybrid.cli.display import showing
from hybrid.cli.options import overrides, revise_command, solve_options
from hybrid.cli.process import Process
from hybrid.cli.requests import read_requests
from hybrid.cli.running import Run
from hybrid.cli.summary import show_result, show_revision, warn
from hybrid.cli.terminal import out
from hybrid.io.inputs.reference import read_reference
from hybrid.io.results.record import RESULT
from hybrid.io.results.schedules import load_schedule
from hybrid.io.results.stored import read_plan, reread
from hybrid.io.scenario.loading import input_files, read_scenario
from hybrid.model.base.errors import InputError
from hybrid.model.lifting import relocked
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.problem import Problem
from hybrid.model.result import Result
from hybrid.model.schedule import Schedule, rows_of
from hybrid.model.work import Work
from hybrid.prepare.folder import SCENARIO

REFERENCE = "forest.reference"


class Start(NamedTuple):
    """The plan to revise, and the `result` that it is from, if that is of this very problem."""

    problem: Problem
    plan: Schedule | Work
    inputs: list[Path]
    result: Result | None = None


def run(args: Namespace, process: Process) -> int:
    if args.start is not None:
        raise InputError("--start does not go with revise, which begins from the plan in RESULTS")
    options = solve_options(args, REVISE_TIME_LIMIT)
    with showing(out, process, "reading"):
        start = _read(args.results, overrides(args.set))
        _refuse_overlap(args.out, start.inputs)
        if args.keep > (periods := start.problem.plan.periods):
            raise InputError(f"--keep {args.keep}: the plan has only {periods} period(s)")
        asked = read_requests(start.problem, {flag: getattr(args, flag) for flag in REQUESTS})
        requests = [*asked["forbid"], *asked["cut"]]
        problem, lifted = relocked(start.problem, requests, asked["allow"])
        checkpoints = Checkpoints(problem, args.out, process, revised=start.plan)
    warn(problem.warnings)
    story = [f"Asked for {lock}." for lock in requests]
    story += [f"Lifted the earlier lock that asked for {lock}." for lock in lifted]
    story += [f"Set {setting}." for setting in args.set]
    out.say_all("", story)

    def load() -> Callable[..., Result]:
        from hybrid.solver.memory import Memory, Watch
        from hybrid.solver.options import Options
        from hybrid.solver.revise import Request, revise_in

        # The stored bound holds only for the stored problem, and under more locks.
        memory = Memory(problem, None if lifted or start.result is None else start.result.bound)
        request = Request(start.plan, args.change_cost, args.keep, bool(args.set or lifted))

        def solver(on_progress: Any, stop: Event, **given: Any) -> Result:
            result = revise_in(memory, request, Options.given(**given), Watch(on_progress, stop))
            return _with_requests(result, story)

        return solver

    def show(result: Result) -> None:
        if result.schedule is None and requests:
            verb = "can meet" if result.status == "infeasible" else "was found that meets"
            out.say(f"No legal plan {verb} the request: {'; '.join(map(str, requests))}.")
        show_result(result, problem)
        if result.revision is not None:
            show_revision(result.revision, problem)

    return Run(
        checkpoints,
        load,
        show,
        command=lambda used: revise_command(args, used),
        resumption=lambda schedule, folder: "For a better plan, run the same command again.",
    ).carry_out(options, process, args.xlsx)


def _with_requests(result: Result, story: list[str]) -> Result:
    if result.revision is None:
        return result
    return replace(result, revision=replace(result.revision, requests=tuple(story)))


def _read(place: Path, settings: dict[str, object]) -> Start:
    if (place / SCENARIO).is_file() and not (place / RESULT).exists():
        place /= SCENARIO
    if place.suffix.lower() == ".toml" and not place.is_dir():
        problem = read_scenario(place, settings)
        if problem.reference is None:
            raise InputError(
                f"{place}: it has no {REFERENCE}, so there is no plan to revise; name a schedule "
                "there, or give a folder of results"
            )
        return Start(problem, _plan_in(problem, problem.source["reference"]), input_files(problem))
    stored = read_plan(place)
    problem, file = stored.problem, stored.schedule_file
    if not settings:
        return Start(problem, stored.schedule, [*input_files(problem), file], stored.result)
    own = {} if problem.limits_changes else {REFERENCE: str(file.absolute())}
    problem = reread(stored, own | settings)
    return Start(problem, _plan_in(problem, file), [*input_files(problem), file])


def _plan_in(problem: Problem, file: str | Path) -> Schedule | Work:
    """As a schedule, if it still is one: two prescriptions may have the same actions."""
    with suppress(InputError):
        schedule = load_schedule(problem, Path(file))[0]
        if (rows_of(problem, schedule) != UNKNOWN).all():
            return schedule
    work: Work = read_reference(problem, Path(file))["reference"]
    return work


def _refuse_overlap(folder: Path, inputs: list[Path]) -> None:
    for path in inputs:
        if folder.is_dir() and path.exists() and folder.samefile(path.absolute().parent):
            raise InputError(
                f"--out {folder}: it holds {path.name}, an input of this run; name another folder"
            )
