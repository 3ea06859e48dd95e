"""Hybrid beside general solvers, with equal time and cores."""

import math
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

from experiments.cases import Case
from experiments.lab import SOME_CUT, Lab, Run
from experiments.peers import MODULES, run_peers
from experiments.tables import best, figure, middle, table
from hybrid import InputError


def benchmark(lab: Lab, cases: list[Case], args: Namespace) -> str:
    """Value and proven gap of `auto`, beside cold SCIP, HiGHS and CP-SAT."""
    for peer in args.peers:
        if not find_spec(MODULES[peer.split("-")[0]]):
            raise InputError(f"{peer} needs the bench extra: pip install '.[bench]'")
    own_rows, peer_rows, shown = [], [], {}
    for case in cases:
        runs = [lab.solve(case, args.time_limit, seed=seed) for seed in range(args.seeds)]
        value, shown[case.name] = middle((run.value for run in runs), -math.inf), runs[0]
        own_rows.append(
            [
                case.name,
                figure(value, 0),
                figure(_lead(value, case.best_known), 3),
                figure(middle(run.gap for run in runs), 3),
                figure(middle(run.time_to(SOME_CUT) for run in runs), 1),
                figure(max(run.seconds for run in runs), 1),
                figure(max(run.megabytes or 0 for run in runs), 0),
            ]
        )
        peers = run_peers(lab, case, args.peers, args.time_limit)
        top = best(peer.value for peer in peers)
        caught = None if top is None else middle(run.time_to(top or SOME_CUT) for run in runs)
        peer_rows.append([case.name, *(_standing(p, value) for p in peers), figure(caught, 1)])
    _plot(shown, lab.folder / "benchmark.png")
    header = ["case", "value", "over best known %", "gap %", "first s", "command s"]
    text = table([*header, "peak MB"], own_rows)
    if args.peers:
        text += "\nEach peer's value against Hybrid's, and (its own gap), in percent.\n\n"
        text += table(["case", *args.peers, "best peer reached, s"], peer_rows)
    return text


def _lead(value: float | None, other: float | None) -> float | None:
    return None if value is None or not other else (value - other) / abs(other) * 100


def _standing(peer: Run, value: float | None) -> str:
    if peer.value is None:
        return peer.note or "no schedule"
    if not peer.value:
        return "cuts nothing"
    return f"{figure(_lead(peer.value, value))} ({figure(peer.gap)})"


def _plot(runs: dict[str, Run], path: Path) -> None:
    from matplotlib.figure import Figure

    columns = min(len(runs), 5)
    rows = math.ceil(len(runs) / columns)
    picture = Figure((2.4 * columns + 1, 2 * rows + 0.6), layout="constrained")
    for number, (name, run) in enumerate(runs.items(), 1):
        ax = picture.add_subplot(rows, columns, number)
        trace = [*run.trace, [run.seconds, run.value, run.bound]]
        for column, label, colour in ((1, "value", "#0072b2"), (2, "bound", "#d55e00")):
            leads = [_lead(point[column], run.value) for point in trace]
            heights = [math.nan if lead is None else lead for lead in leads]
            ax.step([p[0] for p in trace], heights, where="post", label=label, color=colour)
        ax.set_title(name, fontsize=10, parse_math=False)
        ax.set(xlim=(0, None), ylim=(-3, 3))
        ax.grid(alpha=0.3)
    picture.axes[0].legend(loc="lower right")
    picture.supxlabel("seconds from the start of the command")
    picture.supylabel("% from the final value")
    picture.savefig(path, dpi=90)
