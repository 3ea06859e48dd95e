"""python -m experiments STUDY"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from experiments import studies
from experiments.benchmark import benchmark
from experiments.cases import Case, generated_scenario, listed_cases, paper_cases
from experiments.figures import draw
from experiments.lab import Lab
from experiments.mixes import mixes
from experiments.peers import PEERS
from experiments.revisions import revisions
from experiments.scale import scale
from hybrid import InputError
from hybrid.solver.run.compiling import load_kernels

# Each study, with its default seconds and seeds.
STUDIES = {
    "benchmark": (benchmark, 60, 3),
    "mixes": (mixes, 20, 1),
    "revisions": (revisions, 60, 1),
    "scale": (scale, 60, 1),
    "formulations": (studies.formulations, 120, 1),
    "increment": (studies.increment, 120, 1),
    "heuristics": (studies.heuristics, 120, 5),
    "warm-start": (studies.warm_start, 120, 1),
}
GENERATING = "mixes", "scale"  # these make their own cases
QUICK = {
    "stands": 12,
    "time_limit": 3,
    "seeds": 1,
    "count": 1,
    "budgets": [1],
    "bans": 2,
    "fresh": 1,
    "revise_limit": 1,
}
QUICK_CASE = "T3-side"


def parse(words: list[str] | None) -> Namespace:
    parser = ArgumentParser("python -m experiments")
    commands = parser.add_subparsers(dest="study", required=True)
    for name, (study, seconds, seeds) in STUDIES.items():
        command = commands.add_parser(name, help=(study.__doc__ or "").replace("%", "%%"))
        add, source = command.add_argument, command.add_mutually_exclusive_group()
        if name not in GENERATING:
            source.add_argument("--cases", type=Path, help="a CSV that lists cases")
            source.add_argument("--scenario", type=Path, help="gets the paper's eleven settings")
            add("--as-is", action="store_true", help="run --scenario under its own settings")
            add("--only", nargs="+", metavar="CASE", help="run these cases alone")
            add("--stands", type=int, default=1363, help="the size of the generated forest")
        if name != "scale":
            add("--time-limit", type=float, default=seconds, help=f"default {seconds}")
        if seeds > 1:
            add("--seeds", type=int, default=seeds, help=f"default {seeds}")
        if name == "mixes":
            add("--count", type=int, default=20, help="default 20, from --forest-seed on")
        if name == "benchmark":
            add("--peers", nargs="*", choices=PEERS, default=PEERS, help="default: all")
        if name == "heuristics":
            add("--budgets", nargs="+", type=float, default=[0.5, 1.5, 4], help="seconds")
        if name == "revisions":
            add("--bans", type=int, default=20, help="default 20")
            add("--fresh", type=int, default=20, help="how many of the costliest are solved afresh")
            add("--revise-limit", type=float, default=10, help="seconds, default 10")
        if name == "formulations":
            add("--flow-penalty", type=float, help="also run each flow case as elastic")
        add("--forest-seed", type=int, default=0, help="the seed of the generated forest")
        add("--threads", type=int, default=2)
        add("--quick", action="store_true", help="one tiny case, to show that the study runs")
        add("--out", type=Path, default=Path("experiments/results"))
    args = parser.parse_args(words)
    if args.quick:
        vars(args).update(QUICK)
    return args


def choose_cases(args: Namespace) -> list[Case]:
    if args.study in GENERATING:
        return []
    if args.cases:
        cases = listed_cases(args.cases)
    else:
        path = args.scenario or generated_scenario(args.out, args.stands, args.forest_seed)
        cases = [Case(path.resolve().parent.name, path)] if args.as_is else paper_cases(path)
    names = [case.name for case in cases]
    if not names:
        raise InputError(f"{args.cases}: it lists no case")
    if unknown := set(args.only or ()) - set(names):
        raise InputError(f"there is no case {min(unknown)}; the cases are {', '.join(names)}")
    quick = [QUICK_CASE if QUICK_CASE in names else names[0]]
    wanted = args.only or (quick if args.quick else names)
    return [case for case in cases if case.name in wanted]


def main(words: list[str] | None = None) -> int:
    args = parse(words)
    try:
        lab, cases = Lab(args.out, args.threads), choose_cases(args)
        load_kernels()  # so that no timed command has to compile them
        text = STUDIES[args.study][0](lab, cases, args)
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on from here.", file=sys.stderr)
        return 130
    (args.out / f"{args.study}.md").write_text(text, encoding="utf-8")
    if args.study in ("formulations", "heuristics", "warm-start"):
        draw(text, args.out / f"{args.study}.png")
    print(text)
    return 0


if __name__ == "__main__":
    sys.exit(main())
