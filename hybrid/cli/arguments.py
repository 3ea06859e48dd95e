"""Every command and flag. Nothing heavy is imported here, so that --help answers at once."""

import math
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal, NoReturn

from hybrid import __version__
from hybrid.cli import status, terminal

TIME_LIMIT, REVISE_TIME_LIMIT = 60.0, 10.0
REQUESTS: tuple[Literal["forbid", "cut", "allow"], ...] = "forbid", "cut", "allow"
# The flags that are passed on to `solve` as they stand, with their defaults.
SOLVE_DEFAULTS = {
    "method": "auto",
    "formulation": "auto",
    "gap": 0.01,
    "iterations": None,
    "seed": 0,
    "threads": None,
}


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        terminal.err.say(f"error: {message}")
        terminal.err.say(f"See `{self.prog} --help`.")
        raise SystemExit(status.BAD_INPUT)

    def print_help(self, file: object = None) -> None:
        terminal.out.write(self.format_help())


def parse(argv: Sequence[str]) -> Namespace:
    parser = _Parser(
        prog="hybrid",
        description="Forest harvest scheduling under clear-cut size limits, with a proven gap.",
        epilog="Exit status: 0 done; 1 no legal schedule, or a broken rule; 2 bad input; "
        "130 interrupted, with the best schedule saved.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"hybrid {__version__}")
    chooser = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    commands = {}
    planning = _solve, _revise, _check, _bound, _inspect, _report, _compare, _why, _sweep
    for add_flags in (*planning, _advance, _init, _split, _import, _generate, _export):
        name, purpose = add_flags.__name__[1:], _PURPOSES[add_flags.__name__[1:]]
        commands[name] = chooser.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            allow_abbrev=False,
        )
        add_flags(commands[name])
    if argv and argv[0] in commands:  # lets flags stand between optional positional arguments
        return commands[argv[0]].parse_intermixed_args(argv[1:], Namespace(command=argv[0]))
    parser.parse_args(argv)
    terminal.err.write(parser.format_help())
    raise SystemExit(status.BAD_INPUT)


_PURPOSES = {
    "solve": "find a legal schedule, and prove how close to optimal it is",
    "revise": "change a plan as little as it takes to meet new requests",
    "check": "value any schedule, and name each rule that it breaks",
    "bound": "prove an upper bound on the value of every legal schedule",
    "inspect": "show how a scenario is read, and what looks wrong",
    "report": "write the map report of a stored result or of any schedule",
    "why": "say what keeps a stand from being cut at another time, or what that would cost",
    "advance": "write the scenario as it stands some periods later",
    "sweep": "solve every combination of some settings, and compare them",
    "compare": "show how two plans for one forest differ",
    "init": "write a commented scenario for a stands file",
    "split": "cut the stands that are over the opening limit into pieces",
    "import": "translate a Woodstock model into a scenario",
    "generate": "make a synthetic forest with its scenario",
    "export": "write the integer program as an MPS or LP file",
}


def _solve(parser: ArgumentParser) -> None:
    _scenario(parser)
    _solver_flags(parser, "wall time for the whole command")
    _out(parser, "DIR", "results", "the folder for the results")
    _xlsx(parser)


def _revise(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "results", type=Path, metavar="RESULTS", help="results, or a scenario with forest.reference"
    )
    meanings = (
        "ban a clear-cut. STAND may be a zone, such as watershed=W3, and PERIOD a year, or a range "
        "such as 2-4",
        "force a clear-cut; within a range, at least one",
        "lift earlier locks",
    )
    for flag, meaning in zip(REQUESTS, meanings, strict=True):
        form = "STAND@PERIOD" if flag == "cut" else "STAND[@PERIOD]"
        add(f"--{flag}", action="extend", nargs="+", default=[], metavar=form, help=meaning)
    add(
        "--keep",
        type=_whole(0),
        default=0,
        metavar="N",
        help="hold the first N periods as they are",
    )
    add(
        "--change-cost",
        type=_amount,
        metavar="COST",
        help="what each unit of changed area must gain (default: small, by the forest's values)",
    )
    _set(parser)
    _solver_flags(parser, "wall time for the whole command", REVISE_TIME_LIMIT, start=False)
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the new results")
    _xlsx(parser)


def _check(parser: ArgumentParser) -> None:
    _scenario(parser)
    parser.add_argument("schedule", type=Path, metavar="SCHEDULE", help="a table: stand_id, period")
    parser.add_argument("--bound", action="store_true", help="also prove its gap to the optimum")
    _time_limit(parser, "with --bound, wall time for the whole command")
    _json(parser)


def _bound(parser: ArgumentParser) -> None:
    _scenario(parser)
    parser.add_argument(
        "--relaxation",
        choices=("cuts", "cluster", "cell", "no-area"),
        default="cuts",
        help="the linear program behind the bound, tightest first (default: cuts)",
    )
    _time_limit(parser, "wall time for the whole command")
    _json(parser)


def _inspect(parser: ArgumentParser) -> None:
    _scenario(parser)
    parser.add_argument(
        "--write-adjacency",
        type=Path,
        metavar="FILE",
        help="write the pairs of neighbours, as measured on the map, to a new CSV file",
    )
    _json(parser)


def _report(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("source", type=Path, metavar="RESULTS|SCENARIO", help="a folder from solve, or a scenario")
    add(
        "schedule",
        type=Path,
        nargs="?",
        metavar="SCHEDULE",
        help="after a scenario: any schedule, or a folder from solve",
    )
    _set(parser)
    add("--out", type=Path, metavar="DIR", help="(default: the results' own folder, or report)")
    _xlsx(parser)


def _why(parser: ArgumentParser) -> None:
    parser.add_argument("results", type=Path, metavar="RESULTS", help="a folder from solve")
    parser.add_argument("stand", metavar="STAND", help="the stand's id")
    _json(parser)


def _sweep(parser: ArgumentParser) -> None:
    add = parser.add_argument
    _scenario(parser)
    add(
        "--vary",
        action="append",
        required=True,
        metavar="KEY=A,B,C",
        help="a scenario key and its values, such as rules.greenup=1,2,3; may be repeated",
    )
    add("--seeds", type=_whole(1), default=1, metavar="N", help="runs of each, from --seed upwards")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler (default: this machine's cores)")
    _solver_flags(parser, "solving time for each run")
    _out(parser, "DIR", "results/sweep", "the folder for the runs and their summary")


def _compare(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("first", type=Path, metavar="RESULTS", help="a folder from solve or revise: plan A")
    add("second", type=Path, metavar="RESULTS", help="another, of the same forest: plan B")
    add("--out", type=Path, metavar="DIR", help="write comparison.html, with a map, in this folder")
    _json(parser)


def _advance(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("results", type=Path, metavar="RESULTS", help="a folder from solve or revise")
    add("--periods", type=_whole(1), default=1, metavar="N", help="how many passed (default: 1)")
    add(
        "--actual",
        type=Path,
        metavar="TABLE",
        help="stand_id, period, action: all that really happened (default: the plan was followed)",
    )
    _new_scenario(parser)


def _init(parser: ArgumentParser) -> None:
    parser.add_argument("stands", type=Path, metavar="STANDS_FILE", help="a table, or polygons")
    _out(parser, "FILE", "scenario.toml", "the scenario to write, which must not exist")


def _split(parser: ArgumentParser) -> None:
    _scenario(parser)
    parser.add_argument(
        "--max-area",
        type=_area,
        metavar="AREA",
        help="the largest piece (default: a quarter of rules.max_opening)",
    )
    _new_scenario(parser)


def _import(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("format", choices=("woodstock",), help="the kind of model")
    add("model", type=Path, metavar="MODEL", help="a .pri file, or a model's or scenario's folder")
    add(
        "--stands", type=Path, metavar="POLYGONS", help="a map (default: AREAS, with no neighbours)"
    )
    add("--themes", metavar="COLUMN,COLUMN,...", help="the map's column for each theme, in order")
    add("--age", metavar="COLUMN", help="the map's column of ages")
    add("--period-years", type=_whole(1), metavar="N", help="(default: 10)")
    add(
        "--ages-in",
        choices=("periods", "years"),
        help="the unit of ages in AREAS and ACTIONS (default: periods)",
    )
    add(
        "--yields-in",
        choices=("periods", "years"),
        help="the unit of ages in YIELDS; if both are years, so are all ages (default: periods)",
    )
    add("--volume", metavar="YIELD", help="the yield that becomes volume (default: that harvested)")
    add("--periods", type=_whole(1), metavar="N", help="the horizon (default: *LENGTH in CONTROL)")
    add("--layer", metavar="NAME", help="the map's layer, if it has several")
    add("--crs", metavar="SYSTEM", help="the map's coordinate system, if it does not say")
    _new_scenario(parser)


def _generate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("words", nargs="*", default=[], metavar="N DIR", help="short for --stands N --out DIR")
    add("--stands", type=_whole(1), metavar="N", help="the number of stands (default: 500)")
    add("--seed", type=_whole(0), default=0, metavar="N", help="picks the forest (default: 0)")
    add("--tables", action="store_true", help="write CSV tables instead of polygons")
    add("--plantation", action="store_true", help="with thinning, two rotations and two products")
    add("--out", type=Path, metavar="DIR", help="where to write it (default: forest)")


def _export(parser: ArgumentParser) -> None:
    _scenario(parser)
    parser.add_argument(
        "--formulation", choices=("cell", "cluster"), default="cluster", help="(default: cluster)"
    )
    _out(parser, "FILE", "model.mps", "a name that ends in .mps or .lp")


def _solver_flags(
    parser: ArgumentParser, time_means: str, seconds: float = TIME_LIMIT, start: bool = True
) -> None:
    add = parser.add_argument
    add(
        "--method",
        choices=("auto", "anneal", "tabu", "exact"),
        help="anneal and tabu run alone; exact hands their schedule to SCIP; "
        "auto (default) uses whatever does best in the time",
    )
    add("--formulation", choices=("auto", "cell", "cluster"), help="SCIP's model (default: auto)")
    add("--no-warm-start", dest="warm_start", action="store_false", help="start SCIP cold")
    begin = "begin from this; repaired if illegal" if start else SUPPRESS
    add("--start", type=Path, metavar="SCHEDULE", help=begin)
    _time_limit(parser, time_means, seconds)
    add("--gap", type=_amount, metavar="PERCENT", help="stop at this proven gap (default: 0.01)")
    add(
        "--iterations",
        type=_whole(1),
        metavar="N",
        help="the length of a heuristic run; with --seed and --threads, it repeats exactly",
    )
    add("--seed", type=_whole(0), metavar="N", help="(default: 0)")
    add("--threads", type=_whole(1), metavar="N", help="cores for one run (default: up to 8)")
    parser.set_defaults(**SOLVE_DEFAULTS)


def _scenario(parser: ArgumentParser) -> None:
    parser.add_argument("scenario", type=Path, metavar="SCENARIO", help="the scenario's TOML file")
    _set(parser)


def _set(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override one scenario key, such as rules.flow=[0.9,1.1]; may be repeated",
    )


def _time_limit(parser: ArgumentParser, meaning: str, seconds: float = TIME_LIMIT) -> None:
    parser.add_argument(
        "--time-limit",
        type=_seconds,
        metavar="SECONDS",
        help=f"{meaning} (default: {seconds:g})",
    )


def _out(parser: ArgumentParser, kind: str, default: str, meaning: str) -> None:
    parser.add_argument(
        "--out", type=Path, default=default, metavar=kind, help=f"{meaning} (default: {default})"
    )


def _new_scenario(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder for the new scenario"
    )


def _json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _xlsx(parser: ArgumentParser) -> None:
    parser.add_argument("--xlsx", action="store_true", help="also write cut_list.xlsx")


def _number(text: str, demand: str, sound: Callable[[float], bool]) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not (math.isfinite(number) and sound(number)):
        raise ArgumentTypeError(f"must be {demand}, not {text!r}")
    return number


def _seconds(text: str) -> float:
    return _number(text, "a number of seconds above 0", lambda number: number > 0)


def _area(text: str) -> float:
    return _number(text, "an area above 0", lambda number: number > 0)


def _amount(text: str) -> float:
    return _number(text, "a number, 0 or more", lambda number: number >= 0)


def _whole(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        demand = f"a whole number, {least} or more"
        number = _number(text, demand, lambda n: n >= least and n.is_integer())
        return int(text) if text.isdecimal() else int(number)

    return convert
